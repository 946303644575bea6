"""Chooses where a new mark goes in a picture."""

from dataclasses import asdict
from math import pi, sqrt
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.formats.v1.pictures import PictureLayout
from fpsim.pictures.carrier import PerceptualPictureCarrier, PictureCarrier
from fpsim.pictures.image import Image
from fpsim.support.fft_sizes import smooth_size

SMALLEST = "64 x 64 pixels"

_GRID_PIXELS = 1280 * 960  # what a messenger leaves of a photograph
_NEARLY_GRID = 0.8  # a picture that would shrink by less than this is its own grid
_BAND_SHARE = pi / 16  # of all frequencies: those up to a quarter cycle per pixel
_FEWEST_SLOTS = 4096  # a small picture gives up to half of its frequencies to reach this
# The very lowest frequencies would show as blotches: one for each 256 slots, and 8 more.
_SLOTS_PER_SKIPPED, _FEWEST_SKIPPED = 256, 8
_ONE_COLOUR = 2 / 255  # of the peak: the most that a flat picture varies by


def new_carrier(host: Image, style: Style, decibels: float | None = None) -> PictureCarrier:
    return restore_carrier(host, style, asdict(_choose(host)))


def restore_carrier(host: Image, style: Style, stored: dict[str, Any]) -> PictureCarrier:
    layout = PictureLayout(**stored)
    if style == "perceptual":
        return PerceptualPictureCarrier(host.samples, layout)
    return PictureCarrier(host.samples, layout, shaped=style == "shaped")


def _choose(host: Image) -> PictureLayout:
    rows, columns = map(smooth_size, host.shape[:2])
    grid_rows, grid_columns = rows, columns
    if (shrink := sqrt(_GRID_PIXELS / (rows * columns))) <= _NEARLY_GRID:
        grid_rows, grid_columns = (smooth_size(int(side * shrink)) for side in (rows, columns))
    pixels = grid_rows * grid_columns
    slots = smooth_size(max(int(pixels * _BAND_SHARE), min(pixels // 2, _FEWEST_SLOTS)))
    return PictureLayout(
        rows=rows,
        columns=columns,
        grid_rows=grid_rows,
        grid_columns=grid_columns,
        skipped=min(slots // _SLOTS_PER_SKIPPED + _FEWEST_SKIPPED, pixels - slots),
        slots=slots,
    )


def require_detail(host: Image) -> None:
    """Refuses a picture of one colour: the mark would show, and anyone could paint it out."""
    spread = max(int(np.ptp(host.samples[:, :, c])) for c in range(host.channels))
    require(
        spread > _ONE_COLOUR * host.peak,
        "the host is too flat: it is one colour, so no code can hide; use one with detail",
    )
