"""The `segments` tracer: Laarhoven's log-likelihood ratio, on shares and with side information.

Let y(v) be variant v's share of a segment, p the segment's bias, and m the shares that are expected
from those convicted so far and from p. A user who has variant x there scores

    log(1 + w (y(x) / m(x) - sum over v of p(v) y(v) / m(v))).

This is the log-likelihood ratio if the user's copy gave the segment with the probability w. While
nobody is convicted, m is p, and for a swapped segment it is Laarhoven's (2014) score against
interleaving. docs/guarantees.md, "Segments", adds up the levels of the tests.
"""

import numpy as np

from fpsim.codes import Code
from fpsim.tracing.accusation import LEAVES_ROOM, UNEXPLAINED, Accusation, Settings
from fpsim.tracing.list_decoder import ListDecoder
from fpsim.tracing.observation import Observation
from fpsim.tracing.segments.remainder import measure_remainder
from fpsim.tracing.segments.shares import estimate_shares
from fpsim.tracing.state import TraceState

_MAX_ROUNDS = 30  # chosen; a round convicts any number of users
_UNSPENT_SHARE = 1 / (_MAX_ROUNDS + 1)  # of the bound, which all those rounds leave
# These are tuned. They keep one segment from counting without limit against a user.
_MOST_PARTICIPATION = 0.8  # the limit on w in the formula above
_MOST_CONVICTED_WEIGHT = 0.8
_LEAST_BIAS = 1e-9  # keeps the scores finite where no word has a variant


def round_share(number: int) -> float:
    """The share of the bound for round 1, 2 and so on. They are 1/2, 1/6, 1/12, and add up to 1."""
    return 1 / (number * (number + 1))


def trace_segments(code: Code, observation: Observation, settings: Settings) -> Accusation:
    """Tests all users in rounds, until a round convicts nobody."""
    state = TraceState(code, observation, settings.false_accusation)
    for number in range(1, _MAX_ROUNDS + 1):
        budget = settings.false_accusation * round_share(number)
        table = _table_after(state, settings.colluders)
        decoder = ListDecoder(code, table, state.level(budget), one_sided=True)
        if number == 1:
            state.record_scoring(decoder, budget)
        users, scores = decoder.decode(careful=True)
        if not state.convict(decoder.test, users, scores):
            break
    if state.convicted and measure_remainder(code, observation, state.fit.users).weight < 0:
        _convict_subtracted(state, settings.false_accusation * _UNSPENT_SHARE)
    return _accusation(state)


def _convict_subtracted(state: TraceState, budget: float) -> None:
    """A share cannot be negative, so the rounds miss a colluder whose copy was subtracted."""
    table = -state.observation.modulation.correlate(state.fit.residual)
    decoder = ListDecoder(state.code, table, state.level(budget), one_sided=True)
    state.convict(decoder.test, *decoder.decode(careful=True))


def segment_scores(
    observation: Observation,
    law: np.ndarray,
    colluders: int,
    convicted_shares: np.ndarray | None = None,
) -> np.ndarray:
    """The n x q score table. Its rows are 0 for erased segments.

    Args:
        observation: The values.
        law: The n x q biases.
        colluders: How many colluders are assumed, beside those who are convicted.
        convicted_shares: For each variant of each segment, the weights of the convicted who have
            it, added up. The rows must add up to less than 1.
    """
    law = np.maximum(law, _LEAST_BIAS)
    if convicted_shares is None:
        convicted_shares = np.zeros_like(law)
    other_weight = 1 - convicted_shares.sum(axis=1, keepdims=True)
    expected = convicted_shares + other_weight * law
    estimate = estimate_shares(observation, expected)

    # The probability w that a given colluder's copy is in a segment. At least two are assumed.
    participation = np.minimum(estimate.copies / max(colluders, 2), _MOST_PARTICIPATION)
    ratios = estimate.shares / expected
    excess = ratios - (law * ratios).sum(axis=1, keepdims=True)
    excess[(ratios == 1).all(axis=1)] = 0  # rounding must leave no score in an erased segment
    return np.log1p(other_weight * participation[:, None] * excess)


def _table_after(state: TraceState, design_size: int) -> np.ndarray:
    """The table for the next round. It depends on no word but those of the convicted."""
    code = state.code
    weights = np.maximum(state.fit.weights, 0)
    weights *= _MOST_CONVICTED_WEIGHT / max(weights.sum(), _MOST_CONVICTED_WEIGHT)
    convicted_shares = np.zeros((code.n, code.q))
    for user, weight in zip(state.fit.users, weights.tolist(), strict=True):
        convicted_shares[np.arange(code.n), code[user]] += weight
    colluders = design_size - len(state.convicted)
    return segment_scores(state.observation, code.law(), colluders, convicted_shares)


def _accusation(state: TraceState) -> Accusation:
    """The verdict is `traced` if the leak holds no variant that the convicted lack."""
    fit = state.fit
    if not fit.users or not state.code.keyed:
        return state.accusation()
    remainder = measure_remainder(state.code, state.observation, fit.users)
    error_bounds = [state.convicted[user] for user in fit.users]
    accused = fit.accused(whole_coalition=False, error_bounds=error_bounds)
    list_size = len(state.listed)
    if remainder.is_detected:
        return Accusation("partial", accused, list_size, UNEXPLAINED, scoring=state.scoring)
    if fit.leaves_room():
        return Accusation("partial", accused, list_size, LEAVES_ROOM, scoring=state.scoring)
    smallest_weight = remainder.smallest_weight
    return Accusation(
        "traced", accused, list_size, smallest_weight=smallest_weight, scoring=state.scoring
    )
