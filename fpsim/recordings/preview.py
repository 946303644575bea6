"""Shows a recording in a report or on an inspection sheet."""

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

_SECONDS_PLAYED = 6
_SECONDS_DRAWN = 30
_BROWSER_RATE = 48_000  # Hz: the highest that every browser plays
_WAVEFORM_COLUMNS = 1500
_SPECTROGRAM_FRAME = 1024  # samples


def thumbnail(audio: Audio) -> tuple[str, bytes]:
    """The MIME type and the bytes of the first seconds, in at most two channels."""
    samples = _first_seconds(audio, _SECONDS_PLAYED)[:, :2]
    played = Audio.from_array(samples, audio.rate).resampled(min(audio.rate, _BROWSER_RATE))
    buffer = io.BytesIO()
    files.write(played, buffer, "flac", None)
    return "audio/flac", buffer.getvalue()


def excerpt(audio: Audio) -> Audio:
    """As much of the start as an inspection sheet shows."""
    return Audio.from_array(_first_seconds(audio, _SECONDS_DRAWN), audio.rate)


def draw(audio: Audio, axes: "Axes", colour: str) -> None:
    """Draws the waveform, as the range of the samples in each column."""
    samples_per_column = max(1, audio.length // _WAVEFORM_COLUMNS)
    length = audio.length // samples_per_column * samples_per_column
    columns = audio.samples[:length].reshape(-1, samples_per_column * audio.channels)
    times = np.arange(len(columns)) * samples_per_column / audio.rate
    axes.fill_between(times, columns.min(axis=1), columns.max(axis=1), color=colour, lw=0.3)
    axes.set(xlabel="Time (s)", ylabel="Amplitude")


def spectrum(audio: Audio) -> Spectrum:
    """The spectrogram of the downmix, from Hann windows that do not overlap."""
    length = _SPECTROGRAM_FRAME * ceil(audio.length / _SPECTROGRAM_FRAME)
    frames = audio.downmix().read(0, length).reshape(-1, _SPECTROGRAM_FRAME)
    return Spectrum(
        name="Spectrogram",
        magnitudes=np.abs(fft.rfft(frames * np.hanning(_SPECTROGRAM_FRAME))).T,
        extent=(0.0, audio.length / audio.rate, 0.0, audio.rate / 2 / 1000),
        across="Time (s)",
        up="Frequency (kHz)",
    )


def _first_seconds(audio: Audio, seconds: int) -> np.ndarray:
    return audio.read(0, min(audio.length, seconds * audio.rate))
