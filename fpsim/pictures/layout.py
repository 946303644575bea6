"""Chooses where a new watermark goes in a picture: the marked region, the grid and the DCT band.

`carrier.py` says what those are, and `policy.py` is about the watermark's strength. A campaign
stores its layout, so a change here affects only new campaigns.
"""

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

SMALLEST_HOST = "64 x 64 pixels"  # for messages
BAND_SHARE = pi / 16  # of the grid's frequencies: those up to a quarter cycle per pixel
FLAT_RANGE = 2 / 255  # of the peak: values that vary by no more than this are one colour

_GRID_PIXELS = 1280 * 960  # what a messenger leaves of a photograph
_LARGEST_GRID_SCALE = 0.8  # a picture that would shrink only slightly is its own grid
_FEWEST_SLOTS = 4096  # a small picture gives up to half of its frequencies to reach this
_SLOTS_PER_SKIPPED = 256  # one low frequency is skipped for every so many slots
_FEWEST_SKIPPED = 8  # and so many are skipped besides


def new_carrier(host: Image, style: Style, decibels: float | None = None) -> PictureCarrier:
    """The carrier for a new watermark. A picture's layout does not depend on `decibels`."""
    return restore_carrier(host, style, asdict(_choose_layout(host)))


def restore_carrier(host: Image, style: Style, stored: dict[str, Any]) -> PictureCarrier:
    """The carrier whose layout has the `stored` fields."""
    layout = PictureLayout(**stored)
    if style == "perceptual":
        return PerceptualPictureCarrier(host.samples, layout)
    return PictureCarrier(host.samples, layout, shaped=style == "shaped")


def _choose_layout(host: Image) -> PictureLayout:
    """Marks nearly all of the picture, in the lowest frequencies that survive shrinking.

    Every size is rounded down to one at which the DCT is fast.
    """
    rows = smooth_size(host.shape[0])
    columns = smooth_size(host.shape[1])
    grid_rows, grid_columns = _grid_shape(rows, columns)
    frequencies = grid_rows * grid_columns
    fewest_slots = min(frequencies // 2, _FEWEST_SLOTS)
    slots = smooth_size(max(int(frequencies * BAND_SHARE), fewest_slots))
    return PictureLayout(
        rows=rows,
        columns=columns,
        grid_rows=grid_rows,
        grid_columns=grid_columns,
        skipped=count_skipped_frequencies(slots, frequencies),
        slots=slots,
    )


def _grid_shape(rows: int, columns: int) -> tuple[int, int]:
    scale = sqrt(_GRID_PIXELS / (rows * columns))
    if scale > _LARGEST_GRID_SCALE:
        return rows, columns
    return smooth_size(int(rows * scale)), smooth_size(int(columns * scale))


def count_skipped_frequencies(slots: int, frequencies: int) -> int:
    """How many of a grid's very lowest frequencies stay unmarked, below a band of `slots`.

    They would show as blotches, and in a video as flicker.
    """
    return min(slots // _SLOTS_PER_SKIPPED + _FEWEST_SKIPPED, frequencies - slots)


def require_detail(host: Image) -> None:
    """Refuses a picture of one colour: the mark would show, and anyone could paint it out."""
    ranges = [int(np.ptp(host.samples[:, :, channel])) for channel in range(host.channels)]
    require(
        max(ranges) > FLAT_RANGE * host.peak,
        "the host is too flat: it is one colour, so no code can hide; use one with detail",
    )
