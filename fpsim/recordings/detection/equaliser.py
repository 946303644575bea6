"""Measures the gain and equalisation between the host and a suspect on its time line."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from fpsim.extraction.correlator import TINY
from fpsim.formats.v1.recordings import RecordingLayout
from fpsim.recordings.audio import Audio

_FINER = 8  # samples in a segment, over the carrier's hop
_FEWEST_SEGMENTS, _MOST_SEGMENTS = 16, 1000  # fewer cannot measure a response's own error
_FIRST_SEGMENTS = 160  # a change that so many miss leaves a tenth as much as the noise
_SIGNIFICANT = 16  # squared standard errors
_EXACT = 1e-6  # a response within a thousandth of the gain does not differ from it
_FLAT = 0.05  # of the band may differ, and the response still count as one gain
_AUDIBLE_CHANGE, _AUDIBLE_SHARE = 0.2, 0.1  # about 2 dB, over a tenth of the band
_FADE_STEPS = 20
_FADE_SHOWS = 1e-4  # of the suspect's power: less is no fade, however well it fits
_FULL_LEVEL = 0.75  # the quantile of the segments' gains that counts as unfaded


@dataclass(frozen=True, eq=False)
class Equaliser:
    """A frequency response, split into a phase to take off the suspect and a size for the host.

    `response` has a complex value for each frequency of a segment. It is None, which leaves one
    plain gain, unless the data contradict that.
    """

    gain: float
    response: np.ndarray | None
    band: slice  # the frequencies that carry the mark

    @property
    def gains(self) -> np.ndarray | np.float32:
        """The size of the response in each of the carrier's bins."""
        if self.response is None:
            return np.float32(abs(self.gain))
        sizes = np.abs(self.response[self.band]).reshape(-1, _FINER // 2)
        return sizes.mean(axis=1).astype(np.float32)

    @property
    def audible(self) -> bool:
        if self.response is None:
            return False
        changed = np.abs(self.response[self.band] - self.gain) > _AUDIBLE_CHANGE * abs(self.gain)
        return bool(changed.mean() > _AUDIBLE_SHARE)

    def on_suspect(self, suspect: Audio) -> Audio:
        if self.response is None:
            return _scaled(suspect, -1 if self.gain < 0 else 1)
        return _filtered(suspect, np.exp(-1j * np.angle(self.response)))

    def on_host(self, host: Audio) -> Audio:
        if self.response is None:
            return _scaled(host, abs(self.gain))
        return _filtered(host, np.abs(self.response))


def unchanged(layout: RecordingLayout) -> Equaliser:
    return Equaliser(1.0, None, band=slice(layout.low * _FINER // 2, layout.high * _FINER // 2))


def fit_equaliser(
    suspect: Audio, reference: Audio, span: tuple[int, int], layout: RecordingLayout
) -> Equaliser:
    """From segments spread over the samples in `span`. Both recordings are mono."""
    segments = int(np.clip(2 * (span[1] - span[0]) // (_FINER * layout.hop), 1, _MOST_SEGMENTS))
    if segments > 2 * _FIRST_SEGMENTS:
        quick = _fit(suspect, reference, span, layout, _FIRST_SEGMENTS)
        if quick.response is None and quick.gain == 1:
            return quick
    return _fit(suspect, reference, span, layout, segments)


def _fit(
    suspect: Audio, reference: Audio, span: tuple[int, int], layout: RecordingLayout, count: int
) -> Equaliser:
    (first, last), size = span, _FINER * layout.hop
    starts = np.linspace(first, max(first, last - size), count).astype(int).tolist()
    window = np.hanning(size).astype(np.float32)
    x, y = (
        fft.rfft([audio.read(start, start + size)[:, 0] * window for start in starts])
        for audio in (reference, suspect)
    )
    response, variance, power = _regression(x * _levels(x, y)[:, None], y)

    band = unchanged(layout).band
    shares = power[band] / power[band].sum()
    gain = float(response[band].real @ shares)
    if (gain - 1) ** 2 < _SIGNIFICANT * (variance[band] @ shares**2):
        gain = 1.0
    differs = np.abs(response - gain) ** 2 > _SIGNIFICANT * variance + _EXACT * gain**2
    if count < _FEWEST_SEGMENTS or differs[band].mean() < _FLAT:
        return Equaliser(gain=gain, response=None, band=band)
    # Phases fitted to mere noise would line up with the pilot in any file.
    present = np.abs(response) ** 2 > _SIGNIFICANT * variance
    response = np.where(present, response, np.where(differs, 0, gain))
    return Equaliser(gain=gain, response=response, band=band)


def _regression(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For spectra of segments x frequencies: y over x, its variance, and the power of x."""
    powers = np.abs(x) ** 2
    power = powers.sum(axis=0, dtype=float) + TINY
    response = (y * x.conj()).sum(axis=0) / power
    return response, (powers * np.abs(y - response * x) ** 2).sum(axis=0) / power**2, power


def _levels(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each segment's own gain if there is a fade, which would else pass for equalisation."""
    cross, powers = y * x.conj(), np.abs(x) ** 2
    levels = even = np.ones(len(x), np.float32)
    total, misses = float(np.sum(np.abs(y) ** 2, dtype=float)), []
    for _ in range(_FADE_STEPS):  # alternating least squares
        response = levels @ cross / (levels**2 @ powers + TINY)
        energies = powers @ np.abs(response) ** 2
        misses.append(total - float(levels**2 @ energies))
        levels = (cross @ response.conj()).real / (energies + TINY)
    if misses[0] - 2 * misses[-1] <= _FADE_SHOWS * total:  # a fade must halve the miss
        return even
    return levels / (np.quantile(np.abs(levels), _FULL_LEVEL) + TINY)


def _scaled(audio: Audio, gain: float) -> Audio:
    return replace(audio, source=lambda start, stop: audio.read(start, stop) * gain)


def _filtered(audio: Audio, response: np.ndarray) -> Audio:
    taps = fft.fftshift(fft.irfft(response))
    taps = (taps * np.hanning(len(taps) + 1)[:-1]).astype(np.float32)

    def source(start: int, stop: int) -> np.ndarray:
        padded = audio.read(start - len(taps) // 2, stop + len(taps) // 2)[:, 0]
        size = fft.next_fast_len(len(padded), real=True)
        whole = fft.irfft(fft.rfft(padded, size) * fft.rfft(taps, size), size)
        return whole[len(taps) : len(padded), None]

    return replace(audio, source=source)
