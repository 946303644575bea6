"""Opens a video's file. That reads the packets' times, and decodes only the first frame."""

import logging
import re
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np

from fpsim.avio.containers import (
    codec_name,
    demuxer_name,
    report_truncation,
    try_open_container,
    video_streams,
)
from fpsim.avio.file_windows import Opener, make_opener
from fpsim.errors import InputError, require, warn
from fpsim.recordings.audio import check_duration
from fpsim.videos.frame_format import FrameFormat
from fpsim.videos.frame_source import FrameSource
from fpsim.videos.frames import COLOUR_TAGS, FULL_RANGE, is_rgb
from fpsim.videos.io import soundtracks
from fpsim.videos.io.containers import DEMUXERS, open_video
from fpsim.videos.io.frame_decoding import FrameDecoder, decode_stream
from fpsim.videos.io.timestamps import FrameTimes, read_frame_times, stated_seconds
from fpsim.videos.video import IN_MEMORY, Video

logger = logging.getLogger(__name__)

MAX_PIXELS = 8192 * 4320  # of a frame: 8K
_MAX_BITS = 10  # of a sample, in a copy
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}  # ITU-T H.273's codes for these transfer functions
_PROGRESSIVE_FIELD_ORDERS = (0, 1)  # ffmpeg's numbers for unknown and for progressive
_SOUND_FILE_SIGNATURE = re.compile(rb"fLaC|FORM|RIFF....WAVE", re.DOTALL)  # FLAC, AIFF and WAV
_SIGNATURE_BYTES = 12
_PROBE_PIXELS = 16  # a luma size that every chroma subsampling divides


def read(file: BinaryIO, name: str, whole: bool = False) -> Video | None:
    """The video in a file, or None if the file has no moving pictures.

    `name` is for messages. With `whole`, a video is refused if it is damaged, or has something that
    its copies could not keep.
    """
    if _SOUND_FILE_SIGNATURE.match(file.read(_SIGNATURE_BYTES)):  # this spares importing PyAV
        return None
    container = try_open_container(file, DEMUXERS)
    if container is None:
        return None
    with container:
        streams = video_streams(container)
        if not streams:
            return None
        stream = streams[0]
        file_format = DEMUXERS[demuxer_name(container)]
        _check_header(container, stream, name)
        if len(streams) > 1:
            warn(f"{name} has {len(streams)} video streams, and only the first was read")
        times = read_frame_times(container, stream, name)
        stream_index = stream.index
        time_base = stream.time_base
        codec = codec_name(stream)
    if times.cut_short:
        report_truncation(name, whole)

    opener = make_opener(file)
    decoder = _make_decoder(opener, stream_index, times, name, whole)
    luma_samples = times.frame_count * decoder.rows * decoder.columns
    video = Video(
        frame_source=FrameSource(decoder.frames, keep=luma_samples <= IN_MEMORY),
        ticks=times.ticks,
        tick=time_base,
        rows=decoder.rows,
        columns=decoder.columns,
        frame_format=decoder.frame_format,
        sound=cache(partial(soundtracks.read, opener, name, whole)),
        origin=opener,
        format=file_format,
        codec=codec,
    )
    _log_summary(video, name)
    return video


def _log_summary(video: Video, name: str) -> None:
    logger.debug(
        "read %s: %s (%s), %d frames in %.2f s, %d x %d pixels of %s, turned by %d degrees",
        name,
        video.format,
        video.codec,
        video.length,
        video.seconds,
        video.columns,
        video.rows,
        video.frame_format.pixels,
        90 * video.frame_format.turns,
    )


def _check_header(container: Any, stream: Any, name: str) -> None:
    """Refuses an unknown codec, or a video too large or too long, before any packet is read."""
    require(stream.codec_context, f"{name} uses a codec that fpsim lacks; save it as H.264")
    _check_frame_size(stream.codec_context.width * stream.codec_context.height, name)
    check_duration(stated_seconds(container), name)


def _check_frame_size(pixels: int, name: str) -> None:
    require(pixels <= MAX_PIXELS, f"{name} has frames larger than 8K; shrink it first")


def _make_decoder(
    opener: Opener, stream_index: int, times: FrameTimes, name: str, whole: bool
) -> FrameDecoder:
    """A decoder that gives every frame the size and the format of the first."""
    with open_video(opener) as container:
        stream = container.streams[stream_index]
        first = next(decode_stream(container, stream), None)
        if first is None:
            raise InputError(f"{name} is damaged: no frame can be decoded; get a whole copy")
        _check_frame_size(first.width * first.height, name)
        if whole:
            _check_copyable(stream, first, name)
        return FrameDecoder(
            opener=opener,
            stream_index=stream_index,
            times=times,
            frame_format=_frame_format(stream, first),
            rows=first.height,
            columns=first.width,
            strict_name=name if whole else None,
        )


def _check_copyable(stream: Any, frame: Any, name: str) -> None:
    """Refuses HDR, interlacing and deep samples, and warns of alpha. Copies keep none of them."""
    hdr_transfer = _HDR_TRANSFERS.get(frame.color_trc)
    require(
        hdr_transfer is None,
        f"{name} is HDR ({hdr_transfer}), which a copy would not keep; export it as SDR",
    )
    progressive_stream = stream.codec_context.field_order in _PROGRESSIVE_FIELD_ORDERS
    require(
        progressive_stream and not frame.interlaced_frame,
        f"{name} is interlaced, which a copy would not keep; deinterlace it",
    )
    bits = frame.format.components[0].bits
    require(
        bits <= _MAX_BITS,
        f"{name} has {bits} bits a sample, and a copy keeps 10; export it with 10",
    )
    if any(component.is_alpha for component in frame.format.components):
        warn(f"{name} has an alpha channel, which its copies lack")


def _frame_format(stream: Any, frame: Any) -> FrameFormat:
    """The format of a decoded frame. RGB becomes YUV of limited range, with no colour tags."""
    full_range = False
    colour_tags = {}
    if not is_rgb(frame):
        # ffmpeg's `yuvj` formats are its older way of stating the full range.
        full_range = frame.color_range == FULL_RANGE or "yuvj" in frame.format.name
        colour_tags = {tag: int(getattr(frame, tag)) for tag in COLOUR_TAGS}
    display_matrix = None
    if side_data := frame.side_data.get("DISPLAYMATRIX"):
        display_matrix = tuple(np.frombuffer(side_data, np.int32).tolist())
    return FrameFormat(
        pixels=_planar_yuv_format(frame.format),
        full_range=full_range,
        tags=colour_tags,
        aspect=stream.sample_aspect_ratio or None,
        matrix=display_matrix,
        turns=round(frame.rotation / 90) % 4,
    )


def _planar_yuv_format(pixel_format: Any) -> str:
    """The name of the smallest planar YUV format that holds one of PyAV's pixel formats."""
    is_grey = len(pixel_format.components) < 3 and not pixel_format.has_palette
    fewer_columns = pixel_format.chroma_width(_PROBE_PIXELS) < _PROBE_PIXELS
    fewer_rows = pixel_format.chroma_height(_PROBE_PIXELS) < _PROBE_PIXELS
    if is_grey or (fewer_columns and fewer_rows):
        subsampling = "420"
    elif fewer_columns:
        subsampling = "422"
    else:
        subsampling = "444"
    depth_suffix = "10le" if pixel_format.components[0].bits > 8 else ""
    return f"yuv{subsampling}p{depth_suffix}"
