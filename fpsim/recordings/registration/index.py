"""Tells which hosts a recording may hold, by triples of spectral peaks, as Six's Panako does.

A triple's intervals of pitch and its ratio of times stay the same at any pitch and tempo.
"""

from collections.abc import Callable, Mapping

import cv2
import numpy as np

from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.features import features

_RATE, _HOP, _EVERY = 11_025, 128, 2  # Hz, samples and hops: a frame each 23 ms
_ALONE = (9, 15)  # frames and bins, in which a peak is the highest
_SMOOTHING = (1.2, 0.7)  # deviations, in frames and bins
_PEAK = 0.3  # the least height, in the features' own unit
_PARTNERS, _SOONEST, _LATEST = 6, 2, 60  # later peaks that a peak is joined to, and their frames
_WIDEST = 40  # bins between them
_INTERVAL, _RATIOS = 2, 6  # bins to a step of an interval; steps of the ratio
_PITCHES, _TEMPOS = 22, (0.65, 1.6)  # bins each way: the range that the reader searches
_PIECE, _PLACE = (
    256,
    24,
)  # frames of a suspect that vote together, and of a place that they vote for
_COMMONEST = 64  # triples of a host with one hash: more say nothing of the place
_ENOUGH = 26  # peaks that agree: other music reached 22, and two seconds of the host 41

# The columns of a table of triples.
_HASH, _FRAME, _BIN, _SPAN = range(4)


def entry(host: Audio) -> dict[str, np.ndarray]:
    triples = _triples(host)
    return {"triples": triples[:, np.argsort(triples[_HASH], kind="stable")]}


def query(suspect: Audio) -> Callable[[Mapping[str, np.ndarray]], float]:
    theirs = _triples(suspect)
    return lambda host: _votes(host["triples"], theirs) / _ENOUGH


def _triples(audio: Audio) -> np.ndarray:
    """Four rows of integers, with a column for each triple."""
    levels = features(audio.downmix().resampled(_RATE), _HOP, _EVERY).astype(np.float32)
    levels = cv2.GaussianBlur(levels, (0, 0), _SMOOTHING[1], sigmaY=_SMOOTHING[0])
    frames, bins = np.nonzero(
        (levels == cv2.dilate(levels, np.ones(_ALONE, np.uint8))) & (levels > _PEAK)
    )
    later = np.minimum(
        np.arange(len(frames))[:, None] + np.arange(1, 4 * _PARTNERS), len(frames) - 1
    )
    waits, steps = frames[later] - frames[:, None], bins[later] - bins[:, None]
    usable = (waits >= _SOONEST) & (waits <= _LATEST) & (np.abs(steps) < _WIDEST)
    usable &= usable.cumsum(axis=1) <= _PARTNERS
    peak, first, second = np.nonzero(np.triu(usable[:, :, None] & usable[:, None, :], 1))
    one, two = ((steps[peak, partner] + _WIDEST) // _INTERVAL for partner in (first, second))
    ratio = _RATIOS * waits[peak, first] // (waits[peak, second] + 1)
    hashes = (one * 2 * _WIDEST + two) * _RATIOS + ratio
    return np.array([hashes, frames[peak], bins[peak], waits[peak, second]], np.int32)


def _votes(ours: np.ndarray, theirs: np.ndarray) -> int:
    """The most peaks of one piece of the suspect that agree on a pitch and a place in the host."""
    starts, stops = (
        np.searchsorted(ours[_HASH], theirs[_HASH], side) for side in ("left", "right")
    )
    counts = np.where(stops - starts <= _COMMONEST, stops - starts, 0)
    own = np.arange(counts.sum()) + np.repeat(starts - counts.cumsum() + counts, counts)
    a, b = ours[:, own], np.repeat(theirs, counts, axis=1)
    pitch, tempo = b[_BIN] - a[_BIN], a[_SPAN] / b[_SPAN]
    likely = (np.abs(pitch) <= _PITCHES) & (_TEMPOS[0] < tempo) & (tempo < _TEMPOS[1])
    a, b, pitch, tempo = a[:, likely], b[:, likely], pitch[likely], tempo[likely]
    piece, within = np.divmod(b[_FRAME], _PIECE)
    place = (a[_FRAME] + tempo * (_PIECE / 2 - within) + _PIECE) // _PLACE
    cell = (piece.astype(np.int64) << 20 | place.astype(np.int64)) << 6 | (pitch + _PITCHES)
    voters = np.unique(cell << 16 | within << 8 | b[_BIN])
    return int(np.unique(voters >> 16, return_counts=True)[1].max(initial=0))
