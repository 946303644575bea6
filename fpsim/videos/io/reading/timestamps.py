"""Finds when each frame of a video is shown, from the times of its packets."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fpsim.avio.clock import DEMUXERS_WITH_JUMPS
from fpsim.avio.containers import demuxer_name
from fpsim.videos.io.reading.packets import PacketScan, VideoPacket

_DEFAULT_FRAME_RATE = 25  # frames a second, for a file that states none
# A whole file's packets may end before its header says, by the longer of these chosen margins.
_END_MARGIN_SECONDS = 0.25
_END_MARGIN_FRAMES = 3
_MICROSECONDS_PER_SECOND = 10**6  # ffmpeg states a container's times in microseconds


@dataclass(frozen=True)
class FrameTimes:
    """The times of a video stream's frames.

    Attributes:
        ticks: The start of each frame and then the end of the last, as int64 in the time base.
        are_presentation_times: Whether these are the packets' own `pts`. Only then does a decoded
            frame's time tell which frame it is, as seeking requires.
        key_ticks: The `pts` of the key frames, in rising order.
    """

    ticks: np.ndarray
    are_presentation_times: bool
    key_ticks: np.ndarray

    @property
    def frame_count(self) -> int:
        return len(self.ticks) - 1


def frame_times(scan: PacketScan, stream: Any, first_pts: int | None) -> FrameTimes:
    """Each shown frame keeps its own time, unless that is missing or is another frame's too.

    `first_pts` is that of the first frame that can be decoded. A capture may start before it.
    """
    packets = [packet for packet in scan.video if not packet.is_hidden] or scan.video
    offsets = [round(scan.clock.offset_at(each.position) / stream.time_base) for each in packets]
    # AVI's times are those of decoding, whatever ffmpeg guesses of the order of presentation.
    has_pts = not _is_avi(stream) and all(packet.pts is not None for packet in packets)
    if has_pts:
        times = np.array([packet.pts for packet in packets], float) + offsets
    else:
        times = np.array([packet.dts for packet in packets], float) + offsets  # NaN for None
        if not _is_avi(stream) and first_pts is not None and not np.isnan(times[0]):
            times += first_pts - times[0]  # the decoder's delay
    last_duration = packets[int(np.nan_to_num(times, nan=-np.inf).argmax())].duration

    if has_pts:
        times.sort()
        if first_pts is not None and first_pts in times:
            times = times[times >= first_pts]
    starts = _mended(times, _usual_duration(times, stream))
    end = _end_of_last_frame(starts, last_duration, stream)
    is_unchanged = has_pts and not scan.clock.has_jumps and np.array_equal(starts, times)
    return FrameTimes(np.r_[starts, end], is_unchanged, _key_ticks(packets))


def frame_times_of_release_1_2(scan: PacketScan, stream: Any) -> FrameTimes:
    """The rule by which fpsim 1.2 counted and ordered the frames of a host that it stored.

    It takes every packet for a frame, and leaves a clock's jumps open. The copies of those hosts
    depend on it, so it must not change.
    """
    pts = [packet.pts for packet in scan.video]
    dts = [packet.dts for packet in scan.video]
    are_presentation_times = not _is_avi(stream) and _known_and_distinct(pts)
    if are_presentation_times:
        starts = np.sort(np.array(pts))
    elif _known_and_distinct(dts):
        starts = np.sort(np.array(dts))
    else:
        starts = _nominal_duration(stream) * np.arange(len(pts))
    end = starts[-1] + (scan.video[-1].duration or _nominal_duration(stream))
    ticks = np.r_[starts, end].astype(np.int64)
    return FrameTimes(ticks, are_presentation_times, _key_ticks(scan.video))


def is_cut_short(scan: PacketScan, stream: Any) -> bool:
    """Whether a packet is corrupt, or the packets end before the header says."""
    container = stream.container
    if demuxer_name(container) in DEMUXERS_WITH_JUMPS:
        # These state no duration, and ffmpeg takes the joint of two files for corruption.
        return any(scan.corrupt_ends.values())
    if _is_avi(stream):  # ffmpeg shrinks its duration to what is left, but keeps its count
        stated_end = float(stream.frames * stream.time_base)
    else:
        stated_end = (container.duration or 0) / _MICROSECONDS_PER_SECOND
    frame_seconds = float(_nominal_duration(stream) * stream.time_base)
    margin = max(_END_MARGIN_SECONDS, _END_MARGIN_FRAMES * frame_seconds)
    return scan.corrupt or scan.end_seconds < stated_end - margin


def stated_seconds(container: Any) -> float:
    """A lower bound on a file's length, from its header. Some count from 0, and not their start."""
    if demuxer_name(container) in DEMUXERS_WITH_JUMPS:
        return 0
    microseconds = (container.duration or 0) - max(container.start_time or 0, 0)
    return microseconds / _MICROSECONDS_PER_SECOND


def _mended(times: np.ndarray, usual_duration: int) -> np.ndarray:
    """Strictly rising ticks. A frame whose time is NaN or repeated goes between its neighbours."""
    numbers = np.arange(len(times))
    latest_before = np.fmax.accumulate(np.r_[-np.inf, times[:-1]])
    is_sound = times > latest_before
    if not is_sound.any():
        return usual_duration * numbers
    sound_numbers = numbers[is_sound]
    mended = np.interp(numbers, sound_numbers, times[is_sound])
    frames_outside = numbers - np.clip(numbers, sound_numbers[0], sound_numbers[-1])
    ticks = np.rint(mended).astype(np.int64) + usual_duration * frames_outside
    return np.maximum.accumulate(ticks - numbers) + numbers  # at least one tick apart


def _end_of_last_frame(starts: np.ndarray, own_duration: int, stream: Any) -> int:
    """A duration of 0 or of one tick is a muxer's stand-in, unless frames are that short."""
    last_start = int(starts[-1])
    if demuxer_name(stream.container) == "mov" and stream.duration:
        # MP4's durations lie between decoding times, so the stream's end says more.
        stream_end = int((stream.start_time or 0) + stream.duration)
        if stream_end > last_start + own_duration:
            return stream_end
    return last_start + (own_duration if own_duration > 1 else _usual_duration(starts, stream))


def _usual_duration(times: np.ndarray, stream: Any) -> int:
    """The median step from one frame to the next, in ticks."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return max(1, round(np.median(steps))) if len(steps) else _nominal_duration(stream)


def _nominal_duration(stream: Any) -> int:
    frame_rate = stream.guessed_rate or _DEFAULT_FRAME_RATE
    return max(1, round(1 / float(frame_rate * stream.time_base)))


def _key_ticks(packets: list[VideoPacket]) -> np.ndarray:
    ticks = [each.pts for each in packets if each.is_key and each.pts is not None]
    # A list would hold the packets' own integers, and so stop Python from freeing their arenas.
    return np.sort(np.array(ticks, np.int64))


def _is_avi(stream: Any) -> bool:
    return demuxer_name(stream.container) == "avi"


def _known_and_distinct(times: list[int | None]) -> bool:
    return None not in times and len(set(times)) == len(times)
