"""A video's soundtracks, to and from its file, on the clock of its frames."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from fpsim.errors import require, warn
from fpsim.recordings.audio import check_duration
from fpsim.recordings.io import encoding, speakers
from fpsim.recordings.io.decoding import Decoder, joined, runs_of
from fpsim.videos.io.containers import Opener, labels_of, opened
from fpsim.videos.video import Soundtrack

_GAP = 0.03  # seconds: more than a container's rounding, and less than lips can show
_KILOBITS = {"aac": 128, "libopus": 96}  # for each channel
_PIECE = 2**14  # samples that are encoded at a time, so that streams stay interleaved


def read(opener: Opener, name: str, whole: bool) -> list[Soundtrack]:
    with opened(opener) as container:
        indexes = [stream.index for stream in container.streams.audio]
    return [track for index in indexes if (track := _track(opener, index, name, whole))]


def _track(opener: Opener, index: int, name: str, whole: bool) -> Soundtrack | None:
    with opened(opener) as container:
        stream = container.streams[index]
        frames = Decoder(container, stream).frames() if stream.codec_context else iter(())
        if (first := next(frames, None)) is None:
            require(not whole, f"{name} has a soundtrack that cannot be decoded; save it as AAC")
            warn(f"{name} has a soundtrack that cannot be decoded, which was left out")
            return None
        start = first.time or 0.0
        audio = joined(runs_of(_without_gaps(chain([first], frames), start, name), stream, name))
        return Soundtrack(audio, start, labels_of(stream), int(stream.disposition.value))


def _without_gaps(frames: Iterator[Any], clock: float, name: str) -> Iterator[Any]:
    """Silence fills what a recorder dropped, or all later sound would come early."""
    import av

    for frame in frames:
        check_duration(gap := (frame.time or 0) - clock, name)
        for done in range(0, round(gap * frame.rate) if gap > _GAP else 0, _PIECE):
            count = min(_PIECE, round(gap * frame.rate) - done)
            silence = av.AudioFrame(frame.format.name, frame.layout.name, count)
            for plane in silence.planes:
                plane.update((b"\x80" if "u8" in frame.format.name else b"\0") * plane.buffer_size)
            silence.rate, clock = frame.rate, clock + count / frame.rate
            yield silence
        clock, frame.pts = clock + frame.samples / frame.rate, None
        yield frame


def packets(output: Any, track: Soundtrack, codec: str) -> Iterator[Any]:
    """Adds a stream now, and encodes as its packets are taken."""
    import av

    audio = track.audio
    require(
        audio.channels <= 8, f"a soundtrack of {audio.channels} channels is too many; mix it to 8"
    )
    order = speakers.in_order(speakers.assumed(audio) or ())
    order = order if codec == "flac" else speakers.in_order(speakers.roles(order))
    audio, layout = speakers.rearranged(audio, order), "+".join(order)
    rates = av.Codec(codec, "w").audio_rates or [audio.rate]
    audio = audio.resampled(min((r for r in rates if r >= audio.rate), default=max(rates)))
    if codec == "flac":
        settings: dict[str, Any] = {"format": "s16" if encoding.bits(audio) <= 16 else "s32"}
    else:
        settings = {"bit_rate": min(1000 * _KILOBITS[codec], 4 * audio.rate) * audio.channels}
    stream = output.add_stream(codec, audio.rate, layout=layout, **settings)
    stream.metadata.update(track.labels)
    stream.disposition = track.disposition

    def encoded() -> Iterator[Any]:
        clock = round(track.start * audio.rate)
        for block in map(audio.quantize, audio.blocks()):
            for piece in np.split(block, range(_PIECE, len(block), _PIECE)):
                frame = av.AudioFrame.from_ndarray(np.array(piece).reshape(1, -1), "flt", layout)
                frame.rate, frame.pts, frame.time_base = audio.rate, clock, Fraction(1, audio.rate)
                yield from stream.encode(frame)
                clock += len(piece)
        yield from stream.encode()

    return encoded()
