"""Says which of the accused gave each part of a stretch. It accuses nobody else."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fpsim.codes import Code
from fpsim.tracing.accusation import Accusation
from fpsim.tracing.observation import Observation, Stretch
from fpsim.tracing.viterbi import best_path

_CHANGE = 0.4  # of a usual window's evidence: the price of a change of copy
_LEAST_CHANGE = 8.0  # in log-likelihood, which is four deviations
_SHOWS = 4.0  # deviations over a whole part, below which it is nobody's


@dataclass(frozen=True)
class Splice:
    """Seconds `start` to `end` of the host, from second `at` of the suspect.

    `users` are those whose copies it came from, or None where that was not measured.
    """

    start: float
    end: float
    at: float
    users: list[int] | None


def splices(code: Code, seen: Observation, found: Accusation) -> list[Splice]:
    parts = []
    for stretch in seen.stretches:
        if stretch.scores and found.users:
            words = seen.modulation.modulate(code.words(np.array(found.users)))
            scores = stretch.scores(words - seen.modulation.mean(code.law()))
            parts += _parts(stretch, scores, found.users)
        else:
            parts.append(_splice(stretch, stretch.start, stretch.end, None))
    return parts


def _splice(stretch: Stretch, start: float, end: float, users: list[int] | None) -> Splice:
    return Splice(
        round(start, 2), round(end, 2), round(stretch.at + start - stretch.start, 2), users
    )


def _parts(stretch: Stretch, scores: np.ndarray, users: list[int]) -> list[Splice]:
    """Each window is one user's, or a blend of all."""
    blend = scores.sum(axis=0)
    states = np.column_stack([scores, scores @ blend / (np.linalg.norm(blend) or 1)])
    evidence = np.maximum(states, 0) ** 2 / 2
    change = max(_CHANGE * float(np.median(evidence.max(axis=1))), _LEAST_CHANGE)

    edges, parts, first = [stretch.start, *stretch.edges, stretch.end], [], 0
    for state, run in groupby(best_path(evidence, change)):
        last = first + len(list(run))
        shown = scores[first:last].sum(axis=0) / np.sqrt(last - first) > _SHOWS
        named = [u for i, u in enumerate(users) if shown[i] and state in (i, len(users))]
        parts.append(_splice(stretch, edges[first], edges[last], named))
        first = last
    return parts
