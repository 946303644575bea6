"""Writes videos to files, a frame at a time, with their sound, subtitles and chapters."""

import heapq
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from fpsim.support.threads import thread_count
from fpsim.videos.frame_format import Frame, FrameFormat
from fpsim.videos.frames import from_av, to_av
from fpsim.videos.io import soundtracks, subtitles
from fpsim.videos.io.containers import open_video
from fpsim.videos.video import Video


@dataclass(frozen=True)
class EncodingProfile:
    """How files with one extension are written. The names are ffmpeg's.

    Quality is a constant rate factor (CRF), where 0 is the best.

    Attributes:
        muxer: The container format.
        lossy_codec: The encoder of the frames, whenever there is a CRF.
        audio_codec: The encoder of the soundtracks.
        default_crf: The CRF if none is asked for. With None, the frames are then lossless.
        max_crf: The end of the encoder's scale.
    """

    muxer: str
    lossy_codec: str
    audio_codec: str
    default_crf: float | None
    max_crf: int


PROFILES = {
    "mp4": EncodingProfile("mp4", "libx264", "aac", default_crf=18, max_crf=51),
    "mov": EncodingProfile("mov", "libx264", "aac", default_crf=18, max_crf=51),
    "mkv": EncodingProfile("matroska", "libx264", "flac", default_crf=None, max_crf=51),
    "webm": EncodingProfile("webm", "libvpx-vp9", "libopus", default_crf=20, max_crf=63),
}
_LOSSLESS_CODEC = "ffv1"
_ENCODER_OPTIONS = {
    "libvpx-vp9": {"b": "0", "cpu-used": "4", "row-mt": "1"},  # constant quality, at a usable speed
    "libx265": {"x265-params": "log-level=none"},  # it would print its settings
}
_MAX_ENCODER_THREADS = 8  # each holds frames of its own, and more would pass 1 GB at full HD
_MAX_RATE_DENOMINATOR = 1001  # that of NTSC's frame rates, such as 30000/1001


def write(
    video: Video,
    file: BinaryIO,
    extension: str,
    quality: float | None,
    tags: dict[str, Any] | None = None,
    codec: str | None = None,
) -> None:
    """Encodes a video, with the format's own encoder unless `codec` names another.

    `quality` is a CRF, and `tags` are the container's, by ffmpeg's names.
    """
    import av

    profile = PROFILES[extension]
    if codec:
        profile = replace(profile, lossy_codec=codec)
    crf = profile.default_crf if quality is None else quality
    # These leave out ffmpeg's version, and stop it from shifting the times.
    options = {"fflags": "bitexact", "avoid_negative_ts": "disabled"}
    with ExitStack() as stack:
        output = stack.enter_context(av.open(file, "w", profile.muxer, options=options))
        output.metadata.update(tags or {})

        # All streams must be added before the first packet is made.
        video_stream = _add_video_stream(output, video, profile, crf)
        packet_sources = [_video_packets(video_stream, video)]
        for track in video.sound():
            packet_sources.append(soundtracks.add_stream(output, track, profile.audio_codec))
        if video.origin:
            source = stack.enter_context(open_video(video.origin))
            packet_sources.append(subtitles.add_streams(source, output, profile.muxer))
            output.set_chapters(source.chapters())

        output.start_encoding()
        for packet in heapq.merge(*packet_sources, key=_decoding_seconds):
            output.mux(packet)


def _decoding_seconds(packet: Any) -> Fraction:
    return (packet.dts or 0) * packet.time_base


def _add_video_stream(
    output: Any, video: Video, profile: EncodingProfile, crf: float | None
) -> Any:
    """A stream with the video's size, clock, colours and turn. With no CRF it is lossless."""
    codec = _LOSSLESS_CODEC
    options = {}
    if crf is not None:
        codec = profile.lossy_codec
        options["crf"] = f"{crf:g}"
    options |= _ENCODER_OPTIONS.get(codec, {})
    stream = output.add_stream(codec, _nominal_frame_rate(video), options)
    stream.width = video.columns
    stream.height = video.rows
    stream.pix_fmt = _encodable_pixel_format(video, codec)
    stream.time_base = video.tick
    stream.codec_context.time_base = video.tick
    # Without this, PyAV has x264 cut each frame into slices, which is slower and larger.
    stream.thread_type = "AUTO"
    stream.thread_count = min(3 * thread_count() // 2, _MAX_ENCODER_THREADS)

    frame_format = video.frame_format
    for tag, value in frame_format.tags.items():
        setattr(stream.codec_context, tag, value)
    if frame_format.aspect:
        stream.codec_context.sample_aspect_ratio = frame_format.aspect
    if frame_format.matrix:
        stream.set_display_matrix(list(frame_format.matrix))
    return stream


def _nominal_frame_rate(video: Video) -> Fraction:
    """The mean rate as a simple fraction above zero. Each frame keeps its own time all the same."""
    rate = Fraction(video.per_second).limit_denominator(_MAX_RATE_DENOMINATOR)
    return max(rate, Fraction(1, _MAX_RATE_DENOMINATOR))


def _encodable_pixel_format(video: Video, codec: str) -> str:
    """The video's own format, or 4:4:4, since H.264 and H.265 cannot halve an odd side."""
    frame_format = video.frame_format
    chroma_rows, chroma_columns = frame_format.chroma_shape(video.rows, video.columns)
    divides_evenly = video.rows % chroma_rows == 0 and video.columns % chroma_columns == 0
    if divides_evenly or codec not in ("libx264", "libx265"):
        return frame_format.pixels
    return frame_format.pixels.replace(frame_format.subsampling, "444")


def _video_packets(stream: Any, video: Video) -> Iterator[Any]:
    """The packets of all frames, with their durations, which encoders leave out."""
    for packet in _encode_frames(stream, video):
        number = int(np.searchsorted(video.ticks, packet.pts))
        number = min(number, video.length - 1)
        packet.duration = int(video.ticks[number + 1] - video.ticks[number])
        yield packet


def _encode_frames(stream: Any, video: Video) -> Iterator[Any]:
    own_format = video.frame_format
    pixel_format = stream.pix_fmt
    for frame, start in zip(video.frames(), video.ticks.tolist(), strict=False):
        if pixel_format == own_format.pixels:
            av_frame = to_av(frame, own_format)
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
