"""Estimates each short frame's delay and error of pitch against the host, from their waveforms."""

import numpy as np
from scipy import fft, ndimage

from fpsim.extraction.correlator import TINY
from fpsim.recordings.spectra import derivative_operator, fractional_advance, parabolic_peak_offset

_MOST_EQUALISATIONS = 2
_RESPONSE_FRAME_STEP = 3  # every third frame measures the frequency response
_RESPONSE_BINS = 15  # over which the response is smoothed: 130 Hz
_FLAT_RESPONSE = 0.9  # the correlation with a flat response that counts as no filter

# These keep frames that match nothing from dividing by 0.
_RIDGE = 1e-6
_LEAST_GAIN = 0.1


def frame_lags(
    cross_spectra: np.ndarray, band: slice, size: int, lag_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The fractional lag and the signed height of the peak of each frame's cross-correlation.

    A filter splits that peak into several, and frames would choose among them at random. So the
    frequency response that all frames share is measured, and taken out.

    Args:
        cross_spectra: Frames x the bins in `band`.
        band: The bins of the transform that are compared.
        size: The length of the transform.
        lag_count: The lags that are searched, from 0.
    """
    j_omega = (2j * np.pi / size * np.arange(size)[band]).astype(np.complex64)
    frames = np.arange(len(cross_spectra))
    equalised = np.zeros((len(frames), size // 2 + 1), np.complex64)
    equalised[:, band] = cross_spectra
    for _ in range(_MOST_EQUALISATIONS + 1):
        correlations = fft.irfft(equalised)[:, :lag_count]
        peaks = np.abs(correlations[:, 1:-1]).argmax(axis=1) + 1
        heights = correlations[frames, peaks]
        before = correlations[frames, peaks - 1]
        after = correlations[frames, peaks + 1]
        lags = peaks + parabolic_peak_offset(np.abs(before), np.abs(heights), np.abs(after))

        has_usual_sign = heights * heights.sum() > 0
        sampled = frames[has_usual_sign][::_RESPONSE_FRAME_STEP]
        advances = np.exp(j_omega * lags[sampled, None].astype(np.float32))
        response = (cross_spectra[sampled] * advances).sum(axis=0)
        response = ndimage.uniform_filter1d(response, _RESPONSE_BINS)
        response /= np.sqrt(np.mean(np.abs(response) ** 2)) + TINY
        if abs(response.real.mean()) > _FLAT_RESPONSE or np.abs(heights).sum() == 0:
            break
        equalised[:, band] = cross_spectra * response.conj()
    return lags, heights


def frame_pitch_errors(
    suspect_frames: np.ndarray, host_frames: np.ndarray, host_starts: np.ndarray, band: slice
) -> np.ndarray:
    """The share by which each frame of the suspect runs faster than the host's.

    It is one Gauss-Newton step. The suspect's spectrum is regressed on the host's, and on its
    derivatives by a delay, by a linear fade and by a change of speed.

    Args:
        suspect_frames: Windowed frames x two hops.
        host_frames: The host's, from the whole samples at or before `host_starts`.
        host_starts: The host's fractional sample at which each frame starts.
        band: The bins of the transform that are compared.
    """
    hop = host_frames.shape[1] // 2
    times = np.arange(2 * hop, dtype=np.float32) - hop
    j_omega = derivative_operator(hop, band)
    advances = fractional_advance(j_omega, host_starts)
    host = fft.rfft(host_frames)[:, band] * advances
    ramped = fft.rfft(host_frames * times)[:, band] * advances

    # Seen as pairs of floats, complex spectra give a regression with real coefficients.
    regressors = np.stack([host, j_omega * host, ramped, j_omega * ramped], axis=1).view(np.float32)
    target = np.ascontiguousarray(fft.rfft(suspect_frames)[:, band]).view(np.float32)
    gram = (regressors @ regressors.swapaxes(1, 2)).astype(float)
    gram += np.eye(regressors.shape[1]) * (_RIDGE * gram + TINY)
    coefficients = np.linalg.solve(gram, regressors @ target[:, :, None])[:, :, 0]
    gain, _delay, _fade, speed = coefficients.T
    return speed * gain / (gain**2 + _LEAST_GAIN**2)
