"""Carries subtitles from a video's own file into another, as plain text where the formats differ.

Those that record a camera's position are left out. The formats have ffmpeg's names here: `mov_text`
is that of MP4, and `ass` is SubStation Alpha.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from fpsim.avio.clock import Clock
from fpsim.avio.containers import codec_name
from fpsim.videos.io.containers import lower_case_tags, stream_labels
from fpsim.videos.io.writing.telemetry import is_telemetry

_TEXT_CODECS = ("mov_text", "subrip", "text", "ass", "ssa", "webvtt")
# The format to which each muxer's subtitles are converted, if it cannot take them as they are.
_MUXER_CODECS = {"mp4": "mov_text", "mov": "mov_text", "matroska": "subrip", "webm": "webvtt"}
_BITMAP_CODECS = ("hdmv_pgs_subtitle", "dvd_subtitle", "dvb_subtitle")
# Subtitles that are not text are only ever copied, and these muxers take them.
_MUXERS_OF_OTHER_CODECS = {
    "hdmv_pgs_subtitle": ("matroska",),
    "dvd_subtitle": ("matroska", "mp4"),
    "dvb_subtitle": ("matroska", "mpegts"),
    "eia_608": ("mov",),
}
_MILLISECOND = Fraction(1, 1000)

_MOV_TEXT_LENGTH_BYTES = 2  # a packet starts with the length of its text
_MOV_TEXT_STYLE_BOXES = (b"styl", b"hlit", b"hclr", b"krok", b"tbox", b"blnk", b"twrp")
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


class Cue(NamedTuple):
    """One subtitle as plain text, with its times in seconds."""

    start: float
    end: float
    text: str


class TextTrack(NamedTuple):
    """One track of subtitles as plain text, with its language and title."""

    labels: dict[str, str]
    cues: list[Cue]


def text_tracks(source: Any, clock: Clock, zero_seconds: Fraction) -> list[TextTrack]:
    """The subtitles that are text, on the clock of an output that starts at `zero_seconds`."""
    packets = _read_cues(source)
    tracks = []
    for stream in source.streams.subtitles:
        own_packets = packets[stream.index]
        if codec_name(stream) not in _TEXT_CODECS or _is_telemetry(stream, own_packets):
            continue
        cues = []
        for packet in own_packets:
            start = packet.pts * packet.time_base + clock.offset_at(packet.pos or 0) - zero_seconds
            end = start + (packet.duration or 0) * packet.time_base
            text = _plain_text(packet).decode(errors="replace")
            if text and end > 0:
                cues.append(Cue(float(max(start, 0)), float(end), text))
        tracks.append(TextTrack(stream_labels(stream), cues))
    return tracks


def has_bitmap_stream(container: Any) -> bool:
    """Whether any subtitles are pictures, as a disc's are. Only Matroska holds them all."""
    return any(codec_name(stream) in _BITMAP_CODECS for stream in container.streams.subtitles)


def describe_losses(source: Any, muxer: str) -> Iterator[str]:
    """Names the subtitles that a copy lacks, or that lose their styling."""
    cues = _read_cues(source)
    for stream in source.streams.subtitles:
        codec = codec_name(stream)
        if _is_telemetry(stream, cues[stream.index]):
            yield "a track of subtitles that records a camera's position or other data"
        elif not _can_hold(muxer, codec):
            remedy = "; mov keeps it" if _can_hold("mov", codec) else ""
            yield f"a track of subtitles or captions in the format {codec}{remedy}"
        elif _loses_styling(stream, cues[stream.index], muxer):
            yield "the styling of its subtitles; --format same keeps it"


def add_streams(
    source: Any, output: Any, muxer: str, clock: Clock, zero_seconds: Fraction
) -> Iterator[Any]:
    """Adds a stream now for each that is kept, and returns their packets, which are read now.

    `zero_seconds` is the time on the source's clock at which the output starts.
    """
    cues = _read_cues(source)
    packets = []
    for stream in source.streams.subtitles:
        own_cues = cues[stream.index]
        if _can_hold(muxer, codec_name(stream)) and not _is_telemetry(stream, own_cues):
            new_stream = _add_stream(stream, output, muxer)
            for cue in own_cues:
                shift = clock.offset_at(cue.pos or 0) - zero_seconds
                packets.append(_new_packet(cue, new_stream, round(shift / cue.time_base)))
    kept = [packet for packet in packets if packet is not None]
    return iter(sorted(kept, key=lambda packet: packet.pts * packet.time_base))


def _can_hold(muxer: str, codec: str) -> bool:
    if codec in _TEXT_CODECS:
        return muxer in _MUXER_CODECS
    return muxer in _MUXERS_OF_OTHER_CODECS.get(codec, ())


def _read_cues(source: Any) -> dict[int, list[Any]]:
    """The packets of each stream of subtitles, by its index. The source must not have been read."""
    streams = source.streams.subtitles
    cues: dict[int, list[Any]] = {stream.index: [] for stream in streams}
    if streams:  # given none, `demux` would read all streams
        for packet in source.demux(*streams):
            if packet.size and packet.pts is not None:
                cues[packet.stream.index].append(packet)
    return cues


def _is_telemetry(stream: Any, cues: list[Any]) -> bool:
    texts = map(_plain_text, cues if codec_name(stream) in _TEXT_CODECS else ())
    handler_name = lower_case_tags(stream).get("handler_name", "")
    return is_telemetry(handler_name, [text.decode(errors="replace") for text in texts if text])


def _loses_styling(stream: Any, cues: list[Any], muxer: str) -> bool:
    """SubStation Alpha has styles in its header. The other formats have them only in their cues."""
    codec = codec_name(stream)
    if _can_copy(codec, muxer):
        return False
    if codec == "mov_text":
        return any(box in bytes(cue) for cue in cues for box in _MOV_TEXT_STYLE_BOXES)
    return codec in ("ass", "ssa") or any(_STYLE_MARKUP.search(bytes(cue)) for cue in cues)


def _can_copy(codec: str, muxer: str) -> bool:
    """Whether subtitles that the muxer can hold go into it without being converted."""
    if codec not in _TEXT_CODECS:
        return True
    return codec == _MUXER_CODECS[muxer] or (muxer == "matroska" and codec != "mov_text")


def _add_stream(original: Any, output: Any, muxer: str) -> _OutputStream:
    codec = codec_name(original)
    muxer_codec = _MUXER_CODECS.get(muxer, codec)
    can_copy = _can_copy(codec, muxer)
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


def _new_packet(cue: Any, output: _OutputStream, shift_ticks: int) -> Any | None:
    """The cue at its new time. It is None if it is empty, or ends before the output starts."""
    import av

    data = _packet_data(cue, output.converted_to)
    start = cue.pts + shift_ticks
    end = start + (cue.duration or 0)
    if not data or (start < 0 and end <= 0):
        return None
    packet = av.Packet(data)
    packet.pts = packet.dts = max(start, 0)
    packet.duration = end - packet.pts
    packet.time_base = cue.time_base
    packet.is_keyframe = True
    packet.stream = output.stream
    return packet


def _packet_data(packet: Any, converted_to: str | None) -> bytes:
    """What the new packet holds, or no bytes if the subtitle is empty."""
    if converted_to is None and codec_name(packet.stream) == "mov_text":
        return _without_trailing_data(bytes(packet))
    if converted_to is None:
        return bytes(packet)
    text = _plain_text(packet)
    if text and converted_to == "mov_text":
        return len(text).to_bytes(_MOV_TEXT_LENGTH_BYTES) + text
    return text


def _without_trailing_data(data: bytes) -> bytes:
    """A packet of `mov_text` with its text and its styles. Some cameras put a position after it."""
    end = _MOV_TEXT_LENGTH_BYTES + int.from_bytes(data[:_MOV_TEXT_LENGTH_BYTES])
    while data[end + 4 : end + 8] in _MOV_TEXT_STYLE_BOXES:  # each starts with its length
        end += max(int.from_bytes(data[end : end + 4]), 8)
    return data[:end]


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
