"""The joint decoder: it fits many users at once, so that colluders do not drown each other.

docs/guarantees.md, "Joint decoding", shows why the bound on false accusation still holds.
"""

import logging
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import LISTING_RATIO, by_variance, sequential_boundaries
from fpsim.errors import require
from fpsim.support.threads import single_threaded_blas
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.conviction import ScoreTest
from fpsim.tracing.fitting.least_squares import WeightFit
from fpsim.tracing.fitting.stepwise import StepwiseRegression
from fpsim.tracing.observation import Observation
from fpsim.tracing.soft import convict_successively
from fpsim.tracing.state import TraceState

logger = logging.getLogger(__name__)

# Chosen limits on the work.
MAX_SEARCHED_ENTRIES = 2**24  # users times coordinates, in the matrix that is searched
MAX_FITTED_USERS = 200


def trace_joint(
    code: Code, observation: Observation, settings: Settings, most: int = MAX_FITTED_USERS
) -> Accusation:
    """Runs the soft tracer, and then the joint decoder on whatever that leaves.

    Each gets half of the budget. `most` limits the work: it is the most users fitted at once.
    """
    require(most >= 1, "the joint tracer's `most` must be at least 1")
    budget = settings.false_accusation / 2
    state = TraceState(code, observation, settings.false_accusation)
    convict_successively(state, budget)
    if not state.solved:
        logger.info("the soft tracer did not explain the file, so the joint decoder runs")
        state.add(decode_jointly(state, budget, most))
        state.drop_weightless()
    return state.accusation()


@single_threaded_blas()
def decode_jointly(
    state: TraceState, budget: float, max_users: int = MAX_FITTED_USERS
) -> dict[int, float]:
    """The users whom the joint decoder convicts, each with their `error_bound`.

    That bound is the whole of e. A finer figure would tell of the innocents whom the decoder tried
    in their place.
    """
    if not state.code.keyed and state.observation.unclear_positions.any():
        logger.info("it names nobody, since erased or noisy positions can leave two words alike")
        return {}
    users = _users_to_search(state)
    regression = StepwiseRegression(state.code, state.observation, users, max_users)
    rows, _ = regression.run()
    proposed = users[rows].tolist()
    state.listed.update(proposed)

    level = state.level(budget)
    if not state.code.keyed:  # no bound holds, so the fit itself decides
        guilty = _with_significant_weight(state, proposed, level)
        return dict.fromkeys(guilty, state.false_accusation)

    # Each proposed user is tested against what the decoder leaves when it runs without them. That
    # does not depend on their word, so the tail bound holds for all M users, proposed or not.
    guilty = []
    for row, user in zip(rows, proposed, strict=True):
        if user in state.convicted:
            continue
        _, residual = regression.run(without=row)
        if _fails_test(state, user, residual, level):
            guilty.append(user)
    return dict.fromkeys(guilty, state.false_accusation)


def _users_to_search(state: TraceState) -> np.ndarray:
    """Everyone; or in a large code, the convicted and those whose own scores are high."""
    max_users = MAX_SEARCHED_ENTRIES // len(state.observation.values)
    if state.code.size <= max_users:
        return np.arange(state.code.size)

    table = state.observation.modulation.correlate(state.fit.residual)
    candidates = state.code.candidates(table)
    passing_share = max(max_users, 1) / state.code.size
    test = ScoreTest(candidates.table, candidates.code.law(), passing_share)
    if not test.table.any():
        return np.array(sorted(state.convicted), np.int64)
    # Dividing by the ratio makes the boundaries end at the cuts themselves.
    boundaries = sequential_boundaries(
        below=test.lower.cut / LISTING_RATIO, above=test.upper.cut / LISTING_RATIO
    )
    boundaries = by_variance(boundaries, test.table, test.law)
    listed = candidates.code.sieve(test.table, boundaries, candidates.users(False))
    return np.union1d(listed, list(state.convicted)).astype(np.int64)


def _fails_test(state: TraceState, user: int, residual: np.ndarray, level: float) -> bool:
    """Puts one user to the conviction test, by their word's correlation with a residual."""
    table = state.observation.modulation.correlate(residual)
    candidates = state.code.candidates(table)
    test = ScoreTest(candidates.table, candidates.code.law(), level)
    scores = candidates.code.scores(test.table, np.array([user], np.int64))
    return test.p_values(scores)[0] <= level


def _with_significant_weight(state: TraceState, users: list[int], level: float) -> list[int]:
    """Those of the users whose jointly fitted weights fail a two-sided Gaussian test."""
    fit = WeightFit(state.code, state.observation, users, with_mean_word=True)
    cut = -NormalDist().inv_cdf(level / 2)
    is_significant = np.abs(fit.weights) > cut * fit.errors
    return np.array(users, np.int64)[is_significant].tolist()
