"""Fits one straight line, to a fraction of a sample, between the host's times and a suspect's."""

import numpy as np
from scipy import fft

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.warps import Timing
from fpsim.recordings.spectra import peak_offset

_PEAK = 7.0  # deviations that make a correlation peak real
_PROBES, _FEWEST_PROBES = 9, 3
_PROBES_PER_SECOND = 6
_PROBE_BAND, _BELOW_NYQUIST = 6000, 0.35  # Hz, and of the rate: what low bit rates keep
_WHITENING_FLOOR = 1e-3  # of the median magnitude
_SAME_SPEED, _WHOLE_OFFSET = 0.4, 0.1  # samples of error that a fit may have
_ASTRAY = 0.6  # samples off the line, which cost the upper band its subtraction of the host


def _whitened(spectrum: np.ndarray) -> np.ndarray:
    """Unit magnitude, so that a correlation has one sharp peak whatever the music."""
    magnitude = np.abs(spectrum)
    return spectrum / (magnitude + _WHITENING_FLOOR * np.median(magnitude) + TINY)


class Lines:
    """Fits a straight line through the lags of short probes. Both recordings are mono."""

    def __init__(self, suspect: Audio, reference: Audio) -> None:
        self._suspect, self._reference = suspect, reference
        self.length = fft.next_fast_len(reference.rate // _PROBES_PER_SECOND, real=True)
        self._window = np.hanning(self.length).astype(np.float32)

    def grow(self, there: float, here: float, stretch: float) -> Timing | None:
        """Widens the fit around an anchor until it spans the whole overlap."""
        timing, reach = Timing(self._reference, there - stretch * here, stretch), 2.0 * self.length
        fitted = False
        while reach < 9 * self._reference.length:
            first, last = timing.overlap(self._suspect)
            better = self.fit(timing, max(first, int(here - reach)), min(last, int(here + reach)))
            timing, reach, fitted = better or timing, 3 * reach, fitted or bool(better)
        return self.settle(timing) if fitted else None

    def fit(self, timing: Timing, first: int, last: int) -> Timing | None:
        starts = np.linspace(first, max(first, last - self.length), _PROBES).astype(int)
        lags = np.array([self._lag(timing, start) for start in starts.tolist()])
        places, lags = starts[np.isfinite(lags)] + self.length / 2, lags[np.isfinite(lags)]
        if len(lags) < _FEWEST_PROBES:
            return None
        # Of the lines through two probes, the one that most others agree with.
        i, j = np.triu_indices(len(lags), 1)
        slopes = (lags[j] - lags[i]) / np.maximum(places[j] - places[i], 1)
        agree = np.abs(lags[i, None] + slopes[:, None] * (places - places[i, None]) - lags) < 1
        if (inliers := agree[agree.sum(axis=1).argmax()]).sum() < _FEWEST_PROBES:
            return None
        places, lags = places[inliers], lags[inliers]
        spread = places - places.mean()
        slope = float(spread @ lags / (spread @ spread + 1))
        lag = float(lags.mean() - slope * places.mean())
        return Timing(
            timing.host, timing.offset + timing.stretch * lag, timing.stretch * (1 + slope)
        )

    def holds(self, timing: Timing, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For probes at these samples of the host: which find it at all, and which on the line."""
        lags = np.array([self._lag(timing, start) for start in starts.tolist()])
        return np.isfinite(lags), np.abs(lags) < _ASTRAY

    def _lag(self, timing: Timing, start: int) -> float:
        """How many samples the suspect trails the reference here, or NaN."""
        length, rate = self.length, self._reference.rate
        ours = self._reference.read(start, start + length)[:, 0] * self._window
        theirs = timing.read(self._suspect, start, start + length) * self._window
        cross = fft.rfft(theirs) * np.conj(fft.rfft(ours))
        cross = _whitened(cross[: int(length * min(_PROBE_BAND / rate, _BELOW_NYQUIST))])
        scores = np.abs(fft.irfft(cross, 2 * length))
        peak = int(scores.argmax())
        if not scores[peak] > _PEAK * np.sqrt(np.mean(scores**2)):
            return np.nan
        fine = peak + float(peak_offset(*scores[[peak - 1, peak, (peak + 1) % len(scores)]]))
        return ((fine + length) % (2 * length) - length) / 2

    def settle(self, timing: Timing) -> Timing:
        """Snaps to the same speed and a whole offset where that is within the error of the fit."""
        first, last = timing.overlap(self._suspect)
        if abs(timing.stretch - 1) * (last - first) > _SAME_SPEED:
            return self.fit(timing, first, last) or timing
        offset = timing.offset + (timing.stretch - 1) * (first + last) / 2
        return Timing(
            timing.host, round(offset) if abs(offset - round(offset)) < _WHOLE_OFFSET else offset
        )
