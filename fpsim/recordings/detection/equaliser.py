"""Measures the gain and the frequency response between the host and an aligned suspect.

The response is the least-squares estimate from the spectra of many windowed segments: their
cross-spectrum over the host's power spectrum.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingLayout

_SEGMENT_HOPS = 8
_FREQUENCIES_PER_BIN = _SEGMENT_HOPS // 2  # of a segment's spectrum, in one bin of the MDCT
_FEWEST_SEGMENTS = 16  # fewer cannot measure a response's own error
_MOST_SEGMENTS = 1000
_QUICK_SEGMENTS = 160  # a change that so many miss leaves a tenth as much as the noise

_SIGNIFICANT = 16  # squared standard errors
_SAME_GAIN = 1e-6  # squared: a response within a thousandth of the gain does not differ from it
_FLAT_SHARE = 0.05  # of the band may differ, and the response still count as one gain

# A response is audible if it changes a tenth of the band by about 2 dB.
_AUDIBLE_CHANGE = 0.2
_AUDIBLE_SHARE = 0.1

_FADE_ITERATIONS = 20
_LEAST_FADE = 1e-4  # of the suspect's energy: less is no fade, however well it fits
_UNFADED_QUANTILE = 0.75  # of the segments' gains


@dataclass(frozen=True, eq=False)
class Equaliser:
    """A frequency response. Its phase is taken off the suspect, and its magnitude put on the host.

    Attributes:
        gain: The mean of the response in the marked band. It is negative for inverted polarity.
        response: A complex value for each frequency of a segment. It is None, which leaves the
            plain gain, unless the data contradict that.
        band: The frequencies of a segment that carry the watermark.
    """

    gain: float
    response: np.ndarray | None
    band: slice

    @property
    def bin_gains(self) -> np.ndarray | np.float32:
        """The magnitude of the response in each of the carrier's bins, or one for all."""
        if self.response is None:
            return np.float32(abs(self.gain))
        magnitudes = np.abs(self.response[self.band]).reshape(-1, _FREQUENCIES_PER_BIN)
        return magnitudes.mean(axis=1).astype(np.float32)

    @property
    def audible(self) -> bool:
        """Whether a listener would notice that the response is not flat."""
        if self.response is None:
            return False
        changed = np.abs(self.response[self.band] - self.gain) > _AUDIBLE_CHANGE * abs(self.gain)
        return bool(changed.mean() > _AUDIBLE_SHARE)

    def undo_phase(self, suspect: Audio) -> Audio:
        """The suspect without the response's phase, computed as it is read."""
        if self.response is None:
            return _scaled(suspect, -1 if self.gain < 0 else 1)
        return _filtered(suspect, np.exp(-1j * np.angle(self.response)))

    def apply_magnitude(self, host: Audio) -> Audio:
        """The host with the response's magnitude, computed as it is read."""
        if self.response is None:
            return _scaled(host, abs(self.gain))
        return _filtered(host, np.abs(self.response))


def flat_equaliser(layout: RecordingLayout) -> Equaliser:
    """The equaliser that changes nothing."""
    return Equaliser(gain=1.0, response=None, band=_marked_band(layout))


def fit_equaliser(
    suspect: Audio, host: Audio, span: tuple[int, int], layout: RecordingLayout
) -> Equaliser:
    """Measures the response in a span of samples. Both recordings are mono, and aligned."""
    start, stop = span
    half_overlapping = 2 * (stop - start) // (_SEGMENT_HOPS * layout.hop)
    segments = int(np.clip(half_overlapping, 1, _MOST_SEGMENTS))
    if segments > 2 * _QUICK_SEGMENTS:
        quick = _fit(suspect, host, span, layout, _QUICK_SEGMENTS)
        if quick.response is None and quick.gain == 1:
            return quick
    return _fit(suspect, host, span, layout, segments)


def _marked_band(layout: RecordingLayout) -> slice:
    return slice(layout.low * _FREQUENCIES_PER_BIN, layout.high * _FREQUENCIES_PER_BIN)


def _fit(
    suspect: Audio, host: Audio, span: tuple[int, int], layout: RecordingLayout, segments: int
) -> Equaliser:
    """The simplest model that the segments do not contradict: no change, a gain, or a response."""
    start, stop = span
    size = _SEGMENT_HOPS * layout.hop
    starts = np.linspace(start, max(start, stop - size), segments).astype(int).tolist()
    host_spectra = _segment_spectra(host, starts, size)
    suspect_spectra = _segment_spectra(suspect, starts, size)
    faded_spectra = host_spectra * _fade_gains(host_spectra, suspect_spectra)[:, None]
    response, variance, power = _regression(faded_spectra, suspect_spectra)

    band = _marked_band(layout)
    shares = power[band] / power[band].sum()
    gain = float(response[band].real @ shares)
    gain_variance = variance[band] @ shares**2
    if (gain - 1) ** 2 < _SIGNIFICANT * gain_variance:
        gain = 1.0
    differs = np.abs(response - gain) ** 2 > _SIGNIFICANT * variance + _SAME_GAIN * gain**2
    if segments < _FEWEST_SEGMENTS or differs[band].mean() < _FLAT_SHARE:
        return Equaliser(gain=gain, response=None, band=band)

    # Phases fitted to mere noise would line up with the pilot in any file.
    measurable = np.abs(response) ** 2 > _SIGNIFICANT * variance
    fallback = np.where(differs, 0, gain)
    return Equaliser(gain=gain, response=np.where(measurable, response, fallback), band=band)


def _segment_spectra(audio: Audio, starts: list[int], size: int) -> np.ndarray:
    """Segments x frequencies, under a Hann window."""
    window = np.hanning(size).astype(np.float32)
    return fft.rfft([audio.read(start, start + size)[:, 0] * window for start in starts])


def _regression(host: np.ndarray, suspect: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frequency of those spectra: the response, its variance, and the host's power."""
    powers = np.abs(host) ** 2
    total_power = powers.sum(axis=0, dtype=float) + TINY
    response = (suspect * host.conj()).sum(axis=0) / total_power
    squared_errors = np.abs(suspect - response * host) ** 2
    variance = (powers * squared_errors).sum(axis=0) / total_power**2
    return response, variance, total_power


def _fade_gains(host: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """Each segment's own gain if there is a fade, which would else pass for equalisation.

    The gains and a common response are fitted to the spectra by alternating least squares.
    """
    cross_spectra = suspect * host.conj()
    powers = np.abs(host) ** 2
    suspect_energy = float(np.sum(np.abs(suspect) ** 2, dtype=float))
    no_fade = np.ones(len(host), np.float32)
    gains = no_fade
    errors = []
    for _ in range(_FADE_ITERATIONS):
        response = gains @ cross_spectra / (gains**2 @ powers + TINY)
        energies = powers @ np.abs(response) ** 2
        errors.append(suspect_energy - float(gains**2 @ energies))
        gains = (cross_spectra @ response.conj()).real / (energies + TINY)
    if errors[0] - 2 * errors[-1] <= _LEAST_FADE * suspect_energy:  # a fade must halve the error
        return no_fade
    return gains / (np.quantile(np.abs(gains), _UNFADED_QUANTILE) + TINY)


def _scaled(audio: Audio, gain: float) -> Audio:
    return replace(audio, source=lambda start, stop: audio.read(start, stop) * gain)


def _filtered(audio: Audio, response: np.ndarray) -> Audio:
    """A mono recording through the FIR filter with that response, by the window method."""
    taps = fft.fftshift(fft.irfft(response))
    taps = (taps * np.hanning(len(taps) + 1)[:-1]).astype(np.float32)

    def source(start: int, stop: int) -> np.ndarray:
        padded = audio.read(start - len(taps) // 2, stop + len(taps) // 2)[:, 0]
        size = fft.next_fast_len(len(padded), real=True)
        convolved = fft.irfft(fft.rfft(padded, size) * fft.rfft(taps, size), size)
        return convolved[len(taps) : len(padded), None]

    return replace(audio, source=source)
