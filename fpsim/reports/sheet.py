"""The inspection sheet: a file beside its host, and what a tracer sees in it."""

import warnings
from math import ceil, sqrt

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from fpsim.distortion import amplified_difference, comparable
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.reports.figures import COLOURS, Figure, literal, save_figure
from fpsim.support.files import PathLike
from fpsim.tracing import Observation, threshold
from fpsim.tracing.observation import choose_thresholds

DECIBELS_SHOWN = 60


def draw_sheet(
    media: Media, host: Media | None, seen: Observation | None, title: str, out: PathLike
) -> None:
    figure = Figure((13, 8) if host else (9, 4.2), layout="constrained")
    figure.suptitle(literal(title))
    media = _excerpt(media)
    if host is None or seen is None:
        axes = figure.subplots(1, 2)
        _show(axes[0], media, "File")
        _spectrum(axes[1], media, "file")
    else:
        axes, host = figure.subplots(2, 3).ravel(), _excerpt(host)
        _show(axes[0], host, "Host")
        _show(axes[1], media, "File")
        if (like_host := comparable(host, media)) is None:
            _note(axes[2], "Difference", "The file differs from the host in size.")
            _spectrum(axes[3], media, "file")
        else:
            difference = amplified_difference(host, like_host)
            _show(axes[2], difference, "Difference, amplified")
            _spectrum(axes[3], difference, "difference")
        _histogram(axes[4], seen)
        _evidence(axes[5], seen)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file name in a script that the font lacks
        save_figure(figure, out)


def _excerpt(media: Media) -> Media:
    return medium_of(media).preview_excerpt(media)


def _note(axes: Axes, title: str, text: str) -> None:
    axes.set(title=title, xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def _show(axes: Axes, media: Media, title: str) -> None:
    medium_of(media).draw(media, axes, COLOURS[0])
    axes.set_title(title)


def _spectrum(axes: Axes, media: Media, of: str) -> None:
    spectrum = medium_of(media).spectrum(media)
    levels = 20 * np.log10(spectrum.magnitudes + 1e-9)
    top = float(np.quantile(levels, 0.999))
    shown = axes.imshow(
        levels, "magma", origin="lower", aspect="auto", extent=spectrum.extent,
        vmin=top - DECIBELS_SHOWN, vmax=top,
    )  # fmt: skip
    axes.set(title=f"{spectrum.name} of the {of}", xlabel=spectrum.across, ylabel=spectrum.up)
    axes.figure.colorbar(shown, label="dB")


def _histogram(axes: Axes, seen: Observation) -> None:
    gaussian = seen.modulation.name == "gaussian"
    values = seen.values if gaussian else seen.modulation.unipolar(seen.values)[0]
    limits = min(float(values.min()), -0.05), max(float(values.max()), 1.05)
    axes.hist(values, 120, range=limits, log=True, color=COLOURS[0])
    axes.set(title="Inner products", xlabel="Value", ylabel="Coordinates")
    if not gaussian:
        for name, value, dash in zip(
            ("LO", "HI"), choose_thresholds(seen), ("--", ":"), strict=True
        ):
            axes.axvline(value, color=COLOURS[1], ls=dash, label=f"{name} = {value:.3f}")
        axes.legend()


def _evidence(axes: Axes, seen: Observation) -> None:
    if not seen.marked or seen.modulation.name == "gaussian":
        _note(
            axes,
            "Evidence vector",
            "None for Gaussian fingerprints." if seen.marked else "No mark was found.",
        )
        return
    evidence = threshold(seen)
    if seen.modulation.width == 1:
        cells = np.where(evidence.all(axis=1), 1, 2 * evidence[:, 1])
        width = ceil(sqrt(len(cells)))
        grid = np.pad(cells.astype(float), (0, -len(cells) % width), constant_values=np.nan)
        grid = grid.reshape(-1, width)
        axes.set(xlabel="Positions, row by row", xticks=[], yticks=[])
    else:
        alone = evidence.sum(axis=1, keepdims=True) == 1
        grid = evidence * (1.0 + alone)
        axes.set(xlabel="Symbol", ylabel="Position")
    colours = ["#eeeeee", COLOURS[0], "#000000"]
    axes.imshow(
        grid, ListedColormap(colours), vmin=0, vmax=2, aspect="auto", interpolation="nearest"
    )
    keys = [
        Patch(color=c, label=name) for c, name in zip(colours, ("{0}", "{0,1}", "{1}"), strict=True)
    ]
    axes.legend(
        handles=keys, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.13), frameon=False
    )
    axes.set_title("Evidence vector")
