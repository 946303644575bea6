"""Finds when each frame of a video is shown, from the packets alone and without decoding them.

A packet has two times, in ticks of its stream's time base: when it is presented (`pts`) and when it
is decoded (`dts`). They differ where frames are predicted from later ones, and either may be
absent.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fpsim.errors import require
from fpsim.recordings.audio import check_duration

_DEFAULT_FRAME_RATE = 25  # frames a second, for a file that states none
# A whole file's packets may end before its header says, by the longer of these chosen margins.
_END_MARGIN_SECONDS = 0.25
_END_MARGIN_FRAMES = 3
_MICROSECONDS_PER_SECOND = 10**6  # ffmpeg states a container's duration in microseconds


@dataclass(frozen=True)
class FrameTimes:
    """The times of a video stream's frames.

    Attributes:
        ticks: The start of each frame and then the end of the last, as int64 in the time base.
        are_presentation_times: Whether each packet says when it is shown. Only then does a decoded
            frame's time tell which frame it is, as seeking requires.
        cut_short: Whether a packet is corrupt, or the packets end before the header says.
    """

    ticks: np.ndarray
    are_presentation_times: bool
    cut_short: bool

    @property
    def frame_count(self) -> int:
        return len(self.ticks) - 1


@dataclass
class _PacketScan:
    """What one pass over a container's packets found.

    Attributes:
        presentation_times: The `pts` of each video packet, in the order of the file.
        decoding_times: The `dts` of each.
        last_duration: The ticks that the last video packet lasts, or 0 if it does not say.
        end_seconds: When the last packet of any stream ends.
        corrupt: Whether a packet of any stream is marked as corrupt.
    """

    presentation_times: list[Any] = field(default_factory=list)
    decoding_times: list[Any] = field(default_factory=list)
    last_duration: int = 0
    end_seconds: float = 0.0
    corrupt: bool = False


def stated_seconds(container: Any) -> float:
    """The duration that ffmpeg reports for a container, or 0 if it knows none."""
    return (container.duration or 0) / _MICROSECONDS_PER_SECOND


def read_frame_times(container: Any, stream: Any, name: str) -> FrameTimes:
    """Reads all of a container's packets. It refuses a video that is empty or too long."""
    scan = _scan_packets(container, stream)
    require(scan.presentation_times, f"{name} is damaged or holds no frame; get a whole copy")
    frame_rate = stream.guessed_rate or _DEFAULT_FRAME_RATE
    ticks_per_frame = max(1, round(1 / frame_rate / stream.time_base))

    # AVI's times are those of decoding, whatever ffmpeg guesses of the order of presentation.
    is_avi = container.format.name == "avi"
    are_presentation_times = not is_avi and _known_and_distinct(scan.presentation_times)
    if are_presentation_times:
        starts = np.sort(scan.presentation_times)
    elif _known_and_distinct(scan.decoding_times):
        starts = np.sort(scan.decoding_times)
    else:
        starts = ticks_per_frame * np.arange(len(scan.presentation_times))
    end = starts[-1] + (scan.last_duration or ticks_per_frame)
    ticks = np.r_[starts, end].astype(np.int64)
    check_duration(float(int(ticks[-1] - ticks[0]) * stream.time_base), name)

    # ffmpeg shrinks an AVI's duration to what is left of it, but keeps its count of frames.
    stated_end = float(stream.frames * stream.time_base) if is_avi else stated_seconds(container)
    margin = max(
        _END_MARGIN_SECONDS, float(_END_MARGIN_FRAMES * ticks_per_frame * stream.time_base)
    )
    cut_short = scan.corrupt or scan.end_seconds < stated_end - margin
    return FrameTimes(ticks, are_presentation_times, cut_short)


def _scan_packets(container: Any, video_stream: Any) -> _PacketScan:
    """Reads the packets of all streams, up to the end or to the first that cannot be read."""
    import av

    scan = _PacketScan()
    with suppress(av.FFmpegError):
        for packet in container.demux():
            if not packet.size:
                continue
            start = packet.dts if packet.pts is None else packet.pts
            duration = packet.duration or 0
            if start is not None:
                end_seconds = float((start + duration) * packet.time_base)
                scan.end_seconds = max(scan.end_seconds, end_seconds)
            scan.corrupt |= packet.is_corrupt
            if packet.stream is video_stream and not packet.is_discard:
                scan.presentation_times.append(packet.pts)
                scan.decoding_times.append(packet.dts)
                scan.last_duration = duration
    return scan


def _known_and_distinct(times: list[int | None]) -> bool:
    return None not in times and len(set(times)) == len(times)
