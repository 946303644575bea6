"""Estimates which of the accused gave each part of a video that was spliced from their copies.

It accuses nobody else, and its answer has no bound.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fpsim.codes import Code
from fpsim.support.viterbi import best_path
from fpsim.tracing.accusation import Accusation
from fpsim.tracing.observation import Observation, Stretch

# The penalty for a change of copy, as a log-likelihood. These are tuned.
_CHANGE_PENALTY_SHARE = 0.4  # of the best log-likelihood ratio in the median window
_MIN_CHANGE_PENALTY = 8.0  # that of a score of four standard deviations
_MIN_PART_SCORE = 4.0  # standard deviations over a whole part, below which it is not that user's


@dataclass(frozen=True)
class Splice:
    """An interval of the host that the suspect took from one copy, or from one blend of copies.

    Attributes:
        start: Where it starts in the host, in seconds.
        end: Where it ends in the host.
        at: Where it starts in the suspect.
        users: Those whose copies it came from, or None if that was not measured.
    """

    start: float
    end: float
    at: float
    users: list[int] | None


def splices(code: Code, observation: Observation, accusation: Accusation) -> list[Splice]:
    """The observation's stretches, cut wherever the suspect changes from one copy to another."""
    modulation = observation.modulation
    users = accusation.users
    parts = []
    for stretch in observation.stretches:
        if stretch.scores and users:
            coefficients = modulation.modulate(code.words(np.array(users)))
            scores = stretch.scores(coefficients - modulation.mean(code.law()))
            parts += _segment(stretch, scores, users)
        else:
            parts.append(_part_of(stretch, stretch.start, stretch.end, users=None))
    return parts


def _segment(stretch: Stretch, scores: np.ndarray, users: list[int]) -> list[Splice]:
    """Cuts a stretch by its windows x users scores, which are in standard deviations."""
    edges = [stretch.start, *stretch.edges, stretch.end]
    blend_state = len(users)
    parts = []
    start = 0
    for state, run in groupby(_likeliest_states(scores)):
        stop = start + len(list(run))
        part_scores = scores[start:stop].sum(axis=0) / np.sqrt(stop - start)
        possible = range(len(users)) if state == blend_state else [state]
        named = [users[i] for i in possible if part_scores[i] > _MIN_PART_SCORE]
        parts.append(_part_of(stretch, edges[start], edges[stop], named))
        start = stop
    return parts


def _likeliest_states(scores: np.ndarray) -> list[int]:
    """For each window, the column of the user whose copy it is, or one more for a blend of all."""
    blend_weights = scores.sum(axis=0)
    blend_scores = scores @ blend_weights / (np.linalg.norm(blend_weights) or 1)
    state_scores = np.column_stack([scores, blend_scores])
    log_ratios = np.maximum(state_scores, 0) ** 2 / 2  # of a signal of unknown strength, to noise
    typical_ratio = float(np.median(log_ratios.max(axis=1)))
    penalty = max(_CHANGE_PENALTY_SHARE * typical_ratio, _MIN_CHANGE_PENALTY)
    return best_path(log_ratios, penalty)


def _part_of(stretch: Stretch, start: float, end: float, users: list[int] | None) -> Splice:
    at = stretch.at + start - stretch.start
    return Splice(round(start, 2), round(end, 2), round(at, 2), users)
