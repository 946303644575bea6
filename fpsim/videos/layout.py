"""Chooses where a new mark goes in a video."""

from math import pi, sqrt
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.formats.v2.videos import VideoLayout, pack_motion
from fpsim.support.fft_sizes import smooth_size
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_statistics import frame_statistics_of, grid_of
from fpsim.videos.video import Video

SMALLEST = "128 x 128 pixels for a second"

_BAND_SHARE = pi / 16  # of the grid's frequencies: those up to a quarter cycle per pixel
_SLOTS_PER_SKIPPED, _FEWEST_SKIPPED = 256, 8  # the very lowest would show as blotches, and flicker
_MOST_SLOTS = 2**17  # four times the largest default code
_HOLD, _FADE = 0.5, 0.35  # seconds for each pattern; and the share of that in which it fades
_FEWEST_HELD = 3  # frames
_ONE_COLOUR = 2 / 255  # of the peak: the most that a flat frame varies by


def restore_carrier(host: Video, style: Style, stored: dict[str, Any]) -> VideoCarrier:
    return VideoCarrier(VideoLayout(**stored), shaped=style != "plain")


def new_carrier(host: Video, style: Style, decibels: float | None = None) -> VideoCarrier:
    """Format 1 had no video, so `shaped` is `perceptual` here."""
    (grid_rows, grid_columns), (black, white) = grid_of(host), host.frame_format.black_and_white
    slots = smooth_size(int(grid_rows * grid_columns * _BAND_SHARE))
    hold = max(round(_HOLD * host.per_second), _FEWEST_HELD)
    survey = frame_statistics_of(host) if style != "plain" else None
    layout = VideoLayout(
        rows=host.rows,
        columns=host.columns,
        grid_rows=grid_rows,
        grid_columns=grid_columns,
        skipped=min(
            slots // _SLOTS_PER_SKIPPED + _FEWEST_SKIPPED, grid_rows * grid_columns - slots
        ),
        slots=slots,
        frames=host.length,
        turns=count_turns(host.length, hold, slots),
        hold=hold,
        fade=round(_FADE * hold),
        black=black,
        white=white,
        motion=pack_motion(survey.steps if survey else np.zeros((host.length, 2))),
        scale=1 / sqrt(survey.power) if survey and survey.power else 1.0,
    )
    return VideoCarrier(layout, shaped=style != "plain")


def count_turns(frames: int, hold: int, slots: int) -> int:
    return smooth_size(min(frames // hold, -(-_MOST_SLOTS // slots)))


def require_detail(host: Video) -> None:
    require(
        any(np.ptp(frame[0]) > _ONE_COLOUR * host.frame_format.peak for frame in host.frames()),
        "the host is too flat: each frame is one colour, so no code can hide; use one with detail",
    )
