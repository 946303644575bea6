"""Chooses where a new watermark goes in a video: its DCT band, and the timing of its patterns.

`carrier.py` says what those are, and `policy.py` is about the watermark's strength. A campaign
stores its layout, so a change here affects only new campaigns.
"""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.formats.v2.videos import VideoLayout, pack_motion
from fpsim.pictures.layout import BAND_SHARE, FLAT_RANGE, count_skipped_frequencies
from fpsim.support.fft_sizes import smooth_size
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_statistics import frame_statistics_of, grid_shape
from fpsim.videos.video import Video

SMALLEST_HOST = "128 x 128 pixels for a second"  # for messages

_ENOUGH_SLOTS = 2**17  # over all patterns: four times the largest default code
_HOLD_SECONDS = 0.5  # from the start of one pattern to that of the next
_SHORTEST_HOLD_FRAMES = 3  # however low the frame rate
_FADE_SHARE = 0.35  # of that time, in which a pattern fades into the next


def new_carrier(host: Video, style: Style, decibels: float | None = None) -> VideoCarrier:
    """The carrier for a new watermark. A video's layout does not depend on `decibels`.

    Format 1 had no video, so the style `shaped` is the same as `perceptual` here.
    """
    masked = style != "plain"
    return VideoCarrier(_choose_layout(host, masked), masked)


def restore_carrier(host: Video, style: Style, stored: dict[str, Any]) -> VideoCarrier:
    """The carrier whose layout has the `stored` fields."""
    return VideoCarrier(VideoLayout(**stored), shaped=style != "plain")


def carrier_for_excerpts(excerpts: Video, carrier: VideoCarrier) -> VideoCarrier:
    """A host's carrier, fitted to the length and the pan of some excerpts of that host.

    The band, the timing and the scale of the mask stay those of the whole host.
    """
    layout = carrier.layout
    excerpt_layout = replace(
        layout,
        frames=excerpts.length,
        turns=_count_slot_groups(excerpts.length, layout.hold, layout.slots),
        motion=_packed_pan(excerpts, carrier.shaped),
    )
    return VideoCarrier(excerpt_layout, carrier.shaped)


def _choose_layout(host: Video, masked: bool) -> VideoLayout:
    grid_rows, grid_columns = grid_shape(host)
    frequencies = grid_rows * grid_columns
    slots = smooth_size(int(frequencies * BAND_SHARE))
    hold = max(round(_HOLD_SECONDS * host.per_second), _SHORTEST_HOLD_FRAMES)
    black, white = host.frame_format.black_and_white
    return VideoLayout(
        rows=host.rows,
        columns=host.columns,
        grid_rows=grid_rows,
        grid_columns=grid_columns,
        skipped=count_skipped_frequencies(slots, frequencies),
        slots=slots,
        frames=host.length,
        turns=_count_slot_groups(host.length, hold, slots),
        hold=hold,
        fade=round(_FADE_SHARE * hold),
        black=black,
        white=white,
        motion=_packed_pan(host, masked),
        scale=_mask_scale(host) if masked else 1.0,
    )


def _count_slot_groups(frames: int, hold: int, slots_per_pattern: int) -> int:
    """How many groups of slots the patterns carry in turn, before the first group comes again.

    Each pattern has a group of its own, until there are enough slots for any code.
    """
    patterns = frames // hold
    enough_groups = -(-_ENOUGH_SLOTS // slots_per_pattern)  # rounded up
    return smooth_size(min(patterns, enough_groups))


def _packed_pan(video: Video, masked: bool) -> str:
    """The motion that the patterns follow, as a layout stores it. A plain watermark stays still."""
    if not masked:
        return pack_motion(np.zeros((video.length, 2)))
    return pack_motion(frame_statistics_of(video).pan)


def _mask_scale(host: Video) -> float:
    """The factor that gives the mask a mean square of 1, unless it is 0 everywhere."""
    power = frame_statistics_of(host).mask_power
    return 1 / sqrt(power) if power else 1.0


def require_detail(host: Video) -> None:
    """Refuses a video in which the luma of every frame is flat."""
    flat_range = FLAT_RANGE * host.peak
    require(
        any(np.ptp(planes[0]) > flat_range for planes in host.frames()),
        "the host is too flat: each frame is one colour, so no code can hide; use one with detail",
    )
