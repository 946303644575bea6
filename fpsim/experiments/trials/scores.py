"""Measures the colluders' and the innocent users' scores in one trial, for plots.

This runs after the tracer has answered, and so may use the true coalition. A built-in tracer's
score is in standard deviations of an innocent user's score. The *tail* is the probability that an
innocent reaches a score, and is found by one of three methods:

    sampled    by importance sampling, which holds only for the independent symbols of a keyed code
    gaussian   from the normal law, where an innocent's score is noise alone
    counted    among the code's own innocent users, in every other case
"""

from statistics import NormalDist

import numpy as np

from fpsim.codes.scores.tables import at_the_end, by_variance, sequential_boundaries
from fpsim.codes.scores.tails import sampled_tail
from fpsim.errors import require
from fpsim.experiments.trials.counts import TrialRecord
from fpsim.experiments.trials.setup import TrialDraw
from fpsim.tracing import Accusation
from fpsim.tracing.accusation import Scoring

SCORE_GRID = np.arange(-8, 40.1, 0.25)  # the edges of the histogram, and where the tail is sampled

# These limit the time that measuring takes, and the size of the journal.
_DISTRIBUTION_TRIALS = 5  # a point's first trials, which also measure the innocents' distribution
_COUNTED_TRIALS = 500  # the same, where the tail is counted
_HISTOGRAM_USERS = 4096  # the first users, whose scores are all computed
_MAX_SEARCHED_SYMBOLS = 2**27  # for the highest score; all of a million users in the default code
_MAX_FULLY_READ_USERS = 2**16  # among more, a word is left as soon as its score falls far behind
_SEARCH_SLACK = 3.3  # standard deviations, by which a partial score lags in 1 case of 2,000
_EXPECTED_ABOVE_AIM = 8  # innocents above the score which that search aims at
_TAIL_SYMBOLS = 2**20  # drawn in one trial for the tail, within these limits on whole words
_MIN_TAIL_WORDS = 100
_MAX_TAIL_WORDS = 4000
_KEPT_RANKS = 48  # of a trial's counted scores: so many from the top, and as many evenly spaced

_SCORE_DECIMALS = 2
_PLUGIN_SCORE_DIGITS = 5


def measure_scores(accusation: Accusation, draw: TrialDraw) -> TrialRecord:
    """The scores for a trial's record. It is empty if the tracer has no scores.

    Returns:
        `guilty`, the colluders' scores, and `highest_innocent`. A point's first trials add the
        `method` and `cut`, the score that convicts. A counted tail then has `ranks` and the
        innocents' scores at them, `ranked`. The others have the `tail` at each score of
        `SCORE_GRID`, and `innocents`, a histogram over it.
    """
    if accusation.scores is not None:
        return _measure_plugin_scores(accusation, draw)
    scoring = accusation.scoring
    if not scoring or not scoring.table.any():
        return {}
    code = scoring.code
    coalition = draw.coalition
    first_users = min(code.size, max(_MAX_SEARCHED_SYMBOLS // code.n, 1), _HISTOGRAM_USERS)
    if code.orthogonal:  # its scores need no words
        first_users = code.size
    first_scores = code.scores(scoring.table, np.arange(first_users))
    innocent_scores = np.delete(first_scores, coalition[coalition < first_users])
    guilty_scores = code.scores(scoring.table, coalition)

    record: TrialRecord = {"guilty": guilty_scores.round(_SCORE_DECIMALS).tolist()}
    if len(innocent_scores):
        highest = _highest_innocent_score(scoring, coalition, first_users, innocent_scores.max())
        record["highest_innocent"] = round(highest, _SCORE_DECIMALS)
    is_counted = not (code.keyed or scoring.is_noise_alone)
    if draw.number >= (_COUNTED_TRIALS if is_counted else _DISTRIBUTION_TRIALS):
        return record
    record["cut"] = round(scoring.cut(), _SCORE_DECIMALS)
    if is_counted:
        return record | _counted_tail(innocent_scores.round(_SCORE_DECIMALS))
    histogram, _ = np.histogram(innocent_scores, SCORE_GRID)
    return record | _computed_tail(scoring, draw) | {"innocents": histogram.tolist()}


def _measure_plugin_scores(accusation: Accusation, draw: TrialDraw) -> TrialRecord:
    scores = np.asarray(accusation.scores, float)
    require(
        scores.shape == (draw.code.size,) and np.isfinite(scores).all(),
        f"a tracer's scores must be a finite number for each of the {draw.code.size:,} users",
    )
    innocent_scores = np.delete(scores, draw.coalition)
    record: TrialRecord = {"guilty": _shortened(scores[draw.coalition]), "own_unit": True}
    if len(innocent_scores):
        (record["highest_innocent"],) = _shortened(innocent_scores.max(keepdims=True))
    if draw.number < _COUNTED_TRIALS:
        record |= _counted_tail(innocent_scores) | {"cut": accusation.threshold}
    return record


def _shortened(scores: np.ndarray) -> list[float]:
    return [float(f"{score:.{_PLUGIN_SCORE_DIGITS}g}") for score in scores]


def _highest_innocent_score(
    scoring: Scoring, coalition: np.ndarray, first_users: int, highest_so_far: float
) -> float:
    """Searches the users beyond the first ones, and keeps only those who could score higher."""
    code = scoring.code
    searched_users = min(code.size, max(_MAX_SEARCHED_SYMBOLS // code.n, 1))
    if searched_users <= first_users:
        return float(highest_so_far)
    boundaries = at_the_end(-np.inf, highest_so_far)
    if searched_users > _MAX_FULLY_READ_USERS:
        aim = max(highest_so_far, -NormalDist().inv_cdf(_EXPECTED_ABOVE_AIM / searched_users))
        two_sided = sequential_boundaries(aim, aim, slack=_SEARCH_SLACK)
        two_sided = by_variance(two_sided, scoring.table, code.law())

        def boundaries(fraction: float) -> tuple[float, float]:
            return -np.inf, two_sided(fraction)[1]

    higher_users = code.first(searched_users).sieve(scoring.table, boundaries)
    higher_scores = code.scores(scoring.table, np.setdiff1d(higher_users, coalition))
    return float(higher_scores.max(initial=highest_so_far))


def _counted_tail(innocent_scores: np.ndarray) -> TrialRecord:
    """The scores at some ranks, of which the highest score has rank 1."""
    count = len(innocent_scores)
    if not count:
        return {}
    spaced = np.r_[np.geomspace(1, count, _KEPT_RANKS), np.linspace(1, count, _KEPT_RANKS)]
    ranks = np.unique(spaced.round().astype(int))
    ranked = np.sort(innocent_scores)[count - ranks]
    return {"method": "counted", "ranks": ranks.tolist(), "ranked": _shortened(ranked)}


def _computed_tail(scoring: Scoring, draw: TrialDraw) -> TrialRecord:
    from scipy.special import ndtr

    code = scoring.code
    if scoring.is_noise_alone:
        method = "gaussian"
        tail = ndtr(-SCORE_GRID)
    else:
        method = "sampled"
        words = int(np.clip(_TAIL_SYMBOLS // code.n, _MIN_TAIL_WORDS, _MAX_TAIL_WORDS))
        tail = sampled_tail(scoring.table, code.law(), SCORE_GRID, words, draw.key.rng("tail"))
    return {"method": method, "tail": [float(f"{probability:.3g}") for probability in tail]}
