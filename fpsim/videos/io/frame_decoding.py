"""Decodes a video stream's frames, so that each of its timestamps gets exactly one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fpsim.avio.file_windows import Opener
from fpsim.errors import InputError
from fpsim.support.threads import thread_count
from fpsim.videos.frame_format import Frame, FrameFormat
from fpsim.videos.frames import from_av
from fpsim.videos.io.containers import open_video
from fpsim.videos.io.timestamps import FrameTimes

_MAX_DECODER_THREADS = 4  # more would only take memory
_SEEKABLE_DEMUXERS = ("mov", "matroska")  # other containers are decoded from their start
# A seek aims this many frames early. In an open group of pictures, so many frames may depend on
# the key frame before their own.
_SEEK_MARGIN_FRAMES = 8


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
        strict_name: As in `decode_stream`.
    """

    opener: Opener
    stream_index: int
    times: FrameTimes
    frame_format: FrameFormat
    rows: int
    columns: int
    strict_name: str | None

    def frames(self, start: int) -> Iterator[Frame]:
        """The frames from number `start` on. One that is lost is replaced by the one before it."""
        frame_count = self.times.frame_count
        next_number = start
        previous = None
        for number, decoded in self._numbered_frames(start):
            while next_number <= number and next_number < frame_count:
                fills_gap = next_number < number and previous is not None
                yield self._convert(previous if fills_gap else decoded)
                next_number += 1
            previous = decoded
        if previous is None:
            raise _damage_error(self.strict_name or "a video")
        for _ in range(next_number, frame_count):
            yield self._convert(previous)

    def _numbered_frames(self, start: int) -> Iterator[tuple[int, Any]]:
        """PyAV's frames with their numbers, from frame `start` or from an earlier one."""
        ticks = self.times.ticks
        has_times = self.times.are_presentation_times
        with open_video(self.opener) as container:
            stream = container.streams[self.stream_index]
            if has_times and start and container.format.name.startswith(_SEEKABLE_DEMUXERS):
                target = max(start - _SEEK_MARGIN_FRAMES, 0)
                container.seek(int(ticks[target]), stream=stream)
            for count, decoded in enumerate(decode_stream(container, stream, self.strict_name)):
                if has_times and decoded.pts is not None:
                    yield int(np.searchsorted(ticks, decoded.pts)), decoded
                else:
                    yield count, decoded

    def _convert(self, decoded: Any) -> Frame:
        return from_av(decoded, self.frame_format, self.rows, self.columns)


def decode_stream(container: Any, stream: Any, strict_name: str | None = None) -> Iterator[Any]:
    """PyAV's frames of a video stream, in the order in which they are shown.

    Damaged packets are skipped, unless `strict_name` is given. Damage is then an error, whose
    message calls the file by that name.
    """
    import av

    stream.thread_type = "AUTO"
    stream.thread_count = min(_MAX_DECODER_THREADS, thread_count())
    packets = container.demux(stream)
    while True:
        try:
            packet = next(packets, None)
            if packet is None:
                return
            frames = packet.decode()
        except av.FFmpegError:
            if strict_name:
                raise _damage_error(strict_name) from None
            continue
        if strict_name and any(frame.is_corrupt for frame in frames):
            raise _damage_error(strict_name)
        yield from frames


def _damage_error(name: str) -> InputError:
    return InputError(f"{name} has damaged frames; get a whole copy")
