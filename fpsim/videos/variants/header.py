"""The codecs of a video's variants, and what a file that is joined from them needs to know."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import BaseModel

from fpsim.avio.containers import open_container
from fpsim.medium.variants import EncodedSegment, VariantHeader
from fpsim.videos.io import files
from fpsim.videos.io.containers import DEMUXERS
from fpsim.videos.io.writing import losses, side_data
from fpsim.videos.io.writing.encoding import earliest_ticks, write_as
from fpsim.videos.io.writing.frame_encoding import nominal_frame_rate
from fpsim.videos.io.writing.profiles import Encoding, usual_encoding
from fpsim.videos.io.writing.sound_encoding import fit_to_encoder
from fpsim.videos.video import Video

# Each segment is one group of pictures, and all must have the same parameter sets. The look-ahead
# is shorter than x264's own, which saves memory and costs little in so short a group.
_SEGMENT_PARAMETERS = {
    "libx264": ("keyint=infinite", "scenecut=0", "stitchable=1", "rc-lookahead=12"),
    "libx265": ("keyint=-1", "scenecut=0", "open-gop=0", "info=0"),
}
_TEMPLATE_FRAMES = 3  # with fewer, x265 would have other parameters


class TrackFacts(BaseModel):
    """One soundtrack of the variants. They fill it up with silence to the picture's length.

    Attributes:
        rate: Its sample rate in Hz. The times of its packets are in samples.
        start: The time at which its own sound starts.
        stop: The time at which that ends.
        labels: Its language and its title.
        disposition: ffmpeg's flags for its role.
    """

    rate: int
    start: int
    stop: int
    labels: dict[str, str]
    disposition: int


class VideoFacts(BaseModel):
    """The `facts` of a video's `VariantHeader`.

    Attributes:
        tick: The unit of the picture's times, as a fraction of a second.
        zero: The time on the original's clock at which a copy starts, in ticks.
        tracks: The soundtracks.
    """

    tick: tuple[int, int]
    zero: int
    tracks: list[TrackFacts]

    @classmethod
    def of(cls, header: VariantHeader) -> "VideoFacts":
        return cls.model_validate(header.facts)

    @property
    def zero_seconds(self) -> Fraction:
        return self.zero * Fraction(*self.tick)

    def time_base(self, stream: int) -> Fraction:
        return Fraction(1, self.tracks[stream - 1].rate) if stream else Fraction(*self.tick)


def segment_encoding(host: Video) -> Encoding:
    """That of a usual copy, in closed groups of pictures that can follow each other."""
    encoding = usual_encoding(host, "mp4", None)
    mastering = side_data.mastering_parameters(host, encoding.codec)
    return replace(encoding, parameters=(*_SEGMENT_PARAMETERS[encoding.codec], *mastering))


def at_steady_rate(host: Video, length: int) -> Video:
    """The host's first frames, timed as every segment is for its encoder.

    A variable rate would give each segment other parameter sets.
    """
    tick = 1 / nominal_frame_rate(host)
    return replace(host, ticks=np.arange(length + 1), tick=tick, sound=tuple, origin=None)


def make_header(host: Video) -> VariantHeader:
    encoding = segment_encoding(host)
    files.try_encoding(host, encoding)
    losses.warn_of_lost_speakers(host, encoding)
    losses.warn_if_it_may_not_play(host, encoding)

    moments = [replace(track, start=0.0) for track in files.opening(host).sound()]
    opening = at_steady_rate(host, min(_TEMPLATE_FRAMES, host.length))
    template = io.BytesIO()
    write_as(replace(opening, sound=lambda: moments), template, encoding, {})

    zero = earliest_ticks(host)
    tracks = []
    for track, audio_format in zip(host.sound(), encoding.tracks, strict=True):
        audio = fit_to_encoder(track.audio, audio_format.codec)
        start = round((track.start - zero * host.tick) * audio.rate)
        tracks.append(
            TrackFacts(
                rate=audio.rate,
                start=start,
                stop=start + audio.length,
                labels=track.labels,
                disposition=track.disposition,
            )
        )
    facts = VideoFacts(tick=host.tick.as_integer_ratio(), zero=zero, tracks=tracks)
    return VariantHeader(template.getvalue(), facts.model_dump(mode="json"))


@contextmanager
def open_template(header: VariantHeader) -> Iterator[Any]:
    with open_container(io.BytesIO(header.template), DEMUXERS) as template:
        yield template


def add_streams(output: Any, template: Any, facts: VideoFacts, numbers: Sequence[int]) -> list[Any]:
    """Adds the streams with those numbers to an output, for packets that are encoded already."""
    streams = []
    for number in numbers:
        original = template.streams[number]
        stream = output.add_stream_from_template(original, opaque=True)
        stream.time_base = facts.time_base(number)
        if number:
            stream.metadata.update(facts.tracks[number - 1].labels)
            stream.disposition = facts.tracks[number - 1].disposition
        elif original.sample_aspect_ratio:
            stream.sample_aspect_ratio = original.sample_aspect_ratio
        is_h265 = original.codec_context.name == "hevc"
        if is_h265 and output.format.name != "matroska":
            stream.codec_context.codec_tag = "hvc1"  # Apple's players refuse ffmpeg's default
        streams.append(stream)
    return streams


def packets_of(
    segment: EncodedSegment, stream: Any, time_base: Fraction, delay_seconds: int = 0
) -> Iterator[Any]:
    """PyAV's packets of a segment, for a stream of an output."""
    import av

    delay = round(delay_seconds / time_base)
    data = memoryview(segment.data)
    offset = 0
    for size, pts, dts, duration, is_key in segment.packets.tolist():
        packet = av.Packet(size)
        packet.update(data[offset : offset + size])
        offset += size
        packet.pts = pts + delay
        packet.dts = dts + delay
        packet.duration = duration
        packet.is_keyframe = bool(is_key)
        packet.time_base = time_base
        packet.stream = stream
        yield packet
