"""Carries subtitles from a video's own file into another, as text where the formats differ."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from fpsim.videos.io.containers import labels_of

_TEXT = ("mov_text", "subrip", "text", "ass", "ssa", "webvtt")
_WRITTEN = {"mp4": "mov_text", "mov": "mov_text", "matroska": "subrip", "webm": "webvtt"}
_ASS_FIELDS = 8  # before a line's text
# The least header from which ffmpeg's encoder makes a track's default style.
_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\nPlayResX: 384\nPlayResY: 288\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour\nStyle: Default,Arial,16,&Hffffff\n"
    b"[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
)
_MILLISECOND = Fraction(1, 1000)


def _codec(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name) if stream.codec_context else "unknown"


def are_pictures(source: Any) -> bool:
    """As a disc's are. Only Matroska can hold those."""
    return any(_codec(stream) not in _TEXT for stream in source.streams.subtitles)


def packets(source: Any, output: Any, kind: str) -> Iterator[Any]:
    """Adds a stream for each of the source's now, and reads them as packets are taken."""
    import av

    streams = {}
    for old in source.streams.subtitles:
        copied = _codec(old) == _WRITTEN[kind] or (kind == "matroska" and _codec(old) != "mov_text")
        if copied:
            new = output.add_stream_from_template(old, opaque=True)
        elif _WRITTEN[kind] == "mov_text":
            new = output.add_stream("mov_text", time_base=_MILLISECOND)
            new.codec_context.subtitle_header = _STYLE
        else:
            new = output.add_mux_stream(_WRITTEN[kind], time_base=_MILLISECOND)
        new.metadata.update(labels_of(old))
        new.disposition = old.disposition.value
        streams[old.index] = new, copied

    def carried() -> Iterator[Any]:
        for old in source.demux(*source.streams.subtitles) if streams else ():
            new, copied = streams[old.stream.index]
            if old.pts is None or not (data := bytes(old) if copied else _text(old)):
                continue
            if not copied and _WRITTEN[kind] == "mov_text":
                data = len(data).to_bytes(2) + data
            packet = av.Packet(data)
            packet.pts, packet.dts, packet.duration = old.pts, old.pts, old.duration or 0
            packet.time_base, packet.is_keyframe, packet.stream = old.time_base, True, new
            yield packet

    return carried()


def _text(packet: Any) -> bytes:
    """Without its styling."""
    data, codec = bytes(packet), _codec(packet.stream)
    if codec == "mov_text":
        return data[2 : 2 + int.from_bytes(data[:2])]
    if codec in ("ass", "ssa"):
        data = re.sub(rb"\\[Nn]", b"\n", data.split(b",", _ASS_FIELDS)[-1]).replace(b"\\h", b" ")
    return re.sub(rb"\{\\[^}]*\}|</?(?:[ibu]|font|c)\b[^>]*>", b"", data)
