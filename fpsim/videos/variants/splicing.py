"""Joins stored segments into an ordinary file. Nothing is encoded."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import require
from fpsim.medium.variants import SegmentAddress, SegmentSource
from fpsim.videos.io import files
from fpsim.videos.io.writing import losses, side_data
from fpsim.videos.io.writing.encoding import write_streams
from fpsim.videos.io.writing.frame_encoding import with_full_length
from fpsim.videos.io.writing.profiles import PROFILES, usual_encoding
from fpsim.videos.variants.header import (
    TrackFacts,
    VideoFacts,
    add_streams,
    open_template,
    packets_of,
)
from fpsim.videos.variants.sound_encoding import PACKET_SAMPLES
from fpsim.videos.video import Video

_EXTENSIONS = ("mp4", "mov", "mkv")  # whose containers hold H.264, H.265 and AAC


def check_writable(host: Video, extension: str, quality: float | None) -> None:
    require(
        extension in _EXTENSIONS and quality is None,
        "this video's variants are encoded already; choose mp4, mov or mkv, and give no quality",
    )
    files.check_holds_subtitles(host, extension)
    frames = host.with_tracks([])  # which spares decoding the sound
    losses.warn_of_losses(frames, usual_encoding(frames, extension, PROFILES["mp4"].default_crf))


def splice(
    host: Video,
    source: SegmentSource,
    word: np.ndarray,
    file: BinaryIO,
    extension: str,
    tags: dict[str, Any],
) -> None:
    """Subtitles, chapters and flags come from the host's own file, as in any copy."""
    facts = VideoFacts.of(source.header)
    muxer = PROFILES[extension].muxer

    def stored_packets(number: int, stream: Any) -> Iterator[Any]:
        time_base = facts.time_base(number)
        for segment, variant in enumerate(word.tolist()):
            encoded = source.read(SegmentAddress(number, segment, variant))
            yield from packets_of(encoded, stream, time_base)

    def add_picture_and_sound(output: Any, original: Any) -> list[Iterator[Any]]:
        picture = _add_picture(output, template, facts, host, original)
        ticks = host.ticks - facts.zero
        packets = [with_full_length(stored_packets(0, picture), ticks, muxer)]
        for number, track in enumerate(facts.tracks, 1):
            (stream,) = add_streams(output, template, facts, [number])
            packets.append(_without_filling(stored_packets(number, stream), track))
        return packets

    with open_template(source.header) as template:
        write_streams(host.origin, file, muxer, tags, facts.zero_seconds, add_picture_and_sound)


def _add_picture(output: Any, template: Any, facts: VideoFacts, host: Video, original: Any) -> Any:
    """A stream keeps a 360-degree or stereoscopic flag only if it is modelled on the original's."""
    encoded = template.streams[0].codec_context
    encoder = "libx264" if encoded.name == "h264" else "libx265"
    flagged = side_data.template_for_flags(host, original, output.format.name, encoder)
    if flagged is None:
        return add_streams(output, template, facts, [0])[0]
    stream = output.add_stream_from_template(flagged, opaque=True)
    stream.time_base = facts.time_base(0)
    for name in ("extradata", "width", "height", "pix_fmt"):
        setattr(stream.codec_context, name, getattr(encoded, name))
    return stream


def _without_filling(packets: Iterator[Any], track: TrackFacts) -> Iterator[Any]:
    """Leaves out the silence before and after a track, which only streaming needs."""
    for packet in packets:
        if track.start - PACKET_SAMPLES <= packet.pts < track.stop:
            packet.duration = min(packet.duration, track.stop - packet.pts)
            yield packet
