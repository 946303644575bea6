"""Fits one delay and one speed between the host and a suspect, to a fraction of a sample.

The lag of each of a few short windows is measured by generalised cross-correlation with the phase
transform (GCC-PHAT; Knapp and Carter, 1976). A straight line is fitted through the lags that agree.
"""

import logging

import numpy as np
from scipy import fft

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.warps import LinearTimeWarp
from fpsim.recordings.spectra import USABLE_BANDWIDTH, parabolic_peak_offset

logger = logging.getLogger(__name__)

_WINDOWS = 9  # in one fit
_FEWEST_WINDOWS = 3
_WINDOWS_PER_SECOND = 6  # sets their length
_HIGHEST_HZ = 6000  # what low bit rates keep
_WHITENING_FLOOR = 1e-3  # of the median magnitude
_PEAK_DEVIATIONS = 7.0  # that make a correlation peak real
_GROWTH = 3  # of the fitted span, from one fit to the next

# Errors, in samples.
_INLIER_ERROR = 1  # of a window that agrees with a line
_DRIFT_ERROR = 0.4  # of a fit, over the whole overlap
_OFFSET_ERROR = 0.1  # of a fit
_ALIGNED_ERROR = 0.6  # beyond this, the host can no longer be subtracted in the upper band


class LinearAligner:
    """Fits and checks linear time warps between one suspect and the host's waveform.

    Attributes:
        window_length: The samples in each window whose lag is measured.
    """

    def __init__(self, suspect: Audio, host: Audio) -> None:
        self._suspect = suspect
        self._host = host
        self.window_length = fft.next_fast_len(host.rate // _WINDOWS_PER_SECOND, real=True)
        self._window = np.hanning(self.window_length).astype(np.float32)

    def fit_near(self, guess: LinearTimeWarp) -> LinearTimeWarp | None:
        """The warp, if a guess is right to a fraction of a window over the whole overlap."""
        start, stop = guess.overlap(self._suspect)
        warp = self._fit(guess, start, stop)
        return self._snap(warp) if warp else None

    def fit_from_anchor(
        self, suspect_time: float, host_time: float, stretch: float
    ) -> LinearTimeWarp | None:
        """The warp, from one pair of matching samples and a rough stretch.

        The fitted span grows around the anchor until it holds the whole overlap, so that an error
        in the stretch never moves a window out of reach.
        """
        warp = LinearTimeWarp(self._host, suspect_time - stretch * host_time, stretch)
        fitted = False
        radius = 2.0 * self.window_length
        while radius < _GROWTH**2 * self._host.length:
            start, stop = warp.overlap(self._suspect)
            start = max(start, int(host_time - radius))
            stop = min(stop, int(host_time + radius))
            better = self._fit(warp, start, stop)
            if better:
                warp = better
                fitted = True
            radius *= _GROWTH
        return self._snap(warp) if fitted else None

    def check(self, warp: LinearTimeWarp, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which windows at these samples of the host find it at all, and which find it aligned."""
        lags = self._lags(warp, starts)
        return np.isfinite(lags), np.abs(lags) < _ALIGNED_ERROR

    def _fit(self, warp: LinearTimeWarp, start: int, stop: int) -> LinearTimeWarp | None:
        """Corrects a warp by the lags in that span of the host, or gives None if too few agree."""
        last_start = max(start, stop - self.window_length)
        starts = np.linspace(start, last_start, _WINDOWS).astype(int)
        lags = self._lags(warp, starts)
        found = np.isfinite(lags)
        times = starts[found] + self.window_length / 2
        lags = lags[found]
        if len(lags) < _FEWEST_WINDOWS:
            self._log_fit(warp, start, stop, len(lags), "find the host")
            return None
        inliers = _largest_consensus(times, lags)
        self._log_fit(warp, start, stop, inliers.sum(), "lie on one line")
        if inliers.sum() < _FEWEST_WINDOWS:
            return None
        intercept, slope = _least_squares_line(times[inliers], lags[inliers])
        return LinearTimeWarp(warp.host, warp.to_suspect(intercept), warp.stretch * (1 + slope))

    def _log_fit(
        self, warp: LinearTimeWarp, start: int, stop: int, windows: int, outcome: str
    ) -> None:
        rate = self._host.rate
        logger.debug(
            "linear fit from offset %.4f s, speed x%.6f, on host %.1f to %.1f s: "
            "%d of %d windows %s (needs %d)",
            warp.offset / rate,
            1 / warp.stretch,
            start / rate,
            stop / rate,
            windows,
            _WINDOWS,
            outcome,
            _FEWEST_WINDOWS,
        )

    def _snap(self, warp: LinearTimeWarp) -> LinearTimeWarp:
        """Takes the host's speed and a whole offset, where those are within the error of the fit.

        A warp whose speed does differ is fitted once more.
        """
        start, stop = warp.overlap(self._suspect)
        drift = abs(warp.stretch - 1) * (stop - start)
        if drift > _DRIFT_ERROR:
            return self._fit(warp, start, stop) or warp
        offset = warp.offset + (warp.stretch - 1) * (start + stop) / 2
        if abs(offset - round(offset)) < _OFFSET_ERROR:
            offset = round(offset)
        return LinearTimeWarp(warp.host, offset)

    def _lags(self, warp: LinearTimeWarp, starts: np.ndarray) -> np.ndarray:
        return np.array([self._lag(warp, start) for start in starts.tolist()])

    def _lag(self, warp: LinearTimeWarp, start: int) -> float:
        """The samples by which the warped suspect trails the host in one window, or NaN."""
        length = self.window_length
        host = self._host.read(start, start + length)[:, 0] * self._window
        suspect = warp.read(self._suspect, start, start + length) * self._window
        cross_spectrum = fft.rfft(suspect) * np.conj(fft.rfft(host))
        bins = int(length * min(_HIGHEST_HZ / self._host.rate, USABLE_BANDWIDTH))
        # The longer inverse transform gives the correlation at every half sample.
        correlation = np.abs(fft.irfft(_phase_transform(cross_spectrum[:bins]), 2 * length))
        peak = int(correlation.argmax())
        if not correlation[peak] > _PEAK_DEVIATIONS * np.sqrt(np.mean(correlation**2)):
            return np.nan
        around_peak = correlation[[peak - 1, peak, (peak + 1) % len(correlation)]]
        half_samples = peak + float(parabolic_peak_offset(*around_peak))
        signed_half_samples = (half_samples + length) % (2 * length) - length
        return signed_half_samples / 2


def _phase_transform(spectrum: np.ndarray) -> np.ndarray:
    """Scales to unit magnitude, so that a correlation has one sharp peak whatever the music."""
    magnitude = np.abs(spectrum)
    return spectrum / (magnitude + _WHITENING_FLOOR * np.median(magnitude) + TINY)


def _largest_consensus(times: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The inliers of the best line through two points, as in RANSAC but over all pairs."""
    first, second = np.triu_indices(len(lags), 1)
    slopes = (lags[second] - lags[first]) / np.maximum(times[second] - times[first], 1)
    predicted = lags[first, None] + slopes[:, None] * (times - times[first, None])
    agrees = np.abs(predicted - lags) < _INLIER_ERROR
    return agrees[agrees.sum(axis=1).argmax()]


def _least_squares_line(times: np.ndarray, lags: np.ndarray) -> tuple[float, float]:
    """The intercept and the slope. The slope is 0 if all times are the same."""
    centred = times - times.mean()
    slope = float(centred @ lags / (centred @ centred + 1))
    intercept = float(lags.mean() - slope * times.mean())
    return intercept, slope
