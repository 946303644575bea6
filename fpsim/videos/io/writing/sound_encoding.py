"""Writes a video's soundtracks."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from fpsim.avio.audio_encoding import AudioEncoder, AudioFormat
from fpsim.errors import InputError
from fpsim.recordings.audio import Audio
from fpsim.recordings.io import speakers
from fpsim.recordings.io.encoding import codec_settings, resample_to_allowed_rate
from fpsim.videos.video import Soundtrack

_KBPS_PER_CHANNEL = {"aac": 128, "libopus": 96}  # as for a recording's copies
_MAX_BITS_PER_SAMPLE = 4  # lowers those bit rates where the sample rate is low
# Settings that every encoder of soundtracks takes.
_TRIAL_RATE_HZ = 48_000
_TRIAL_BIT_RATE = 192_000


def usual_format(audio: Audio, codec: str) -> AudioFormat:
    """That encoder at its default bit rate, if it has one."""
    if codec not in _KBPS_PER_CHANNEL:
        return AudioFormat(codec)
    channel_bit_rate = min(1000 * _KBPS_PER_CHANNEL[codec], _MAX_BITS_PER_SAMPLE * audio.rate)
    return AudioFormat(codec, channel_bit_rate * audio.channels)


def add_stream(
    output: Any, track: Soundtrack, audio_format: AudioFormat, zero_seconds: float
) -> Iterator[Any]:
    """Adds a stream to the output now, and returns its packets, which are encoded when taken.

    `zero_seconds` is the time on the track's clock at which the output starts.
    """
    audio = fit_to_encoder(track.audio, audio_format.codec)
    assert audio.speakers
    settings = codec_settings(audio, audio_format)
    encoder = AudioEncoder(output, audio_format.codec, audio.rate, audio.speakers, **settings)
    encoder.stream.metadata.update(track.labels)
    encoder.stream.disposition = track.disposition
    first_sample = round((track.start - zero_seconds) * audio.rate)
    return encoder.packets(map(audio.quantize, audio.blocks()), first_sample)


def fit_to_encoder(audio: Audio, codec: str) -> Audio:
    """The sound at a rate and in a layout that the encoder takes."""
    import av

    audio = speakers.spread_over(audio, encodable_layout(audio, codec))
    return resample_to_allowed_rate(audio, av.Codec(codec, "w").audio_rates or [audio.rate])


def encodable_layout(audio: Audio, codec: str) -> speakers.Speakers:
    """The sound's own layout, or else the smallest usual one that has all its speakers."""
    for layout in speakers.candidate_layouts(audio, codec):
        if _takes_layout(codec, layout):
            return layout
    raise InputError(
        f"{codec.removeprefix('lib')} cannot hold a soundtrack with these {audio.channels} "
        "channels; mix it to stereo, 5.1 or 7.1"
    )


@cache
def _takes_layout(codec: str, layout: speakers.Speakers) -> bool:
    """Encoders have more limits than they list, so the only sure test is to open one."""
    import av

    encoder: Any = av.Codec(codec, "w")
    context: Any = av.CodecContext.create(codec, "w")
    context.layout = "+".join(layout)
    context.format = encoder.audio_formats[0]
    context.sample_rate = _TRIAL_RATE_HZ
    context.bit_rate = _TRIAL_BIT_RATE
    try:
        context.open()
    except av.FFmpegError:
        return False
    return True
