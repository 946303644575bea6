"""Aligns a passage of a suspect frame by frame, to a fraction of a sample.

The suspect is resampled to the host's pitch, and each frame finds its own place in the host by
cross-correlation of whitened waveforms. The pitch is then corrected, and the two steps alternate.
"""

import logging
from collections.abc import Iterator
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.interpolation import sample_at
from fpsim.recordings.registration.coarse import Passage
from fpsim.recordings.registration.frame_estimates import frame_lags, frame_pitch_errors
from fpsim.recordings.registration.warps import FramewiseTimeWarp
from fpsim.recordings.spectra import USABLE_BANDWIDTH, sine_window, split_frames, whiten

logger = logging.getLogger(__name__)

_WARP_FRAMES = 512  # at most: 6 s, over which pitch and equalisation are measured
_SEARCH_HOPS = 4  # each way from the coarse match: its own error, and a time-stretcher's jitter
_HOST_MARGIN_HOPS = 24  # past a warp's ends: that search, and 3% of error in the pitch

_LOWEST_HZ = 200
_WIDE_BAND_HZ = 5000
_NARROW_BAND_HZ = 1500  # tolerates 1% of error in the pitch
_LOCKED_CORRELATION = 0.55  # a mean that a wrong pitch does not reach

# Errors of pitch, as shares of it.
_COARSE_PITCH_ERROR = 0.006
_LEAST_CONSTANT_ERROR = 4e-5  # moves a frame's ends by a fiftieth of a sample
_LEAST_VARYING_ERROR = 3e-4  # as a root mean square, after smoothing

# The factors on the merit that a correction of the pitch must bring.
_CONSTANT_IMPROVEMENT = 1.003
_VARYING_IMPROVEMENT = 1.02

_MOST_CORRECTIONS = 4
_SMOOTHING_FRAMES = 7  # four deviations of the Gaussian that smooths the errors of pitch
_SPARSE_WEIGHT = 0.05  # of the mean weight: where frames have less, the pitch stays as it is
_CACHED_WARPS = 3  # the latest ones, whose frames are kept


class FramewiseAligner:
    """Refines the coarse passages of one suspect into framewise time warps."""

    def __init__(self, suspect: Audio, host: Audio, hop: int) -> None:
        self._suspect = suspect
        self._host = host
        self._hop = hop

    def align_passage(self, passage: Passage) -> Iterator[FramewiseTimeWarp]:
        """Consecutive warps. They run past the passage's ends, where frames match nothing."""
        start = max(passage.span[0] - passage.half_segment, -self._hop)
        stop = min(passage.span[1] + passage.half_segment, self._suspect.length)
        pitch = passage.scaling.pitch
        while True:
            hops_left = int((stop - start) * pitch / self._hop)
            if hops_left <= 1:
                return
            warps_left = ceil(hops_left / _WARP_FRAMES)
            frames = ceil(hops_left / warps_left)  # so that the warps have even lengths
            warp = self.align(passage, start, frames, pitch)
            yield warp
            start = warp.positions[frames * self._hop]
            if warp.correlations.mean() > _LOCKED_CORRELATION:
                pitch = float(np.median(warp.pitches))

    def align(self, passage: Passage, start: float, frames: int, pitch: float) -> FramewiseTimeWarp:
        """The warp of that many frames from the suspect's sample `start`, given a rough pitch."""
        hops = frames + 1
        length = hops * self._hop
        host_ends = passage.to_host(np.array([start, start + length / pitch]))
        host_start = int(host_ends[0]) - _HOST_MARGIN_HOPS * self._hop
        host_stop = max(int(host_ends[1]) + _HOST_MARGIN_HOPS * self._hop, host_start + length)
        host = whiten(self._host.read(host_start, host_stop)[:, 0], self._hop)
        search = _PitchSearch(self._suspect, passage, start, host, host_start, self._hop)

        first_guess = 1.0 if abs(pitch - 1) < _COARSE_PITCH_ERROR else pitch
        warp = search.align_at(np.full(hops, first_guess), _WIDE_BAND_HZ)
        if warp.correlations.mean() < _LOCKED_CORRELATION:
            narrow = search.align_at(np.full(hops, pitch), _NARROW_BAND_HZ)
            narrow = search.refine(narrow, _NARROW_BAND_HZ)
            warp = max(warp, search.align_at(narrow.pitches, _WIDE_BAND_HZ), key=_merit)
        warp = search.refine(warp, _WIDE_BAND_HZ)
        self._log(warp)
        return warp

    def _log(self, warp: FramewiseTimeWarp) -> None:
        start = warp.positions[0]
        stop = warp.positions[-1]
        logger.debug(
            "framewise fit of suspect %.1f to %.1f s: pitch x%.4f, correlation %.2f (%.2f is sure)",
            max(start, 0) / self._suspect.rate,
            stop / self._suspect.rate,
            (len(warp.positions) - 1) / (stop - start),
            warp.correlations.mean(),
            _LOCKED_CORRELATION,
        )


class _PitchSearch:
    """Tries pitches for one warp, which begins at the suspect's sample `start`.

    `host` is a whitened excerpt, which begins at the host's sample `host_start`. The methods
    compare the frequencies up to their argument `highest_hz`.
    """

    def __init__(
        self,
        suspect: Audio,
        passage: Passage,
        start: float,
        host: np.ndarray,
        host_start: int,
        hop: int,
    ) -> None:
        self._suspect = suspect
        self._passage = passage
        self._start = start
        self._host = host
        self._host_start = host_start
        self._hop = hop
        self._window = sine_window(hop) ** 2
        self._suspect_frames: dict[FramewiseTimeWarp, np.ndarray] = {}  # the oldest first

    def align_at(self, pitches: np.ndarray, highest_hz: float) -> FramewiseTimeWarp:
        """Finds each frame's best place in the host, given the pitch of each hop."""
        hop = self._hop
        positions = self._positions(pitches)
        whitened = whiten(sample_at(self._suspect, positions), hop)
        frames = split_frames(whitened, 2 * hop, hop) * self._window

        # Each frame is sought in a longer window of the host, around the coarse match.
        size = 2 * hop * (1 + _SEARCH_HOPS)
        coarse_middles = self._passage.to_host(positions[hop:-1:hop]) - self._host_start
        search_starts = np.clip((coarse_middles - size // 2).astype(int), 0, len(self._host) - size)
        band = self._band(size, highest_hz)
        host_spectra = fft.rfft(sliding_window_view(self._host, size)[search_starts])[:, band]
        spectra = fft.rfft(frames, size)[:, band]
        lags, heights = frame_lags(host_spectra * spectra.conj(), band, size, size - 2 * hop)

        # A perfect match would peak at this height, since both signals are white.
        energies = np.sum(np.abs(spectra) ** 2, axis=1) * 2 / size
        perfect = energies * self._window.sum() / np.sum(self._window**2)
        perfect = np.maximum(perfect, np.median(perfect) + TINY)
        warp = FramewiseTimeWarp(
            positions=positions,
            host_starts=self._host_start + search_starts + lags,
            correlations=np.minimum(np.abs(heights) / perfect, 1),
            hop=hop,
        )
        self._cache_frames(warp, frames)
        return warp

    def refine(self, warp: FramewiseTimeWarp, highest_hz: float) -> FramewiseTimeWarp:
        """Corrects the pitch for as long as that makes the frames match better."""
        for _ in range(_MOST_CORRECTIONS):
            better = self._corrected(warp, highest_hz)
            if better is None:
                break
            warp = better
        return warp

    def _corrected(self, warp: FramewiseTimeWarp, highest_hz: float) -> FramewiseTimeWarp | None:
        """A better warp, by a constant correction of the pitch or else a varying one, or None."""
        errors, weights = self._pitch_errors(warp, highest_hz)
        constant = float(np.quantile(errors, 0.5, weights=weights, method="inverted_cdf"))
        varying = _smoothed(errors - constant, weights)
        corrections = []
        if abs(constant) > _LEAST_CONSTANT_ERROR:
            corrections.append((np.full_like(varying, constant), _CONSTANT_IMPROVEMENT))
        if np.sqrt(np.average(varying**2, weights=weights)) > _LEAST_VARYING_ERROR:
            corrections.append((constant + varying, _VARYING_IMPROVEMENT))

        for per_frame, needed_improvement in corrections:
            per_hop = np.convolve(np.pad(per_frame, 1, mode="edge"), [0.5, 0.5], "valid")
            candidate = self.align_at(warp.pitches * (1 + per_hop), highest_hz)
            if _merit(candidate) > needed_improvement * _merit(warp):
                return candidate
        return None

    def _pitch_errors(
        self, warp: FramewiseTimeWarp, highest_hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """How much faster than the host each frame still runs, and the weight of each estimate."""
        if warp not in self._suspect_frames:
            warp = self.align_at(warp.pitches, highest_hz)
        size = 2 * self._hop
        whole_starts = np.floor(warp.host_starts).astype(int)
        host_frames = sliding_window_view(self._host, size)[whole_starts - self._host_start]
        errors = frame_pitch_errors(
            suspect_frames=self._suspect_frames[warp],
            host_frames=host_frames * self._window,
            host_starts=warp.host_starts,
            band=self._band(size, highest_hz),
        )
        return errors, warp.correlations**4 + TINY

    def _positions(self, pitches: np.ndarray) -> np.ndarray:
        """The suspect's samples at which resampling undoes the pitch of each hop."""
        hop_middles = (np.arange(len(pitches)) + 0.5) * self._hop
        steps = np.interp(np.arange(len(pitches) * self._hop + 1), hop_middles, 1 / pitches)
        return self._start + np.cumsum(steps) - steps[0]

    def _band(self, size: int, highest_hz: float) -> slice:
        """The bins that are compared, in a transform of that size."""
        rate = self._suspect.rate
        highest = min(highest_hz / rate, USABLE_BANDWIDTH)
        lowest = min(_LOWEST_HZ / rate, highest / 4)
        return slice(round(size * lowest), round(size * highest))

    def _cache_frames(self, warp: FramewiseTimeWarp, frames: np.ndarray) -> None:
        self._suspect_frames[warp] = frames
        if len(self._suspect_frames) > _CACHED_WARPS:
            oldest = next(iter(self._suspect_frames))
            del self._suspect_frames[oldest]


def _merit(warp: FramewiseTimeWarp) -> float:
    """The mean squared correlation of a warp's frames."""
    return float(np.mean(warp.correlations**2))


def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A weighted moving mean, after a median filter has removed single outliers."""
    sigma = _SMOOTHING_FRAMES / 4
    total = ndimage.gaussian_filter1d(ndimage.median_filter(values, 3) * weights, sigma)
    return total / (ndimage.gaussian_filter1d(weights, sigma) + _SPARSE_WEIGHT * weights.mean())
