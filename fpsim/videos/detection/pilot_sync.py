"""Synchronises in time by the pilot, where the picture cannot tell the time.

In a still scene or a loop, several offsets from the host look equally good. In a crop of a pan, a
later frame with another crop looks the same, and then only the watermark's patterns lag behind the
picture. The pilot's patterns change with time, and every copy has them, so no codeword is used.
"""

import logging
from dataclasses import replace
from functools import lru_cache, partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY
from fpsim.videos.carrier import Layer, VideoCarrier
from fpsim.videos.detection.accumulator import undo_pan
from fpsim.videos.registration.temporal import OffsetRun

logger = logging.getLogger(__name__)

_CANDIDATES_PER_PATTERN = 4  # in the time for which one pattern is held
_MOST_OFFSETS = 600  # that are tried, which bounds the time taken
_LAGS_EACH_WAY = 48  # at four to a pattern, that is 6 s
_CACHED_PATTERNS = 16
_DECISIVE_SCORE = 5.0  # standard deviations, which none of so many candidates reaches by chance
_CLEARLY_LOWER = 0.93  # of the best score: the picture's own timing stands unless it scores less


class RunTiming(NamedTuple):
    """Where some frames of a suspect lie in the host's time.

    Attributes:
        offset: The host's time index minus the suspect's, for the picture.
        lag: How many frames later than that the watermark's patterns are.
    """

    offset: int
    lag: int = 0


def candidate_timings(run: OffsetRun, hold: int, is_cropped: bool) -> list[RunTiming]:
    """The timings for the pilot to choose from, or none if the picture leaves no doubt.

    `hold` is the number of frames from one pattern to the next.
    """
    spacing = max(hold // _CANDIDATES_PER_PATTERN, 1)
    likeliest_by_interval: dict[int, int] = {}
    for offset in (run.offset, *run.alternatives):
        likeliest_by_interval.setdefault(offset // spacing, offset)
    likeliest_first = list(likeliest_by_interval.values())
    offsets = sorted(likeliest_first[:_MOST_OFFSETS])
    if not is_cropped and offsets[-1] - offsets[0] <= spacing:
        return []
    timings = [RunTiming(offset) for offset in offsets]
    if is_cropped:
        steps = range(-_LAGS_EACH_WAY, _LAGS_EACH_WAY + 1)
        timings += [RunTiming(run.offset, lag=step * spacing) for step in steps if step]
    return timings


def choose_timing(scores: dict[RunTiming, float], by_picture: RunTiming) -> RunTiming:
    """The timing with the highest pilot's score if that is decisive, and otherwise `by_picture`."""
    best = max(scores, key=lambda timing: scores[timing])
    is_decisive = scores[best] > _DECISIVE_SCORE
    is_clearly_better = scores[by_picture] < _CLEARLY_LOWER * scores[best]
    chosen = best if is_decisive and is_clearly_better else by_picture
    logger.debug(
        "tried %d timings by the pilot: the picture's scores %.1f and the best %.1f (needs %.1f)",
        len(scores),
        scores[by_picture],
        scores[best],
        _DECISIVE_SCORE,
    )
    if chosen != by_picture:
        shift = chosen.offset - by_picture.offset + chosen.lag
        logger.debug("the pilot moves those frames by %+d frames in the host", shift)
    return chosen


class PilotCorrelator:
    """Correlates a few frames with the pilot, as it is at any time in the host.

    `residuals` are those frames' weighted residuals on the grid.
    """

    def __init__(self, carrier: VideoCarrier, basis: Basis, residuals: list[np.ndarray]) -> None:
        self._carrier = carrier
        self._residuals = [carrier.in_band(residual) for residual in residuals]
        self._pattern = lru_cache(_CACHED_PATTERNS)(partial(_unit_pilot_pattern, carrier, basis))
        self._correlations: dict[tuple[int, Layer], float] = {}

    def score(self, host_numbers: list[int], lag: int) -> float:
        """The score in standard deviations, if the frames show those of the host, with that lag."""
        terms = []
        for index, host_number in enumerate(host_numbers):
            for layer in self._carrier.lagging(host_number, lag):
                terms.append(layer.weight * self._correlation(index, layer))
        return sum(terms) / sqrt(len(self._residuals))

    def _correlation(self, index: int, layer: Layer) -> float:
        """The inner product of one residual with the layer's pattern, whatever its weight."""
        case = (index, replace(layer, weight=1))
        if case not in self._correlations:
            residual = undo_pan(self._residuals[index], layer, self._carrier)
            self._correlations[case] = float(np.vdot(residual, self._pattern(layer.pattern)))
        return self._correlations[case]


def _unit_pilot_pattern(carrier: VideoCarrier, basis: Basis, number: int) -> np.ndarray:
    """The pilot's part of that pattern on the grid, with a norm of 1."""
    pattern = carrier.pattern(basis.pilot, basis.key, number, carrier.grid)
    return pattern / (np.linalg.norm(pattern) + np.float32(TINY))
