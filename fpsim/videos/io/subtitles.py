"""Carries subtitles from a video's own file into another, as plain text where the formats differ.

The formats have ffmpeg's names here: `mov_text` is that of MP4, and `ass` is SubStation Alpha.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fpsim.avio.containers import codec_name
from fpsim.videos.io.containers import stream_labels

_TEXT_CODECS = ("mov_text", "subrip", "text", "ass", "ssa", "webvtt")
# The format to which each muxer's subtitles are converted, if it cannot take them as they are.
_MUXER_CODECS = {"mp4": "mov_text", "mov": "mov_text", "matroska": "subrip", "webm": "webvtt"}
_MILLISECOND = Fraction(1, 1000)

_MOV_TEXT_LENGTH_BYTES = 2  # a packet starts with the length of its text
# The shortest header from which ffmpeg's `mov_text` encoder makes a track's default style.
_DEFAULT_STYLE_HEADER = (
    b"[Script Info]\nScriptType: v4.00+\nPlayResX: 384\nPlayResY: 288\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour\nStyle: Default,Arial,16,&Hffffff\n"
    b"[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
)

_ASS_FIELDS_BEFORE_TEXT = 8  # in a packet, separated by commas
_ASS_LINE_BREAK = re.compile(rb"\\[Nn]")
_ASS_HARD_SPACE = b"\\h"
_STYLE_MARKUP = re.compile(rb"\{\\[^}]*\}|</?(?:[ibu]|font|c)\b[^>]*>")  # such as {\i1} or <i>


@dataclass(frozen=True)
class _OutputStream:
    """A new PyAV stream, and the codec that its packets are converted to, or None to copy them."""

    stream: Any
    converted_to: str | None


def has_bitmap_stream(container: Any) -> bool:
    """Whether any subtitles are pictures, as a disc's are. Only Matroska can hold those."""
    return any(codec_name(stream) not in _TEXT_CODECS for stream in container.streams.subtitles)


def add_streams(source: Any, output: Any, muxer: str) -> Iterator[Any]:
    """Adds a stream now for each of the source's, and returns their packets, read when taken."""
    outputs = {}
    for stream in source.streams.subtitles:
        outputs[stream.index] = _add_stream(stream, output, muxer)
    return _packets(source, outputs)


def _add_stream(original: Any, output: Any, muxer: str) -> _OutputStream:
    codec = codec_name(original)
    muxer_codec = _MUXER_CODECS[muxer]
    can_copy = codec == muxer_codec or (muxer == "matroska" and codec != "mov_text")
    if can_copy:
        stream = output.add_stream_from_template(original, opaque=True)
    elif muxer_codec == "mov_text":
        stream = output.add_stream("mov_text", time_base=_MILLISECOND)
        stream.codec_context.subtitle_header = _DEFAULT_STYLE_HEADER
    else:
        stream = output.add_mux_stream(muxer_codec, time_base=_MILLISECOND)
    stream.metadata.update(stream_labels(original))
    stream.disposition = original.disposition.value
    return _OutputStream(stream, converted_to=None if can_copy else muxer_codec)


def _packets(source: Any, outputs: dict[int, _OutputStream]) -> Iterator[Any]:
    """A new packet for each subtitle. `outputs` are keyed by the index of the source's stream."""
    import av

    if not outputs:  # given no streams, `demux` would read them all
        return
    for original in source.demux(*source.streams.subtitles):
        if original.pts is None:
            continue
        output = outputs[original.stream.index]
        data = _packet_data(original, output.converted_to)
        if not data:
            continue
        packet = av.Packet(data)
        packet.pts = original.pts
        packet.dts = original.pts
        packet.duration = original.duration or 0
        packet.time_base = original.time_base
        packet.is_keyframe = True
        packet.stream = output.stream
        yield packet


def _packet_data(packet: Any, converted_to: str | None) -> bytes:
    """What the new packet holds, or no bytes if the subtitle is empty."""
    if converted_to is None:
        return bytes(packet)
    text = _plain_text(packet)
    if text and converted_to == "mov_text":
        return len(text).to_bytes(_MOV_TEXT_LENGTH_BYTES) + text
    return text


def _plain_text(packet: Any) -> bytes:
    """A subtitle's text without its styling."""
    data = bytes(packet)
    codec = codec_name(packet.stream)
    if codec == "mov_text":
        length = int.from_bytes(data[:_MOV_TEXT_LENGTH_BYTES])
        return data[_MOV_TEXT_LENGTH_BYTES : _MOV_TEXT_LENGTH_BYTES + length]
    if codec in ("ass", "ssa"):
        data = data.split(b",", _ASS_FIELDS_BEFORE_TEXT)[-1]
        data = _ASS_LINE_BREAK.sub(b"\n", data)
        data = data.replace(_ASS_HARD_SPACE, b" ")
    return _STYLE_MARKUP.sub(b"", data)
