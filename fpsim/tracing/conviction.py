"""The tests that every name from a keyed code must pass.

docs/guarantees.md derives the bound on false accusation from them.
"""

from functools import cached_property
from math import exp, log

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import standardise
from fpsim.codes.scores.tails import TailBound, lattice_tail, upper_tail

_SIDES = {1: 0.9, -1: 0.1}  # of a test's level: few colluders subtract a copy
# The quick bound is up to 6 times too high for a short code, so a near miss gets the slow one.
_NEARLY, _SHORT = 6, 256
_LEAST_LOG = -690  # of a chance: near the smallest float


def cover_bound(code: Code, evidence: np.ndarray) -> float:
    """At least the chance that an evidence vector covers any innocent of a keyed code."""
    candidates = code.candidates(evidence - 1.0)  # a covered word scores 0, and any other less
    chances = (candidates.code.law() * (candidates.table == 0)).sum(axis=1)
    if not chances.all():
        return 0.0
    return code.size * exp(max(float(np.log(chances).sum()), _LEAST_LOG))


class ScoreTest:
    """A two-sided test of scores against `table`, which an innocent fails with chance `level`."""

    def __init__(self, table: np.ndarray, law: np.ndarray, level: float) -> None:
        self.table = standardise(table, law)  # so that scores are in standard deviations
        self.law, self.level = law, level

    @cached_property
    def upper(self) -> TailBound:
        return upper_tail(self.table, self.law, self.level * _SIDES[1])

    @cached_property
    def lower(self) -> TailBound:
        return upper_tail(-self.table, self.law, self.level * _SIDES[-1])

    def chances(self, scores: np.ndarray) -> np.ndarray:
        """For each score, the least level at which it convicts."""
        chances = np.ones(len(scores))
        for sign, share in _SIDES.items():
            if not (side := sign * scores > 0).any():
                continue
            tail, sizes = self.upper if sign > 0 else self.lower, np.abs(scores[side])
            bounds = np.exp(np.clip(tail.offset - tail.theta * sizes - log(share), _LEAST_LOG, 0))
            near = (self.level < bounds) & (bounds < _NEARLY * self.level)
            if near.any() and len(self.table) <= _SHORT:
                exact = lattice_tail(sign * self.table, self.law, tail.theta, sizes[near])
                bounds[near] = np.minimum(bounds[near], exact / share)
            chances[side] = bounds
        return chances
