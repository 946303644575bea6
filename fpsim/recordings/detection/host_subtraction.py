"""Subtracts the host from each frame of a suspect, by weighted least squares on their spectra.

A time-stretcher fades from one place of the host to the next, so a frame may hold up to three:
its own, and those of the frames before and after a splice. Each place is fitted with a quadratic
fade and a delay that changes linearly. All pass through one frequency response.

Spectra are frames x the carrier's bins. Only the host is fitted, so no watermark is assumed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingLayout
from fpsim.recordings.registration.warps import FramewiseTimeWarp
from fpsim.recordings.spectra import (
    derivative_operator,
    fractional_advance,
    split_frames,
    vorbis_window,
)

# Chance stays under this mean correlation, over that many frames.
_CHANCE_CORRELATION = 0.27
_CORRELATION_FRAMES = 9

_SPLICE_HOPS = 1 / 32  # nearer places sound too alike in a low band to be told apart
_SPLICE_FRAMES = 3  # that are searched each way for a splice
_RIDGE = 1e-4  # of each regressor's power, for places that sound alike
_RESPONSE_ITERATIONS = 4
_RESPONSE_TOLERANCE = 0.1  # a mean change that ends them

# The deviations of the Gaussian over which noise is measured.
_NOISE_FRAMES = 1.0
_NOISE_BINS = 4.0
_OWN_FRAME_SHARE = 0.5  # of the noise is the frame's own, since a splice spoils one frame only
_LOCAL_NOISE_FLOOR = 1e-3  # of the host's power nearby: about that of a usual watermark
_MEAN_NOISE_FLOOR = 1e-7  # of the suspect's mean power: 40 dB under a usual watermark


@dataclass(frozen=True, eq=False)
class FrameResiduals:
    """The weighted residual of each frame of a warp, as evidence on one place in the host.

    Attributes:
        host_starts: The host's fractional sample at which each frame starts, or NaN for none.
        spectra: Frames x bins: the residual, times the conjugate response over the noise power.
        fades: Frames x samples: the gain of that place within each frame.
        information: Frames x bins: the power gain of that place, over the noise power.
    """

    host_starts: np.ndarray
    spectra: np.ndarray
    fades: np.ndarray
    information: np.ndarray


class FrameSubtractor:
    """Fits the host to the frames of one suspect, and gives what is left. Both are mono."""

    def __init__(self, suspect: Audio, host: Audio, layout: RecordingLayout) -> None:
        self._suspect = suspect
        self._host = host
        self._hop = layout.hop
        self._band = slice(layout.low, layout.high)
        self._window = vorbis_window(layout.hop)
        self._j_omega = derivative_operator(layout.hop, self._band)
        time = np.linspace(-1, 1, 2 * layout.hop, dtype=np.float32)
        self._fade_basis = np.stack([np.ones_like(time), time, time * time])

    def residuals(self, warp: FramewiseTimeWarp) -> list[FrameResiduals]:
        """One entry for each of the three places, or none if no frame matches the host."""
        local_correlations = ndimage.uniform_filter1d(warp.correlations, _CORRELATION_FRAMES)
        matched = local_correlations > _CHANCE_CORRELATION
        if not matched.any():
            return []
        frames = split_frames(warp.resample(self._suspect), 2 * self._hop, self._hop)
        suspect = fft.rfft(frames * self._window)[:, self._band]
        places = [
            warp.host_starts,
            _starts_across_splice(warp.host_starts, self._hop, direction=-1),
            _starts_across_splice(warp.host_starts, self._hop, direction=1),
        ]
        regressors = np.concatenate([self._regressors(starts) for starts in places], axis=1)
        coefficients, residual, response, precision = _fit_host(suspect, regressors, matched)

        spectra = residual * precision * response.conj()
        window_power = self._window**2
        results = []
        for starts, own in zip(places, np.split(coefficients, len(places), axis=1), strict=True):
            fades = own[:, : len(self._fade_basis)] @ self._fade_basis
            fade_power = (fades**2 @ window_power / window_power.sum())[:, None]
            information = fade_power * precision * np.abs(response) ** 2
            results.append(FrameResiduals(starts, spectra, fades, information))
        return results

    def _regressors(self, starts: np.ndarray) -> np.ndarray:
        """Frames x 5 x bins: the host under the three fades, and the derivatives of the first two.

        A frame whose start is NaN has zeros.
        """
        spectra = np.zeros((len(starts), len(self._fade_basis), len(self._j_omega)), np.complex64)
        used = np.isfinite(starts)
        if used.any():
            size = 2 * self._hop
            whole_starts = np.floor(starts[used]).astype(int)
            samples = self._host.read(whole_starts.min(), whole_starts.max() + size)[:, 0]
            frames = sliding_window_view(samples, size)[whole_starts - whole_starts.min()]
            faded = frames[:, None] * (self._fade_basis * self._window)
            advances = fractional_advance(self._j_omega, starts[used])
            spectra[used] = fft.rfft(faded)[..., self._band] * advances[:, None]
        return np.concatenate([spectra, self._j_omega * spectra[:, :2]], axis=1)


def _starts_across_splice(starts: np.ndarray, hop: int, direction: int) -> np.ndarray:
    """Where each frame would start with the offset beyond the nearest splice, or NaN if none is.

    The splice is sought backwards for a direction of -1, and forwards for 1.
    """
    offsets = starts - hop * np.arange(len(starts))
    padded = np.pad(offsets, _SPLICE_FRAMES, mode="edge")
    other_offsets = np.full(len(offsets), np.nan)
    for distance in range(_SPLICE_FRAMES, 0, -1):  # the nearest comes last, and so counts
        neighbours = padded[_SPLICE_FRAMES + direction * distance :][: len(offsets)]
        spliced = np.abs(neighbours - offsets) > _SPLICE_HOPS * hop
        other_offsets = np.where(spliced, neighbours, other_offsets)
    return other_offsets + starts - offsets


def _fit_host(
    suspect: np.ndarray, regressors: np.ndarray, matched: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fits each frame's coefficients and the common response in turn, reweighting by the noise.

    Args:
        suspect: Frames x bins.
        regressors: Frames x regressors x bins. The first is the host at the frame's own place.
        matched: For each frame, whether it counts.

    Returns:
        The coefficients (frames x regressors), the residual (frames x bins), the response (bins),
        and the precision, which is 1 over the noise power (frames x bins).
    """
    mean_floor = np.array(_MEAN_NOISE_FLOOR * np.mean(np.abs(suspect) ** 2) + TINY, np.float32)
    host = np.abs(regressors[:, 0])
    level = np.linalg.norm(suspect) / (np.linalg.norm(host) + mean_floor)
    host_power = _local_power(host * level, mean_floor)
    # A band that was filtered out is quiet, but what is fitted there only leaks from others.
    floor = mean_floor + np.float32(_LOCAL_NOISE_FLOOR) * host_power

    weights = matched[:, None] / _local_power(suspect, host_power)
    response = np.ones(suspect.shape[1], np.complex64)
    for _ in range(_RESPONSE_ITERATIONS):
        _, fitted = _weighted_least_squares(suspect, regressors * response, weights)
        correction = _response_correction(suspect, fitted, weights)
        response = response * correction
        weights = matched[:, None] / _local_power(suspect - correction * fitted, floor)
        if np.abs(correction - 1).mean() < _RESPONSE_TOLERANCE:
            break
    coefficients, fitted = _weighted_least_squares(suspect, regressors * response, weights)
    residual = suspect - fitted
    precision = matched[:, None] / _local_power(residual, floor)
    return coefficients, residual, response, precision


def _weighted_least_squares(
    spectra: np.ndarray, regressors: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's real coefficients, by ridge regression, and the spectra that they predict."""
    scale = np.sqrt(weights).astype(np.float32)
    # Seen as pairs of floats, complex spectra give a regression with real coefficients.
    design = np.ascontiguousarray(regressors * scale[:, None]).view(np.float32)
    target = np.ascontiguousarray(spectra * scale).view(np.float32)
    gram = (design @ design.swapaxes(1, 2)).astype(float)
    gram += np.eye(regressors.shape[1]) * (_RIDGE * gram + TINY)
    coefficients = np.linalg.solve(gram, design @ target[:, :, None]).astype(np.float32)[:, :, 0]
    fitted = (coefficients[:, None] @ regressors.view(np.float32))[:, 0]
    return coefficients, fitted.view(np.complex64)


def _response_correction(
    spectra: np.ndarray, fitted: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """For each bin, the complex factor on `fitted` that best matches `spectra` in all frames."""
    cross_spectrum = (weights * spectra * fitted.conj()).sum(axis=0)
    power = (weights * np.abs(fitted) ** 2).sum(axis=0)
    return cross_spectrum / (power + np.float32(_RIDGE * power.mean() + TINY))


def _local_power(spectra: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The power around each cell, plus a floor."""
    own_frame = ndimage.gaussian_filter1d(np.abs(spectra) ** 2, _NOISE_BINS, axis=1)
    nearby_frames = ndimage.gaussian_filter1d(own_frame, _NOISE_FRAMES, axis=0)
    return _OWN_FRAME_SHARE * own_frame + (1 - _OWN_FRAME_SHARE) * nearby_frames + floor
