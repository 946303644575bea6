"""A recording in a report or on a sheet."""

import io
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from fpsim.medium import Spectrum
from fpsim.recordings.audio import Audio
from fpsim.recordings.io import files

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SECONDS_PLAYED, _SECONDS_DRAWN = 6, 30
_BROWSER_RATE = 48_000  # the highest that every browser plays
_DRAWN_COLUMNS = 1500
_FRAME = 1024  # samples in a spectrogram's column


def thumbnail(audio: Audio) -> tuple[str, bytes]:
    start = audio.read(0, min(audio.length, _SECONDS_PLAYED * audio.rate))[:, :2]
    played = Audio.from_array(start, audio.rate).resampled(min(audio.rate, _BROWSER_RATE))
    files.write(played, buffer := io.BytesIO(), "flac", None)
    return "audio/flac", buffer.getvalue()


def excerpt(audio: Audio) -> Audio:
    start = audio.read(0, min(audio.length, _SECONDS_DRAWN * audio.rate))
    return Audio.from_array(start, audio.rate)


def draw(audio: Audio, axes: "Axes", colour: str) -> None:
    step = max(1, audio.length // _DRAWN_COLUMNS)
    pieces = audio.samples[: audio.length // step * step].reshape(-1, step * audio.channels)
    times = np.arange(len(pieces)) * step / audio.rate
    axes.fill_between(times, pieces.min(axis=1), pieces.max(axis=1), color=colour, lw=0.3)
    axes.set(xlabel="Time (s)", ylabel="Amplitude")


def spectrum(audio: Audio) -> Spectrum:
    frames = audio.downmix().read(0, _FRAME * ceil(audio.length / _FRAME)).reshape(-1, _FRAME)
    return Spectrum(
        name="Spectrogram",
        magnitudes=np.abs(fft.rfft(frames * np.hanning(_FRAME))).T,
        extent=(0.0, audio.length / audio.rate, 0.0, audio.rate / 2 / 1000),
        across="Time (s)",
        up="Frequency (kHz)",
    )
