"""Writes videos to files, a frame at a time, with their sound, subtitles, chapters and credits."""

import heapq
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from fractions import Fraction
from math import floor
from typing import Any, BinaryIO

from fpsim.avio.containers import open_output
from fpsim.avio.covers import stored_covers
from fpsim.support.memory import trim_heap
from fpsim.videos.io.containers import open_video, timecode_of
from fpsim.videos.io.writing import (
    covers_and_fonts,
    frame_encoding,
    side_data,
    sound_encoding,
    subtitles,
)
from fpsim.videos.io.writing.profiles import Encoding, usual_encoding
from fpsim.videos.origin import Origin
from fpsim.videos.video import Video

# These hold chapters, a timecode and an orientation, and can start decoding before time 0.
FULL_FEATURED_MUXERS = ("mp4", "mov", "matroska", "webm")
_MUXER_OPTIONS = {
    "mp4": {"strict": "unofficial"},  # ffmpeg counts the boxes of 360-degree video as that
    "mov": {"strict": "unofficial"},
}


def write(
    video: Video,
    file: BinaryIO,
    extension: str,
    quality: float | None,
    tags: dict[str, Any] | None = None,
    codec: str | None = None,
) -> None:
    """Encodes a video, with the format's own encoder unless `codec` names another.

    `quality` is a CRF, and `tags` are those that `tags.read` gave.
    """
    write_as(video, file, usual_encoding(video, extension, quality, codec), tags or {})


def write_as(video: Video, file: BinaryIO, encoding: Encoding, tags: dict[str, Any]) -> None:
    """Like `write`, in any encoding. The earliest of the picture and the sound starts at 0."""
    trim_heap()  # at 1080p, what earlier encoders have freed would add up to 100 MB to the peak
    zero_ticks = earliest_ticks(video)
    zero_seconds = zero_ticks * video.tick

    def add_encoders(output: Any, source: Any) -> list[Iterator[Any]]:
        template = side_data.template_for_flags(video, source, encoding.muxer, encoding.codec)
        packets = [frame_encoding.add_stream(output, video, encoding, template, zero_ticks)]
        for track, own_format in zip(video.sound(), encoding.tracks, strict=False):
            packets.append(
                sound_encoding.add_stream(output, track, own_format, float(zero_seconds))
            )
        return packets

    write_streams(video.origin, file, encoding.muxer, tags, zero_seconds, add_encoders)


def write_streams(
    origin: Origin | None,
    file: BinaryIO,
    muxer: str,
    tags: dict[str, Any],
    zero_seconds: Fraction,
    add_picture_and_sound: Callable[[Any, Any], list[Iterator[Any]]],
) -> None:
    """Writes a picture and its sound, with all else that a copy takes from the original.

    Args:
        origin: The original's file, if there is one.
        file: The output.
        muxer: Its container format.
        tags: Its credits.
        zero_seconds: The time on the original's clock at which it starts.
        add_picture_and_sound: Takes PyAV's containers of the output and of the original. It adds
            the streams, and returns the packets of each.
    """
    options = dict(_MUXER_OPTIONS.get(muxer, {}))
    if muxer in (*FULL_FEATURED_MUXERS, "avi"):
        options["avoid_negative_ts"] = "disabled"
    with ExitStack() as stack:
        source: Any = stack.enter_context(open_video(origin.open)) if origin else None
        output = stack.enter_context(open_output(file, muxer, options))
        output.metadata.update({name: text for name, text in tags.items() if isinstance(text, str)})

        # All streams must be added before the first packet is made.
        packet_sources = add_picture_and_sound(output, source)
        if origin:
            cues = subtitles.add_streams(source, output, muxer, origin.clock, zero_seconds)
            packet_sources.append(cues)
            covers_and_fonts.add_fonts(source, output, muxer)
            output.set_chapters(_chapters(source, zero_seconds))
            if timecode := timecode_of(source):
                output.streams[0].metadata["timecode"] = timecode
        covers = [data for data, _ in stored_covers(tags)]
        packet_sources.append(covers_and_fonts.add_covers(output, muxer, covers))
        output.start_encoding()
        for packet in heapq.merge(*packet_sources, key=decoding_seconds):
            if muxer == "avi" and packet.pts + packet.duration <= 0:
                continue  # an audio encoder's lead-in, which AVI would play and so delay the sound
            output.mux(packet)


def earliest_ticks(video: Video) -> int:
    """When the first stream starts, on the video's clock."""
    sound_starts = [floor(round(track.start / video.tick, 3)) for track in video.sound()]
    return min([int(video.ticks[0]), *sound_starts])


def _chapters(source: Any, zero_seconds: Fraction) -> list[dict[str, Any]]:
    """The source's chapters on the copy's clock. Of their tags they keep only the title."""
    chapters = []
    for chapter in source.chapters():
        zero = round(zero_seconds / chapter["time_base"])
        titles = {key: text for key, text in chapter["metadata"].items() if key.lower() == "title"}
        times = {edge: max(chapter[edge] - zero, 0) for edge in ("start", "end")}
        chapters.append(chapter | times | {"metadata": titles})
    return chapters


def decoding_seconds(packet: Any) -> float:
    """By which packets are interleaved. As a `Fraction` it would take most of a splice's time."""
    time_base = packet.time_base
    return (packet.dts or 0) * time_base.numerator / time_base.denominator
