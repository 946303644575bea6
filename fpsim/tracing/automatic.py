"""The `auto` tracer: it tries the methods that suit a code in turn, within one bound."""

import logging
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.base import SEGMENTS_KIND
from fpsim.codes.constructions.boneh_shaw import BonehShaw, ConcatenatedBonehShaw
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.fitting.least_squares import WeightFit
from fpsim.tracing.hard import HARD_TRACERS, trace_thresholded
from fpsim.tracing.joint import MAX_SEARCHED_ENTRIES, decode_jointly
from fpsim.tracing.learnt import learnt_scores
from fpsim.tracing.observation import Observation
from fpsim.tracing.published.boneh_shaw import step_scores, trace_steps
from fpsim.tracing.published.correlation import trace_correlation
from fpsim.tracing.published.symbol_scores import laarhoven_scores
from fpsim.tracing.segments.tracer import trace_segments
from fpsim.tracing.soft import convict_successively, convict_with_table
from fpsim.tracing.state import TraceState

logger = logging.getLogger(__name__)

_SECOND_METHOD_SHARE = 0.25  # of the budget, kept for the method that follows the soft tracer
_MAX_JOINT_COORDINATES = 4096  # in a longer code, noise sets the limit before other colluders do
_MAX_MIXING = 0.03  # a mean of y (1 - y): half of what two colluders' average has in Tardos's code
_RARE_SHARE = 0.25  # of the uniform probability; rounding leaves the default code above half
_MIN_WEIGHT_DEVIATIONS = 3  # standard errors above zero, for each name from the paper's algorithm


def trace_auto(code: Code, observation: Observation, settings: Settings) -> Accusation:
    """Runs the soft tracer, and where that leaves something unexplained, what else suits the code.

    Codes without a key are often too short for the conviction test. There the paper's algorithm
    goes first, and its answer stands if a linear blend of those users explains the inner products.
    """
    if isinstance(code, BonehShaw):
        logger.info("this is Boneh and Shaw's replication code, so its blocks are compared")
        return trace_steps(code, observation, settings)
    modulation = observation.modulation.name
    if code.kind == SEGMENTS_KIND and modulation != "gaussian":
        logger.info("the code's positions are segments, so the segments tracer runs")
        return trace_segments(code, observation, settings)
    if not code.keyed and modulation != "gaussian":
        logger.info("the code has no key, so the paper's %s tracer goes first", code.hard_tracer)
        accusation = _try_hard_tracer(code, observation, settings)
        if accusation:
            return accusation
        logger.info("that tracer gave no answer that explains the inner products")
        if code.orthogonal and modulation == "ook":
            logger.info("the code is orthogonal, so the correlation detector runs")
            return trace_correlation(code, observation, settings)
    return _trace_soft_first(code, observation, settings)


def _try_hard_tracer(code: Code, observation: Observation, settings: Settings) -> Accusation | None:
    """The answer of the paper's algorithm, if its users' weights are positive and add up to 1."""
    try:
        accusation = trace_thresholded(HARD_TRACERS[code.hard_tracer], code, observation, settings)
    except WorkLimitError:
        return None
    if accusation.verdict != "traced":
        return None
    fit = WeightFit(code, observation, accusation.users, with_mean_word=False)
    least_deviations: float = _MIN_WEIGHT_DEVIATIONS
    if code.orthogonal:  # one value alone names a user there, so noise must not reach it
        least_deviations = -NormalDist().inv_cdf(settings.false_accusation / (2 * code.size))
    if fit.leaves_weight() or any(fit.weights < least_deviations * fit.errors):
        return None
    return accusation


def _trace_soft_first(code: Code, observation: Observation, settings: Settings) -> Accusation:
    """Runs the soft tracer, and then at most one other method."""
    suits_learnt = code.keyed and code.q == 2 and observation.modulation.name != "gaussian"
    suits_joint = _suits_joint_decoder(code, observation)
    suits_laarhoven = _has_q_ary_biases(code, observation)
    has_blocks = isinstance(code, ConcatenatedBonehShaw)
    has_second_method = has_blocks or suits_learnt or suits_laarhoven or suits_joint
    kept_share = _SECOND_METHOD_SHARE if has_second_method else 0.0
    soft_budget = settings.false_accusation * (1 - kept_share)
    second_budget = settings.false_accusation * kept_share

    logger.info("the soft tracer runs, since it suits any code and any number of colluders")
    state = TraceState(code, observation, settings.false_accusation)
    convict_successively(state, soft_budget)
    if state.solved or not observation.marked:
        return state.accusation()

    if isinstance(code, ConcatenatedBonehShaw):
        logger.info("it did not explain the file, so the blocks of the inner code are compared")
        table = step_scores(code, observation)
        convict_with_table(state, table, second_budget, one_sided=True, scored=code.outer)
    elif suits_learnt and _obeys_marking_assumption(observation):
        logger.info("it did not explain the file, whose values are bits, so the learnt tracer runs")
        table = learnt_scores(code, observation, settings.colluders)
        convict_with_table(state, table, second_budget)
    elif suits_laarhoven:
        logger.info("it did not explain the file, and the code has biases, so laarhoven runs")
        table = laarhoven_scores(code.law(), observation, settings.colluders)
        convict_with_table(state, table, second_budget, one_sided=True)
    elif suits_joint:
        logger.info("it did not explain the file, and the code is short, so the joint decoder runs")
        _convict_jointly_if_complete(state, second_budget)
    else:
        logger.info("it did not explain the file, and no other method suits this code")
    return state.accusation()


def _has_q_ary_biases(code: Code, observation: Observation) -> bool:
    """Whether some symbols are far rarer than others, which correlation makes no use of."""
    if not code.keyed or observation.modulation.width == 1:
        return False
    return bool(code.law().min() < _RARE_SHARE / code.q)


def _suits_joint_decoder(code: Code, observation: Observation) -> bool:
    # The default code is keyed and one-hot, and so never depends on a decoder that reads innocents.
    if code.keyed and observation.modulation.width > 1:
        return False
    return len(observation.values) <= min(_MAX_JOINT_COORDINATES, MAX_SEARCHED_ENTRIES // code.size)


def _convict_jointly_if_complete(state: TraceState, budget: float) -> None:
    """Adds the joint decoder's users only if, with those before, they explain the whole file."""
    error_bounds = decode_jointly(state, budget)
    if not error_bounds:
        return
    everyone = sorted(state.convicted | error_bounds)
    if WeightFit(state.code, state.observation, everyone, with_mean_word=True).explains_all():
        state.add(error_bounds)
        state.drop_weightless()


def _obeys_marking_assumption(observation: Observation) -> bool:
    """Whether the values are the bits of one word plus noise, and no blend of several."""
    is_clear = ~observation.unclear_positions
    if not is_clear.any():
        return False
    values, noise_scale = observation.modulation.unipolar(observation.values[is_clear])
    # The mean of y (1 - y) is 0 for bits, and noise lowers it by its own power.
    mixing = float((values * (1 - values)).mean())
    noise_power = float(np.mean((noise_scale * observation.deviations[is_clear]) ** 2))
    return mixing + noise_power < _MAX_MIXING
