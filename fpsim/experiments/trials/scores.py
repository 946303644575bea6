"""Measures the colluders' and the innocent users' scores in one trial, for plots.

This runs after the tracer has answered, and so may use the true coalition. A score is in standard
deviations of an innocent user's score.
"""

from math import sqrt
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import at_the_end
from fpsim.codes.scores.tails import sampled_tail
from fpsim.experiments.trials.counts import TrialRecord
from fpsim.tracing import Observation
from fpsim.tracing.accusation import Scoring

SCORE_GRID = np.arange(-8, 40.1, 0.25)  # the edges of the histogram, and where the tail is sampled

# These limit the time that measuring takes.
_DISTRIBUTION_TRIALS = 5  # a point's first trials, which also measure the innocents' distribution
_HISTOGRAM_USERS = 4096  # the first users, whose scores are all computed
_MAX_SEARCHED_SYMBOLS = 2**27  # for the highest score; all of a million users in the default code
_TAIL_SYMBOLS = 2**20  # drawn in one trial for the tail, within these limits on whole words
_MIN_TAIL_WORDS = 100
_MAX_TAIL_WORDS = 4000

_SCORE_DECIMALS = 2


def measure_scores(
    scoring: Scoring | None, coalition: np.ndarray, trial_number: int, rng: np.random.Generator
) -> TrialRecord:
    """The scores for a trial's record. It is empty if the tracer has no scores.

    Returns:
        `guilty`, the colluders' scores, and `highest_innocent`. A point's first trials add
        `innocents`, a histogram over `SCORE_GRID`; `tail`, the probability that an innocent
        reaches each score of the grid; and `cut`, the score that convicts.
    """
    if not scoring or not scoring.table.any():
        return {}
    code = scoring.code
    searched_users = min(code.size, max(_MAX_SEARCHED_SYMBOLS // code.n, 1))
    first_innocents = np.setdiff1d(np.arange(min(searched_users, _HISTOGRAM_USERS)), coalition)
    innocent_scores = code.scores(scoring.table, first_innocents)
    guilty_scores = code.scores(scoring.table, coalition)

    record: TrialRecord = {"guilty": guilty_scores.round(_SCORE_DECIMALS).tolist()}
    if len(innocent_scores):
        highest = _highest_innocent_score(scoring, coalition, searched_users, innocent_scores.max())
        record["highest_innocent"] = round(highest, _SCORE_DECIMALS)
    if trial_number < _DISTRIBUTION_TRIALS:
        record["tail"] = _tail_probabilities(scoring, rng)
        histogram, _ = np.histogram(innocent_scores, SCORE_GRID)
        record["innocents"] = histogram.tolist()
        record["cut"] = round(scoring.cut(), _SCORE_DECIMALS)
    return record


def _highest_innocent_score(
    scoring: Scoring, coalition: np.ndarray, searched_users: int, highest_so_far: float
) -> float:
    """Searches the users beyond the histogram's, and keeps only those who could score higher."""
    searched_code = scoring.code.first(searched_users)
    later_users = np.arange(_HISTOGRAM_USERS, searched_code.size)
    cuts = at_the_end(-np.inf, highest_so_far)
    higher_users = searched_code.sieve(scoring.table, cuts, later_users)
    higher_innocents = np.setdiff1d(higher_users, coalition)
    higher_scores = scoring.code.scores(scoring.table, higher_innocents)
    return max([highest_so_far, *higher_scores])


def _tail_probabilities(scoring: Scoring, rng: np.random.Generator) -> list[float]:
    """The probability that an innocent reaches each score of the grid, by importance sampling."""
    code = scoring.code
    words = int(np.clip(_TAIL_SYMBOLS // code.n, _MIN_TAIL_WORDS, _MAX_TAIL_WORDS))
    tail = sampled_tail(scoring.table, code.law(), SCORE_GRID, words, rng)
    return [float(f"{probability:.3g}") for probability in tail]


def single_user_limit(
    code: Code, observation: Observation, coalition_size: int, false_accusation: float
) -> float:
    """The probability of convicting all of a coalition, if each member were alone in the noise.

    The colluders have equal weights. The test is the ideal one for Gaussian noise, and accuses
    each of the M innocents with the probability `false_accusation` / M.
    """
    if coalition_size == 0:
        return 1.0
    if not observation.marked:
        return 0.0
    codeword_norm = sqrt(max(observation.modulation.variance(code.law()), 0))
    colluder_score = codeword_norm / observation.noise / coalition_size
    threshold = -NormalDist().inv_cdf(false_accusation / code.size)
    detection_probability = NormalDist().cdf(colluder_score - threshold)
    return detection_probability**coalition_size
