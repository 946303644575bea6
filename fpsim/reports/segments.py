"""Draws the segments of a film over time, with the variants that were read in each."""

import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from fpsim.reports.figures import COLOURS, Figure, literal
from fpsim.tracing.segments.readings import SegmentReading

_UNREAD_COLOUR = "#d9d9d9"
_SHARE_COLOURS = LinearSegmentedColormap.from_list("shares", ["#ffffff", COLOURS[0]])
_PRESENCE_COLOURS = LinearSegmentedColormap.from_list("presence", ["#ffffff", COLOURS[1]])
_WIDTH_INCHES = 7.5
_ROW_INCHES = 0.2
_MARGIN_ROWS = 6  # for the titles and the time axis
_DOTS_PER_INCH = 130
_MOST_NAME_CHARACTERS = 24
_MOST_DOTS = 240  # with more segments, they would hide the shares


def draw_variants(axes: Axes, readings: Sequence[SegmentReading]) -> None:
    """A row for each variant, shaded by its share. Time that was not read is grey."""
    shares = np.array([reading.shares for reading in readings])
    mesh = _draw_rows(axes, readings, shares, _SHARE_COLOURS)
    clear = [reading for reading in readings if reading.variant is not None]
    if len(readings) <= _MOST_DOTS:
        middles = [(reading.start + reading.end) / 2 for reading in clear]
        variants = np.array([reading.variant for reading in clear])
        axes.plot(middles, variants, "k.", markersize=2.5)
    axes.set(title="The variant read in each segment", ylabel="Variant")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.figure.colorbar(mesh, label="Share", pad=0.01)


def timeline_png(readings: Sequence[SegmentReading], names: Mapping[int, str]) -> bytes:
    """The variants, and below them where each of the named users' own variants are present."""
    rows = [len(readings[0].shares) + 1, len(names)] if names else [len(readings[0].shares)]
    height = _ROW_INCHES * (sum(rows) + _MARGIN_ROWS)
    figure = Figure((_WIDTH_INCHES, height), layout="constrained")
    panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=rows)[:, 0]
    draw_variants(panels[0], readings)
    if names:
        presence = np.array([[user in one.users for user in names] for one in readings], float)
        _draw_rows(panels[1], readings, presence, _PRESENCE_COLOURS)
        labels = [literal(name[:_MOST_NAME_CHARACTERS]) for name in names.values()]
        panels[1].set_yticks(range(len(names)), labels)
        panels[1].set_title("Where the variant of each of the accused is present")
        panels[1].invert_yaxis()
        panels[0].set_xlabel("")
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def _draw_rows(
    axes: Axes,
    readings: Sequence[SegmentReading],
    values: np.ndarray,
    colours: LinearSegmentedColormap,
) -> QuadMesh:
    """`values` are readings x rows, from 0 to 1."""
    edges = np.unique([(reading.start, reading.end) for reading in readings])
    cells = np.full((values.shape[1], len(edges) - 1), np.nan)
    cells[:, np.searchsorted(edges, [reading.start for reading in readings])] = values.T
    row_edges = np.arange(len(cells) + 1) - 0.5
    axes.set(facecolor=_UNREAD_COLOUR, xlabel="Seconds in the original")
    return axes.pcolormesh(edges, row_edges, cells, cmap=colours, vmin=0, vmax=1, rasterized=True)
