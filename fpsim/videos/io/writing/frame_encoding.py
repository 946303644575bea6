"""Adds a video's frames to a file that is being written, with their times, colours and flags."""

import os
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from fpsim.support.threads import thread_count
from fpsim.videos.frame_format import Frame, FrameFormat
from fpsim.videos.frames import from_av, to_av
from fpsim.videos.io.writing import side_data
from fpsim.videos.io.writing.profiles import Encoding
from fpsim.videos.video import Video

# Settings that bring each slow encoder to about the speed of x264.
_SPEED_OPTIONS = {
    "libvpx": {"cpu-used": "4"},
    "libvpx-vp9": {"cpu-used": "4", "row-mt": "1"},
    "libx265": {"preset": "veryfast"},
    "libsvtav1": {"preset": "9"},
}
_CODECS_WITH_EVEN_SIDES = ("libx264", "libx265")  # they cannot halve an odd side for the chroma
_FEWEST_FRAMES_TO_REORDER = 3  # with fewer, x265 leaves their decoding times undefined
_MAX_ENCODER_THREADS = 8  # each holds frames of its own, and more would pass 1 GB at full HD
_MAX_RATE_DENOMINATOR = 1001  # that of NTSC's frame rates, such as 30000/1001


def add_stream(
    output: Any, video: Video, encoding: Encoding, template: Any, zero_ticks: int
) -> Iterator[Any]:
    """Adds the stream now, and returns its packets, which are encoded when they are taken.

    Args:
        output: A PyAV container that is open for writing.
        video: The frames.
        encoding: Their encoder and its quality.
        template: A stream of the same codec whose flags the new one takes over, or None.
        zero_ticks: The time on the video's clock at which the output starts.
    """
    os.environ.setdefault("SVT_LOG", "0")  # or else the encoder of AV1 prints its settings
    if template is None:
        stream = output.add_stream(encoding.codec)
    else:
        stream = output.add_stream_from_template(template, opaque=False)
        stream.codec_context.bit_rate = 0
    _configure(stream, video, encoding)
    ticks = video.ticks - zero_ticks
    return with_full_length(_packets(stream, video, ticks, encoding), ticks, encoding.muxer)


def _configure(stream: Any, video: Video, encoding: Encoding) -> None:
    context = stream.codec_context
    context.options = _encoder_options(video, encoding)
    context.width = video.columns
    context.height = video.rows
    context.pix_fmt = encoded_pixels(video, encoding.codec)
    context.framerate = nominal_frame_rate(video)
    context.time_base = video.tick
    stream.time_base = video.tick
    # Without this, PyAV has x264 cut each frame into slices, which is slower and larger.
    context.thread_type = "AUTO"
    context.thread_count = min(3 * thread_count() // 2, _MAX_ENCODER_THREADS)
    if encoding.codec == "libx265" and encoding.muxer in ("mp4", "mov"):
        context.codec_tag = "hvc1"  # Apple's players refuse ffmpeg's default

    frame_format = video.frame_format
    for tag, value in frame_format.tags.items():
        setattr(context, tag, value)
    if frame_format.aspect:
        context.sample_aspect_ratio = frame_format.aspect
        stream.sample_aspect_ratio = frame_format.aspect  # the container's, from PyAV 19 on
    stream.set_display_matrix(frame_format.matrix and list(frame_format.matrix))


def _encoder_options(video: Video, encoding: Encoding) -> dict[str, str]:
    options = _SPEED_OPTIONS.get(encoding.codec, {}) | encoding.options
    parameters = [*encoding.parameters, *side_data.mastering_parameters(video, encoding.codec)]
    if encoding.codec == "libx265":
        if video.length < _FEWEST_FRAMES_TO_REORDER:
            parameters.append("bframes=0")
        options["x265-params"] = ":".join(["log-level=none", *parameters])
        options["a53cc"] = "1"  # passes captions on, as x264 does by default
    elif parameters:
        options["x264-params"] = ":".join(parameters)
    return options


def nominal_frame_rate(video: Video) -> Fraction:
    """The mean rate as a simple fraction above zero. Each frame keeps its own time all the same."""
    rate = Fraction(video.per_second).limit_denominator(_MAX_RATE_DENOMINATOR)
    return max(rate, Fraction(1, _MAX_RATE_DENOMINATOR))


def encoded_pixels(video: Video, codec: str) -> str:
    """The video's own pixel format, or 4:4:4 if the encoder cannot subsample an odd side."""
    frame_format = video.frame_format
    row_step, column_step = frame_format.chroma_steps
    divides_evenly = video.rows % row_step == 0 and video.columns % column_step == 0
    if divides_evenly or codec not in _CODECS_WITH_EVEN_SIDES:
        return frame_format.pixels
    return frame_format.pixels.replace(frame_format.subsampling, "444")


def _packets(stream: Any, video: Video, ticks: np.ndarray, encoding: Encoding) -> Iterator[Any]:
    """The packets of all frames, with their durations, which encoders leave out."""
    for packet in _encode_frames(stream, video, ticks, encoding):
        number = min(int(np.searchsorted(ticks, packet.pts)), video.length - 1)
        packet.duration = int(ticks[number + 1] - ticks[number])
        yield packet


def with_full_length(packets: Iterator[Any], ticks: np.ndarray, muxer: str) -> Iterator[Any]:
    """The packets of frames with those times, of which the last may be lengthened.

    An MP4's length is that of its decoding times, and the last frame decoded may show earlier.
    """
    frame_count = len(ticks) - 1
    for count, packet in enumerate(packets, 1):
        if count == 1:
            decoding_end = packet.dts + int(ticks[-1] - ticks[0])
        if count == frame_count and muxer in ("mp4", "mov"):
            longest = int(ticks[-1]) - packet.pts
            packet.duration = max(packet.duration, min(decoding_end - packet.dts, longest))
        yield packet


def _encode_frames(
    stream: Any, video: Video, ticks: np.ndarray, encoding: Encoding
) -> Iterator[Any]:
    own_format = video.frame_format
    pixel_format = stream.codec_context.pix_fmt
    captioned_frames = side_data.captioned_frames(video, encoding.codec)
    for frame, start in zip(video.frames(), ticks.tolist(), strict=False):
        if pixel_format == own_format.pixels:
            av_frame = to_av(frame, own_format, reused=next(captioned_frames, None))
        else:
            av_frame = _resample_chroma(frame, video, pixel_format)
        av_frame.pts = start
        av_frame.time_base = video.tick
        yield from stream.encode(av_frame)
    yield from stream.encode()  # flushes the encoder


def _resample_chroma(frame: Frame, video: Video, pixel_format: str) -> Any:
    """PyAV's frame in another subsampling. The luma holds the watermark, and passes untouched."""
    new_format = FrameFormat(pixel_format, tags=video.frame_format.tags)
    original = to_av(frame, video.frame_format)
    _, *chroma = from_av(original, new_format, video.rows, video.columns)
    return to_av((frame[0], *chroma), new_format)
