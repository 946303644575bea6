"""Videos to files, a frame at a time, with their sound, subtitles and chapters."""

import heapq
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from fpsim.support.threads import thread_count
from fpsim.videos.frames import from_av, to_av
from fpsim.videos.io import soundtracks, subtitles
from fpsim.videos.io.containers import opened
from fpsim.videos.video import FrameFormat, Video


@dataclass(frozen=True)
class Kind:
    """A container by ffmpeg's name, with its encoders and its range of CRF."""

    container: str
    frames: str
    sound: str
    usual: float | None  # without one, it is lossless
    worst: int = 51


KINDS = {
    "mp4": Kind("mp4", "libx264", "aac", 18),
    "mov": Kind("mov", "libx264", "aac", 18),
    "mkv": Kind("matroska", "libx264", "flac", None),
    "webm": Kind("webm", "libvpx-vp9", "libopus", 20, worst=63),
}
_LOSSLESS = "ffv1"
_VP9_OPTIONS = {"b": "0", "cpu-used": "4", "row-mt": "1"}  # constant quality, at a usable speed
_MOST_THREADS = 8  # each holds frames of its own, and more would pass 1 GB at full HD
_RATE_PRECISION = 1001  # the denominator of NTSC's rates


def write(
    video: Video,
    file: BinaryIO,
    extension: str,
    quality: float | None,
    tags: dict[str, Any] | None = None,
) -> None:
    import av

    kind = KINDS[extension]
    options = {"fflags": "bitexact", "avoid_negative_ts": "disabled"}
    with ExitStack() as stack:
        output = stack.enter_context(av.open(file, "w", kind.container, options=options))
        output.metadata.update(tags or {})
        streams = [_frame_packets(output, video, kind, kind.usual if quality is None else quality)]
        streams += [soundtracks.packets(output, track, kind.sound) for track in video.sound()]
        if video.origin:
            source = stack.enter_context(opened(video.origin))
            streams.append(subtitles.packets(source, output, kind.container))
            output.set_chapters(source.chapters())
        output.start_encoding()
        for packet in heapq.merge(*streams, key=lambda p: (p.dts or 0) * p.time_base):
            output.mux(packet)


def _frame_packets(output: Any, video: Video, kind: Kind, crf: float | None) -> Iterator[Any]:
    frame_format, codec = video.frame_format, _LOSSLESS if crf is None else kind.frames
    options = {} if crf is None else {"crf": f"{crf:g}"}
    options |= _VP9_OPTIONS if kind.container == "webm" else {}
    rate = Fraction(video.per_second).limit_denominator(_RATE_PRECISION)
    stream = output.add_stream(codec, max(rate, Fraction(1, _RATE_PRECISION)), options)
    stream.width, stream.height = video.columns, video.rows
    stream.pix_fmt = pixels = _held_by(codec, video)
    stream.time_base = stream.codec_context.time_base = video.tick
    # Without this, PyAV has x264 cut each frame into slices, which is slower and larger.
    stream.thread_type, stream.thread_count = "AUTO", min(3 * thread_count() // 2, _MOST_THREADS)
    for name, value in frame_format.tags.items():
        setattr(stream.codec_context, name, value)
    if frame_format.aspect:
        stream.codec_context.sample_aspect_ratio = frame_format.aspect
    if frame_format.matrix:
        stream.set_display_matrix(list(frame_format.matrix))

    def encoded() -> Iterator[Any]:
        for frame, start in zip(video.frames(), video.ticks.tolist(), strict=False):
            if pixels != frame_format.pixels:  # the luma must pass untouched
                wide = from_av(
                    to_av(frame, frame_format),
                    own := FrameFormat(pixels, tags=frame_format.tags),
                    video.rows,
                    video.columns,
                )
                made = to_av((frame[0], *wide[1:]), own)
            else:
                made = to_av(frame, frame_format)
            made.pts, made.time_base = start, video.tick
            yield from stream.encode(made)
        yield from stream.encode()

    def timed() -> Iterator[Any]:
        for packet in encoded():  # encoders leave out how long a frame is shown
            place = min(int(np.searchsorted(video.ticks, packet.pts)), video.length - 1)
            packet.duration = int(video.ticks[place + 1] - video.ticks[place])
            yield packet

    return timed()


def _held_by(codec: str, video: Video) -> str:
    """H.264 has no half-size chroma for an odd side."""
    pixels, (down, across) = (
        video.frame_format.pixels,
        video.frame_format.chroma_shape(video.rows, video.columns),
    )
    fits = video.rows % down == 0 and video.columns % across == 0
    return pixels if fits or codec != "libx264" else f"yuv444{pixels[6:]}"
