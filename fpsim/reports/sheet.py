"""The sheet that `fpsim inspect` draws: a file beside its host, and what a tracer sees in it."""

import warnings
from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from fpsim.distortion import amplified_difference, comparable
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.reports.figures import COLOURS, Figure, literal, save_figure
from fpsim.reports.segments import draw_variants
from fpsim.support.files import PathLike
from fpsim.tracing import Observation, threshold
from fpsim.tracing.observation import choose_thresholds
from fpsim.tracing.segments.readings import SegmentReading

_COMPARISON_INCHES = (13, 8)  # the width and height of a sheet with a host
_FILE_ALONE_INCHES = (9, 4.2)  # and of one without

_SPECTRUM_RANGE_DB = 60  # between the darkest colour and the brightest
_SPECTRUM_TOP_QUANTILE = 0.999  # the brightest level, so that a few peaks do not darken the rest
_LEAST_MAGNITUDE = 1e-9  # keeps the logarithm finite

_HISTOGRAM_BINS = 120
_HISTOGRAM_MARGIN = 0.05  # the histogram reaches at least this far beyond 0 and 1

# The sets that a binary evidence vector can hold, and their colours. Cells hold their indices.
_EVIDENCE_LABELS = ("{0}", "{0,1}", "{1}")
_EVIDENCE_COLOURS = ["#eeeeee", COLOURS[0], "#000000"]
_LEGEND_BELOW_AXES = (0.5, -0.13)  # as shares of the axes' width and height


def draw_sheet(
    media: Media,
    host: Media | None,
    observation: Observation | None,
    title: str,
    out: PathLike,
    segments: Sequence[SegmentReading] = (),
) -> None:
    """Saves a sheet that shows the file and its spectrum, or its comparison with a host.

    Args:
        media: The file that is inspected.
        host: Its original, if a campaign was given.
        observation: What the detector found in the file, if a campaign was given.
        title: The sheet's heading.
        out: Where to save it, as PNG, SVG or PDF.
        segments: What was read in each segment, if the host is in variants.
    """
    figure = Figure(_COMPARISON_INCHES if host else _FILE_ALONE_INCHES, layout="constrained")
    figure.suptitle(literal(title))
    if host is None or observation is None:
        _draw_file_alone(figure, _excerpt(media))
    else:
        _draw_comparison(figure, _excerpt(media), _excerpt(host), observation, segments)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file name in a script that the font lacks
        save_figure(figure, out)


def _excerpt(media: Media) -> Media:
    return medium_of(media).preview_excerpt(media)


def _draw_file_alone(figure: Figure, media: Media) -> None:
    file_axes, spectrum_axes = figure.subplots(1, 2)
    _draw_media(file_axes, media, "File")
    _draw_spectrum(spectrum_axes, media, "file")


def _draw_comparison(
    figure: Figure,
    media: Media,
    host: Media,
    observation: Observation,
    segments: Sequence[SegmentReading],
) -> None:
    top_row, bottom_row = figure.subplots(2, 3)
    host_axes, file_axes, difference_axes = top_row
    spectrum_axes, histogram_axes, evidence_axes = bottom_row
    _draw_media(host_axes, host, "Host")
    _draw_media(file_axes, media, "File")
    on_host_scale = comparable(host, media)
    if on_host_scale is None:
        _draw_note(difference_axes, "Difference", "The file differs from the host in size.")
        _draw_spectrum(spectrum_axes, media, "file")
    else:
        difference, scale = amplified_difference(host, on_host_scale)
        _draw_media(difference_axes, difference, f"Difference, {scale}")
        _draw_spectrum(spectrum_axes, difference, "difference")
    _draw_histogram(histogram_axes, observation)
    if segments and observation.marked:
        draw_variants(evidence_axes, segments)
    else:
        _draw_evidence(evidence_axes, observation)


def _draw_note(axes: Axes, title: str, text: str) -> None:
    """Fills a panel that has nothing to show with a sentence that says why."""
    axes.set(title=title, xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def _draw_media(axes: Axes, media: Media, title: str) -> None:
    medium_of(media).draw(media, axes, COLOURS[0])
    axes.set_title(title)


def _draw_spectrum(axes: Axes, media: Media, subject: str) -> None:
    """The magnitudes in dB. `subject` names the media in the panel's title."""
    spectrum = medium_of(media).spectrum(media)
    levels_db = 20 * np.log10(spectrum.magnitudes + _LEAST_MAGNITUDE)
    top_db = float(np.quantile(levels_db, _SPECTRUM_TOP_QUANTILE))
    heat_map = axes.imshow(
        levels_db,
        cmap="magma",
        origin="lower",
        aspect="auto",
        extent=spectrum.extent,
        vmin=top_db - _SPECTRUM_RANGE_DB,
        vmax=top_db,
    )
    axes.set(title=f"{spectrum.name} of the {subject}", xlabel=spectrum.across, ylabel=spectrum.up)
    axes.figure.colorbar(heat_map, label="dB")


def _draw_histogram(axes: Axes, observation: Observation) -> None:
    """The inner products on the paper's scale of 0 to 1, with the thresholds LO and HI.

    Gaussian fingerprints have neither that scale nor thresholds.
    """
    is_gaussian = observation.modulation.name == "gaussian"
    values = observation.values[np.isfinite(observation.deviations)]
    if not is_gaussian:
        values, _ = observation.modulation.unipolar(values)
    left = float(values.min(initial=-_HISTOGRAM_MARGIN))
    right = float(values.max(initial=1 + _HISTOGRAM_MARGIN))
    axes.hist(values, _HISTOGRAM_BINS, range=(left, right), log=True, color=COLOURS[0])
    axes.set(title="Inner products", xlabel="Value", ylabel="Coordinates")
    if not is_gaussian:
        low, high = choose_thresholds(observation)
        axes.axvline(low, color=COLOURS[1], linestyle="--", label=f"LO = {low:.3f}")
        axes.axvline(high, color=COLOURS[1], linestyle=":", label=f"HI = {high:.3f}")
        axes.legend()


def _draw_evidence(axes: Axes, observation: Observation) -> None:
    """The evidence vector as a grid of cells, coloured by the bits that the colluders hold."""
    title = "Evidence vector"
    if not observation.marked:
        _draw_note(axes, title, "No mark was found.")
        return
    if observation.modulation.name == "gaussian":
        _draw_note(axes, title, "None for Gaussian fingerprints.")
        return
    evidence = threshold(observation)
    if observation.modulation.width == 1:
        cells = _binary_cells(evidence)
        axes.set(xlabel="Positions, row by row", xticks=[], yticks=[])
    else:
        cells = _one_hot_cells(evidence)
        axes.set(xlabel="Symbol", ylabel="Position")
    colour_map = ListedColormap(_EVIDENCE_COLOURS)
    axes.imshow(cells, colour_map, vmin=0, vmax=2, aspect="auto", interpolation="nearest")
    swatches = [
        Patch(color=colour, label=label)
        for colour, label in zip(_EVIDENCE_COLOURS, _EVIDENCE_LABELS, strict=True)
    ]
    axes.legend(
        handles=swatches,
        ncols=len(swatches),
        loc="upper center",
        bbox_to_anchor=_LEGEND_BELOW_AXES,
        frameon=False,
    )
    axes.set_title(title)


def _binary_cells(evidence: np.ndarray) -> np.ndarray:
    """Evidence of n x 2 booleans as a nearly square grid of cells, with NaN after the last."""
    has_both = evidence.all(axis=1)
    has_one = evidence[:, 1]
    cells = np.where(has_both, 1, 2 * has_one).astype(float)
    width = ceil(sqrt(len(cells)))
    padding = -len(cells) % width
    return np.pad(cells, (0, padding), constant_values=np.nan).reshape(-1, width)


def _one_hot_cells(evidence: np.ndarray) -> np.ndarray:
    """Evidence of n x q booleans as n x q cells, one for each bit of the one-hot symbols.

    That bit is {0} for an absent symbol, {1} for the only one at its position, and else {0,1}.
    """
    is_unanimous = evidence.sum(axis=1, keepdims=True) == 1
    return evidence * (1.0 + is_unanimous)
