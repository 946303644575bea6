"""The guilty's and the innocents' scores in one trial, measured once the truth may be used."""

from math import sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import at_the_end
from fpsim.codes.scores.tails import sampled_tail
from fpsim.tracing import Observation
from fpsim.tracing.accusation import Scoring

THRESHOLDS = np.arange(-8, 40.1, 0.25)  # scores, in an innocent's deviations
TAIL_TRIALS = 5  # a point's first trials, which also measure an innocent's whole distribution
_SCORED_SYMBOLS = 2**27  # all of a million users, in the default code
_COUNTED_USERS = 4096
_TAIL_SYMBOLS, _TAIL_WORDS = 2**20, (100, 4000)  # drawn in one trial; the fewest and most words


def measure(
    scoring: Scoring | None, members: np.ndarray, number: int, rng: np.random.Generator
) -> dict[str, Any]:
    if not scoring or not scoring.table.any():
        return {}
    code, table = scoring.code, scoring.table
    scored = code.first(min(code.size, max(_SCORED_SYMBOLS // code.n, 1)))
    counted = np.setdiff1d(np.arange(min(scored.size, _COUNTED_USERS)), members)
    innocent = code.scores(table, counted)
    found: dict[str, Any] = {"guilty": code.scores(table, members).round(2).tolist()}
    if len(innocent):
        rest = np.arange(_COUNTED_USERS, scored.size)
        higher = np.setdiff1d(
            scored.sieve(table, at_the_end(-np.inf, innocent.max()), rest), members
        )
        found["highest_innocent"] = round(max([innocent.max(), *code.scores(table, higher)]), 2)
    if number < TAIL_TRIALS:
        words = int(np.clip(_TAIL_SYMBOLS // code.n, *_TAIL_WORDS))
        tail = sampled_tail(table, code.law(), THRESHOLDS, words, rng)
        found["tail"] = [float(f"{chance:.3g}") for chance in tail]
        found["innocents"] = np.histogram(innocent, THRESHOLDS)[0].tolist()
        found["cut"] = round(scoring.cut(), 2)
    return found


def single_user_limit(code: Code, seen: Observation, size: int, setting: float) -> float:
    """The chance that `size` equal colluders would all be convicted, each as if alone in the noise.

    The test is the ideal one for Gaussian noise: it holds each innocent to setting / M.
    """
    if not size or not seen.marked:
        return float(not size)
    score = sqrt(max(seen.modulation.variance(code.law()), 0)) / seen.noise / size
    return NormalDist().cdf(score + NormalDist().inv_cdf(setting / code.size)) ** size
