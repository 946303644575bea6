"""Decodes a video stream's frames, so that each of its timestamps gets exactly one."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import Any

import numpy as np

from fpsim.avio.file_windows import Opener
from fpsim.errors import InputError, require, warn
from fpsim.support.threads import thread_count
from fpsim.videos.frame_format import Frame, FrameFormat
from fpsim.videos.frames import from_av
from fpsim.videos.io.containers import open_video
from fpsim.videos.io.reading.timestamps import FrameTimes

MAX_PIXELS = 8192 * 4320  # of a frame: 8K
_MAX_DECODER_THREADS = 4  # more would only take memory
_MOST_SEEKS = 3  # chosen; after that many, decoding from the start is the sure way
_SEEKABLE_DEMUXERS = ("mov", "matroska")  # other containers are decoded from their start


@dataclass(frozen=True, eq=False)
class FrameDecoder:
    """Reads the frames of a video's file, any number of times and from any number of threads.

    Attributes:
        opener: Opens the file.
        stream_index: The index of the video stream in its container.
        times: When each frame is shown.
        frame_format: The format to which every frame is converted.
        rows: The height in pixels to which every frame is scaled.
        columns: The width, likewise.
        name: The file's, for messages.
        is_strict: Whether damage is an error. Otherwise damaged frames are skipped.
    """

    opener: Opener
    stream_index: int
    times: FrameTimes
    frame_format: FrameFormat
    rows: int
    columns: int
    name: str
    is_strict: bool

    def frames(self, start: int) -> Iterator[Frame]:
        """The frames from number `start` on."""
        has_warned = False
        for decoded in self.decoded_frames(start):
            pixels = decoded.height * decoded.width
            check_frame_size(pixels, self.name)
            if self.is_strict and pixels > self.rows * self.columns and not has_warned:
                warn(f"a few frames of {self.name} are larger than the rest, and are shrunk")
                has_warned = True
            yield from_av(decoded, self.frame_format, self.rows, self.columns)

    def key_frames(self, interval: float) -> Iterator[tuple[int, Frame]]:
        """Key frames at least `interval` seconds apart, with their numbers. No other is decoded."""
        with open_video(self.opener) as container:
            stream = container.streams[self.stream_index]
            earliest = -inf
            for packet in container.demux(stream):
                if not packet.is_keyframe or packet.pts is None or packet.pts < earliest:
                    continue
                earliest = packet.pts + interval / stream.time_base
                number = int(np.searchsorted(self.times.ticks, packet.pts))
                for decoded in decode_key_packet(packet):
                    frame = from_av(decoded, self.frame_format, self.rows, self.columns)
                    yield min(number, self.times.frame_count - 1), frame

    def decoded_frames(self, start: int = 0) -> Iterator[Any]:
        """PyAV's frame for each of those. One that is lost is replaced by the one before it."""
        frame_count = self.times.frame_count
        next_number = start
        previous = None
        for number, decoded in self._numbered_frames(start):
            while next_number <= number and next_number < frame_count:
                fills_gap = next_number < number and previous is not None
                yield previous if fills_gap else decoded
                next_number += 1
            previous = decoded
        if previous is None:
            raise _damage_error(self.name)
        for _ in range(next_number, frame_count):
            yield previous

    def _numbered_frames(self, start: int) -> Iterator[tuple[int, Any]]:
        """PyAV's frames with their numbers, from frame `start` or from an earlier one."""
        for key_ticks in self._seek_targets(start):
            frames = self._numbered_frames_after_seek(key_ticks)
            first = next(frames, None)
            if first is not None and (first[0] <= start or key_ticks is None):
                yield from chain([first], frames)
                return

    def _seek_targets(self, start: int) -> list[int | None]:
        """The latest key frames up to that frame, in case one lands late, and then no seek."""
        if not (start and self.times.are_presentation_times):
            return [None]
        count = bisect_right(self.times.key_ticks, self.times.ticks[start])
        latest = self.times.key_ticks[max(count - _MOST_SEEKS, 1) : count]
        return [*reversed(latest.tolist()), None]

    def _numbered_frames_after_seek(self, key_ticks: int | None) -> Iterator[tuple[int, Any]]:
        strict_name = self.name if self.is_strict else None
        with open_video(self.opener) as container:
            stream = container.streams[self.stream_index]
            if key_ticks is not None and container.format.name.startswith(_SEEKABLE_DEMUXERS):
                container.seek(key_ticks, stream=stream)
            for count, decoded in enumerate(decode_stream(container, stream, strict_name)):
                if self.times.are_presentation_times and decoded.pts is not None:
                    yield int(np.searchsorted(self.times.ticks, decoded.pts)), decoded
                else:
                    yield count, decoded


def decode_stream(container: Any, stream: Any, strict_name: str | None = None) -> Iterator[Any]:
    """PyAV's frames of a video stream, in the order in which they are shown.

    Damaged packets are skipped, unless `strict_name` is given. Damage is then an error, whose
    message calls the file by that name. What comes before the first whole frame does not count.
    """
    import av

    stream.codec_context.thread_type = "AUTO"
    stream.codec_context.thread_count = min(_MAX_DECODER_THREADS, thread_count())
    packets = container.demux(stream)
    has_started = False
    while True:
        try:
            packet = next(packets, None)
            if packet is None:
                return
            frames = packet.decode()
        except av.FFmpegError:
            if strict_name and has_started:
                raise _damage_error(strict_name) from None
            continue
        if strict_name and any(frame.is_corrupt for frame in frames):
            raise _damage_error(strict_name)
        has_started |= bool(frames)
        yield from frames


def decode_key_packet(packet: Any) -> Iterator[Any]:
    """PyAV's frame in a key packet, which is decoded by itself. A damaged one gives none."""
    import av

    context = packet.stream.codec_context
    context.flush_buffers()
    with suppress(av.FFmpegError):
        yield from context.decode(packet)
        yield from context.decode(None)


def check_frame_size(pixels: int, name: str) -> None:
    require(pixels <= MAX_PIXELS, f"{name} has frames larger than 8K; shrink it first")


def _damage_error(name: str) -> InputError:
    return InputError(f"{name} has damaged frames; get a whole copy")
