"""Describes a recording by triples of spectral peaks, as Six's Panako does.

A triple's intervals of pitch and its ratio of times stay the same at any pitch and tempo, so they
make its hash.
"""

import cv2
import numpy as np

from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.features import spectral_features
from fpsim.support.mapped_arrays import copy_rows

# Campaigns store their hosts' triples, so the values that make a triple must not change.
RATE = 11_025  # Hz
HOP = 128  # samples
HOPS_PER_FRAME = 2  # a frame each 23 ms
_BLUR_FRAMES = 1.2  # the deviations of the Gaussian that smooths the features
_BLUR_BINS = 0.7
_PEAK_NEIGHBOURHOOD = (9, 15)  # frames and bins, in which a peak is the highest
_LEAST_PEAK = 0.3  # in the features' own unit
_FAN_OUT = 6  # later peaks that a peak is joined to
_CANDIDATES = 4 * _FAN_OUT  # peaks, with itself, among which it seeks those
_LEAST_GAP_FRAMES = 2  # from a peak to such a partner
_MOST_GAP_FRAMES = 60
_MOST_INTERVAL_BINS = 40
_INTERVAL_STEP_BINS = 2  # the quantisation of an interval
_RATIO_LEVELS = 6  # the quantisation of the ratio of times

# Hours of sound are worked through in chunks of some megabytes, which changes no triple.
_FRAMES_AT_A_TIME = 4096
_PEAKS_AT_A_TIME = 4096
_CONTEXT_FRAMES = 16  # on each side of a chunk; the Gaussian reaches 5, the neighbourhood 4 more

# The rows of a table of triples.
HASH = 0
FRAME = 1  # of the first peak
BIN = 2  # of the first peak
DURATION = 3  # frames from the first peak to the third


def find_triples(audio: Audio, hops_per_frame: int) -> np.ndarray:
    """Four rows of int32, with a column for each triple of a peak and two of its partners.

    The columns are in order of time.
    """
    frames, bins = _spectral_peaks(audio, hops_per_frame)
    peaks = np.arange(len(frames))
    chunks = np.split(peaks, peaks[_PEAKS_AT_A_TIME::_PEAKS_AT_A_TIME])
    return np.hstack([_triples_from(chunk, frames, bins) for chunk in chunks])


def _spectral_peaks(audio: Audio, hops_per_frame: int) -> tuple[np.ndarray, np.ndarray]:
    """The frames and the bins of the local maxima of the features, in order of time."""
    mono = audio.downmix().resampled(RATE)
    features = spectral_features(mono, HOP, hops_per_frame)
    frames = []
    bins = []
    for first in range(0, len(features), _FRAMES_AT_A_TIME):
        stop = first + _FRAMES_AT_A_TIME
        low = max(first - _CONTEXT_FRAMES, 0)
        is_peak = _is_peak(copy_rows(features, slice(low, stop + _CONTEXT_FRAMES)))
        own_frames, own_bins = np.nonzero(is_peak[first - low : stop - low])
        frames.append(first + own_frames)
        bins.append(own_bins)
    return np.concatenate(frames), np.concatenate(bins)


def _is_peak(features: np.ndarray) -> np.ndarray:
    levels = cv2.GaussianBlur(features.astype(np.float32), (0, 0), _BLUR_BINS, sigmaY=_BLUR_FRAMES)
    highest_nearby = cv2.dilate(levels, np.ones(_PEAK_NEIGHBOURHOOD, np.uint8))
    return (levels == highest_nearby) & (levels > _LEAST_PEAK)


def _triples_from(first_peaks: np.ndarray, frames: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The triples that start at those peaks, which are indices into `frames` and `bins`."""
    # These arrays are first peaks x the candidates that follow each.
    candidates = first_peaks[:, None] + np.arange(1, _CANDIDATES)
    candidates = np.minimum(candidates, len(frames) - 1)
    gaps = frames[candidates] - frames[first_peaks, None]
    intervals = bins[candidates] - bins[first_peaks, None]
    is_partner = (gaps >= _LEAST_GAP_FRAMES) & (gaps <= _MOST_GAP_FRAMES)
    is_partner &= np.abs(intervals) < _MOST_INTERVAL_BINS
    is_partner &= is_partner.cumsum(axis=1) <= _FAN_OUT

    is_pair = np.triu(is_partner[:, :, None] & is_partner[:, None, :], 1)
    row, second, third = np.nonzero(is_pair)
    second_interval = (intervals[row, second] + _MOST_INTERVAL_BINS) // _INTERVAL_STEP_BINS
    third_interval = (intervals[row, third] + _MOST_INTERVAL_BINS) // _INTERVAL_STEP_BINS
    durations = gaps[row, third]
    ratio = _RATIO_LEVELS * gaps[row, second] // (durations + 1)
    hashes = (second_interval * 2 * _MOST_INTERVAL_BINS + third_interval) * _RATIO_LEVELS + ratio
    first = first_peaks[row]
    return np.array([hashes, frames[first], bins[first], durations], np.int32)
