"""Recordings to and from files, and what each format can hold."""

import io
from dataclasses import replace

import numpy as np

from fpsim.errors import InputError, require, warn
from fpsim.recordings.audio import FLOATS, Audio, check_duration
from fpsim.recordings.io import encoding, mp3, speakers
from fpsim.recordings.io.decoding import OPUS_RATES, read
from fpsim.recordings.io.encoding import FORMATS, LOSSY, write

__all__ = [
    "FORMATS", "check_writable", "lossless_extension", "read", "recompress",
    "write",
]  # fmt: skip

_AAC_RATES = (7350, *mp3.RATES, 64000, 88200, 96000)
_RATES = {"opus": OPUS_RATES, "mp3": mp3.RATES, "m4a": _AAC_RATES}
_MOST_CHANNELS = {"flac": 8, "mp3": 2, "m4a": 8, "ogg": 255, "opus": 255}
_HIGHEST_VORBIS_RATE = 192_000  # libvorbis crashes above 200,000
_TRIAL_FRAMES = 4096
_UNCOMPRESSED = ("WAV", "WAVEX", "RF64", "W64", "CAF", "AU")


def lossless_extension(audio: Audio) -> str:
    """AIFF stays AIFF and other plain samples become WAV. The rest become FLAC, if it can be."""
    own = "aiff" if audio.format == "AIFF" else "wav" if audio.format in _UNCOMPRESSED else "flac"
    if own == "wav" or (own == "flac" and (audio.subtype in FLOATS or audio.subtype == "PCM_32")):
        return "wav"
    try:
        _check_format(audio, own, None)
    except InputError:
        return "wav"
    return own


def check_writable(audio: Audio, extension: str, quality: float | None) -> None:
    """Refuses what the format cannot hold, and warns of what it will change."""
    kept = _check_format(audio, extension, quality)
    if (
        quality is not None
        and (used := encoding.quality_used(audio, extension, quality)) != quality
    ):
        warn(f"MP3 has no rate of {quality:g} kbit/s, so {used:g} was used")
    before, after = encoding.bits(audio), encoding.bits(kept)
    if extension not in LOSSY and after < before:
        warn(f"{extension} keeps {after} of the {before} bits; wav keeps all")


def _check_format(audio: Audio, extension: str, quality: float | None) -> Audio:
    """Returns a moment of silence, written in that format and read back."""
    check_duration(audio.length / audio.rate, "the result")
    no_rate = f"{extension} cannot hold a rate of {audio.rate} Hz; choose wav, or resample first"
    require(audio.rate in _RATES.get(extension, [audio.rate]), no_rate)
    require(extension != "ogg" or audio.rate <= _HIGHEST_VORBIS_RATE, no_rate)
    require(
        audio.channels <= _MOST_CHANNELS.get(extension, audio.channels),
        f"{extension} cannot hold {audio.channels} channels; choose wav",
    )
    require(
        FORMATS[extension] != "AIFF" or not encoding.needs_wide_sizes(audio),
        "AIFF cannot hold more than 4 GB; choose wav or flac",
    )
    if quality is not None:
        low, high = encoding.quality_range(audio, extension)
        unit = "" if extension == "ogg" else " kbit/s"
        require(low <= quality <= high, f"{extension} quality is {low} to {high}{unit} here")
    layout = " ".join(audio.speakers or ())
    no_layout = f"{extension} cannot keep the speakers {layout}; choose wav or flac"
    if audio.speakers and FORMATS[extension] == "OGG":
        require(_alike(audio.speakers, speakers.VORBIS.get(audio.channels)), no_layout)
    kept = _trial(audio, extension, quality)
    if kept is None:
        raise InputError(no_layout if audio.speakers else no_rate)
    require(not audio.speakers or _alike(audio.speakers, kept.speakers), no_layout)
    return kept


def _alike(ours: speakers.Speakers, theirs: speakers.Speakers | None) -> bool:
    return set(speakers.roles(ours)) == set(speakers.roles(theirs or ()))


def _trial(audio: Audio, extension: str, quality: float | None) -> Audio | None:
    """Encoders have more limits than they list, so this asks them."""
    silence = np.zeros((min(_TRIAL_FRAMES, audio.rate), audio.channels), np.float32)
    moment = replace(audio, source=lambda start, stop: silence[start:stop], length=len(silence))
    try:
        return _through(moment, extension, quality)
    except (RuntimeError, ValueError, OSError, NotImplementedError):
        return None


def _through(audio: Audio, extension: str, quality: float | None) -> Audio | None:
    write(audio, buffer := io.BytesIO(), extension, quality)
    return read(buffer, "the compressed recording")


def recompress(audio: Audio, extension: str, quality: float) -> Audio:
    """The recording after being saved in a lossy format, at a rate that it takes, and opened."""
    rates = sorted(_RATES.get(extension, [min(audio.rate, _HIGHEST_VORBIS_RATE)]))
    audio = audio.resampled(min((r for r in rates if r >= audio.rate), default=rates[-1]))
    check_writable(audio, extension, quality)
    decoded = _through(audio, extension, quality)
    if decoded is None:
        raise InputError(f"the recording is too short for {extension}; use a longer one")
    return decoded
