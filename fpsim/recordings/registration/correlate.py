"""Correlates second-long segments of a suspect with the host, by their spectral features.

A segment's position is the host's hop under its middle. Its score there is the mean cosine between
its frames and the host's: about 0.2 at best for other music, and from 0.5 for the host itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import ceil, log2
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fpsim.recordings.audio import Audio
from fpsim.recordings.registration.features import (
    BINS_PER_OCTAVE,
    WINDOW_HOPS,
    spectral_features,
    unit_rows,
)
from fpsim.recordings.spectra import parabolic_peak_offset
from fpsim.support.mapped_arrays import copy_rows

_SEGMENT_FRAMES = 20  # 0.93 s
_STRIDE_FRAMES = _SEGMENT_FRAMES // 2
STRIDE_HOPS = _STRIDE_FRAMES * WINDOW_HOPS  # from one segment to the next

# Pitch and tempo are searched from half to twice the host's. Any pair is tried in a narrower range.
# Beyond it, either one of the two is unchanged, or they are equal, as after a change of speed.
_MARGIN_BINS = BINS_PER_OCTAVE + 1
_PITCH_SHIFTS = np.arange(-_MARGIN_BINS, _MARGIN_BINS + 1)
_TEMPO_STEP = 1.04  # half a step moves a segment's ends by one hop
_TEMPOS = _TEMPO_STEP ** np.arange(-18, 19)
_LEAST_OF_ANY_PAIR = 0.69
_MOST_OF_ANY_PAIR = 1.55

# The host's hops from a segment's middle to its ends, at the fastest tempo.
_HALF_SEGMENT_HOPS = ceil(_SEGMENT_FRAMES / 2 * WINDOW_HOPS * _TEMPOS[-1])
_FEWEST_FRAMES = 8  # a segment with less sound is scored as if it had this much
_HOPS_AT_A_TIME = 4096
_CHANCE_SCORE = 0.2  # what unrelated sound reaches


@dataclass(frozen=True)
class PitchTempo:
    """The factors by which the suspect plays higher and faster than the host."""

    pitch: float = 1.0
    tempo: float = 1.0


class SegmentMatch(NamedTuple):
    """The score of one segment of the suspect at one position in the host."""

    score: float
    segment: int
    position: int


class SegmentCorrelator:
    """Scores the segments of one suspect against the host, at any pitch and tempo.

    Segments overlap by half. `host_features` has a frame for each hop of the host.

    Attributes:
        hop: The carrier's hop, in samples.
        count: The number of segments.
        silent: For each segment, whether it has too little sound to be matched.
    """

    def __init__(self, suspect: Audio, host_features: np.ndarray, hop: int) -> None:
        self._host_features = host_features
        self.hop = hop
        features = spectral_features(suspect, hop, WINDOW_HOPS, _MARGIN_BINS)
        self.count = max(ceil(len(features) / _STRIDE_FRAMES) - 1, 1)
        padding = (self.count + 1) * _STRIDE_FRAMES - len(features)
        self._suspect_features = np.pad(features, [(0, padding), (0, 0)])
        has_sound = self._suspect_features.any(axis=1)
        in_each_half = has_sound.reshape(-1, _STRIDE_FRAMES).sum(axis=1)
        self._sounding_frames = in_each_half[:-1] + in_each_half[1:]
        self.silent = self._sounding_frames < min(_FEWEST_FRAMES, len(features))

    def middles(self, segments: np.ndarray) -> np.ndarray:
        """The suspect's sample in the middle of each of those segments."""
        return ((segments + 1) * STRIDE_HOPS - WINDOW_HOPS / 2) * self.hop

    def best_match_near(
        self, segment: int, scaling: PitchTempo, position: int, radius: int
    ) -> SegmentMatch:
        """The best match within `radius` hops of a position."""
        first = position - radius
        scores = self._scores(segment, scaling, self._host_frames(first, position + radius + 1))
        return SegmentMatch(float(scores.max()), segment, first + int(scores.argmax()))

    def best_matches(
        self, segments: list[int], scaling: PitchTempo, least_score: float, most: int
    ) -> list[SegmentMatch]:
        """Each segment's `most` highest peaks in the whole host, all sorted from the best."""
        best: dict[int, list[SegmentMatch]] = {segment: [] for segment in segments}
        for first, host_frames in self._host_chunks():
            for segment in segments:
                scores = self._scores(segment, scaling, host_frames)
                is_peak = scores == ndimage.maximum_filter1d(scores, STRIDE_HOPS // 2)
                peaks = np.flatnonzero(is_peak & (scores > least_score)).tolist()
                found = [SegmentMatch(float(scores[i]), segment, first + i) for i in peaks]
                best[segment] = sorted(best[segment] + found, reverse=True)[:most]
        matches = []
        for segment_matches in best.values():
            matches += segment_matches
        return sorted(matches, reverse=True)

    def estimate_scaling(self, segments: list[int]) -> tuple[PitchTempo, float]:
        """The pitch and tempo at which these segments match best, and the best one's score there.

        It searches a grid, on which each segment votes by how far it scores above chance.
        """
        scores = self._grid_scores(segments)
        votes = (np.maximum(scores - _CHANCE_SCORE, 0) ** 2).sum(axis=0)
        shift_index, tempo_index = np.unravel_index(votes.argmax(), votes.shape)
        along_pitch = np.pad(np.sqrt(votes[:, tempo_index]), 1, mode="edge")
        fraction = float(parabolic_peak_offset(*along_pitch[shift_index : shift_index + 3]))
        pitch = 2 ** ((_PITCH_SHIFTS[shift_index] + fraction) / BINS_PER_OCTAVE)
        scaling = PitchTempo(float(pitch), float(_TEMPOS[tempo_index]))
        return scaling, float(scores[:, shift_index, tempo_index].max())

    def _grid_scores(self, segments: list[int]) -> np.ndarray:
        """The best score anywhere in the host, as segments x pitch shifts x tempos."""
        best = np.zeros((len(segments), len(_PITCH_SHIFTS), len(_TEMPOS)))
        stacks = []
        for segment in segments:
            shifted = [self._segment_frames(segment, shift) for shift in _PITCH_SHIFTS.tolist()]
            stacks.append(np.vstack(shifted))
        for _, host_frames in self._host_chunks():
            for segment_best, stack in zip(best, stacks, strict=True):
                similarities = np.split(stack @ host_frames, len(_PITCH_SHIFTS))
                rows = zip(segment_best, similarities, _searched_pairs(), strict=True)
                for shift_best, similarity, searched in rows:
                    scores = _diagonal_sums(similarity, _TEMPOS[searched]).max(axis=1)
                    shift_best[searched] = np.maximum(shift_best[searched], scores)
        return best

    def _scores(self, segment: int, scaling: PitchTempo, host_frames: np.ndarray) -> np.ndarray:
        """A segment's score at each of the positions that `host_frames` was made for."""
        shift = round(BINS_PER_OCTAVE * log2(scaling.pitch))
        similarity = self._segment_frames(segment, shift) @ host_frames
        return _diagonal_sums(similarity, np.array([scaling.tempo]))[0]

    def _segment_frames(self, segment: int, shift: int) -> np.ndarray:
        """Frames x bins, lowered by `shift` bins, and scaled so that a sum over them is a mean."""
        frames = self._suspect_features[segment * _STRIDE_FRAMES :][:_SEGMENT_FRAMES]
        lowest_bin = _MARGIN_BINS + shift
        frames = frames[:, lowest_bin : lowest_bin + self._host_features.shape[1]]
        return unit_rows(frames) / max(self._sounding_frames[segment], _FEWEST_FRAMES)

    def _host_frames(self, first: int, stop: int) -> np.ndarray:
        """Bins x hops: the host's unit frames under any segment at positions `first` to `stop`."""
        low = first - _HALF_SEGMENT_HOPS
        high = stop + _HALF_SEGMENT_HOPS
        frames = np.zeros((high - low, self._host_features.shape[1]), np.float32)
        inside = copy_rows(self._host_features, slice(max(low, 0), max(high, 0)))
        frames[max(-low, 0) :][: len(inside)] = unit_rows(inside)
        return frames.T

    def _host_chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The first position and the `_host_frames` of each chunk of the host."""
        hops = len(self._host_features)
        for first in range(0, hops, _HOPS_AT_A_TIME):
            yield first, self._host_frames(first, min(first + _HOPS_AT_A_TIME, hops))


@cache
def _searched_pairs() -> np.ndarray:
    """Pitch shifts x tempos: whether that pair is tried."""
    pitches, tempos = np.meshgrid(2 ** (_PITCH_SHIFTS / BINS_PER_OCTAVE), _TEMPOS, indexing="ij")
    is_narrow = np.minimum(pitches, tempos) > _LEAST_OF_ANY_PAIR
    is_narrow &= np.maximum(pitches, tempos) < _MOST_OF_ANY_PAIR
    ratios = np.array([pitches, tempos, pitches / tempos])
    return is_narrow | (np.abs(np.log(ratios)).min(axis=0) < np.log(_TEMPO_STEP))


def _diagonal_sums(similarity: np.ndarray, tempos: np.ndarray) -> np.ndarray:
    """Tempos x positions: the sums along each tempo's slope through a similarity matrix.

    `similarity` is a segment's frames x the hops of `_host_frames`.
    """
    from fpsim.recordings.kernels import line_sums  # numba is slow to import

    hops_from_middle = (np.arange(_SEGMENT_FRAMES) - (_SEGMENT_FRAMES - 1) / 2) * WINDOW_HOPS
    offsets = _HALF_SEGMENT_HOPS + np.rint(np.outer(tempos, hops_from_middle)).astype(np.int64)
    return line_sums(similarity, offsets, similarity.shape[1] - 2 * _HALF_SEGMENT_HOPS)
