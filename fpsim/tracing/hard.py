"""The hard-decision tracers: the paper's algorithms, on an evidence vector or an observation.

With a keyed code, each name must pass a conviction test too. See docs/guarantees.md, "The paper's
algorithms on a keyed code".
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fpsim.codes import Code, Codebook, covers
from fpsim.codes.constructions.punctured import Punctured
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import UNEXPLAINED, Accusation, Settings
from fpsim.tracing.algebraic import trace_algebraic
from fpsim.tracing.conviction import cover_bound
from fpsim.tracing.fitting.least_squares import WeightFit
from fpsim.tracing.observation import Observation, choose_thresholds, threshold
from fpsim.tracing.scld import trace_frameproof, trace_scld, trace_separable
from fpsim.tracing.soft import trace_soft
from fpsim.tracing.state import DETECTION_MARGIN

logger = logging.getLogger(__name__)

# One of the paper's algorithms. It takes an evidence vector, as n x q booleans.
HardTracer = Callable[[Code, np.ndarray, Settings], Accusation]
HARD_TRACERS: dict[str, HardTracer] = {
    "scld": trace_scld,
    "frameproof": trace_frameproof,
    "separable": trace_separable,
    "algebraic": trace_algebraic,
}
_MAX_NOISE = 1 / 8  # this puts the middle between 0 and 1 only four deviations from either


def trace_evidence(
    algorithm: HardTracer, code: Code, evidence: np.ndarray, settings: Settings
) -> Accusation:
    """Runs the algorithm on an evidence vector.

    In a keyed code, being covered convicts only if the evidence is unlikely to cover any innocent.
    """
    if not code.keyed:
        return algorithm(code, evidence, settings)
    bound = cover_bound(code, evidence)
    if bound > settings.false_accusation:
        reason = "the evidence could cover an innocent by chance, so it convicts nobody"
        logger.info(reason)
        return Accusation("inconclusive", list_size=_list_size(code, evidence), reason=reason)
    accusation = algorithm(code, evidence, settings)
    accused = tuple(replace(one, error_bound=bound) for one in accusation.accused)
    return replace(accusation, accused=accused)


def trace_thresholded(
    algorithm: HardTracer, code: Code, observation: Observation, settings: Settings
) -> Accusation:
    """Thresholds an observation, runs the algorithm on that evidence, and estimates the weights."""
    evidence = threshold(observation, settings.thresholds)
    if observation.unclear_positions.any():
        algorithm = partial(_trace_punctured, ~observation.unclear_positions)
    if code.keyed:
        logger.info("the code is keyed, so only users whom the soft tracer convicts can be named")
        convicted = trace_soft(code, observation, settings)
        accusation = _trace_among_convicted(algorithm, code, evidence, convicted, settings)
    else:
        accusation = algorithm(code, evidence, settings)
    if not observation.marked:
        return Accusation("no-fingerprint", reason=observation.why_unmarked)

    _, noise_scale = observation.modulation.unipolar(observation.values)
    noise = observation.noise * noise_scale
    if noise > _MAX_NOISE and not settings.thresholds:
        logger.info("the noise is %.3g, and hard decisions need at most %.3g", noise, _MAX_NOISE)
        reason = "the noise is too strong to tell 0 from 1; try the soft tracer"
        return Accusation("inconclusive", list_size=accusation.list_size, reason=reason)
    if code.keyed or not accusation.accused:  # the soft tracer has fitted a keyed code's weights
        return accusation

    fit = WeightFit(code, observation, accusation.users, with_mean_word=False)
    if observation.unclear_positions.any() and not _hard_decisions_are_reliable(fit, noise):
        reason = "some positions are left out, and the rest are too noisy to rule out a misreading"
        return Accusation("inconclusive", list_size=accusation.list_size, reason=reason)
    if fit.leaves_signal():
        accused = fit.accused(whole_coalition=False)
        return Accusation("partial", accused, accusation.list_size, UNEXPLAINED)
    low, _ = settings.thresholds or choose_thresholds(observation)
    return replace(
        accusation,
        accused=fit.accused(whole_coalition=True),
        smallest_weight=low + DETECTION_MARGIN * noise,
    )


def _trace_punctured(
    is_kept: np.ndarray, code: Code, evidence: np.ndarray, settings: Settings
) -> Accusation:
    """Runs Algorithm 1 on the positions that were not erased, whichever algorithm was asked for.

    The code may have lost its property there. Algorithm 1 needs none: it names a coalition only if
    no other one fits.
    """
    if not is_kept.any():
        return Accusation("inconclusive", list_size=code.size, reason="every position is erased")
    return trace_scld(Punctured(code, is_kept), evidence[is_kept], settings)


def _hard_decisions_are_reliable(fit: WeightFit, noise: float) -> bool:
    """Whether the noise and every residual are small beside the least of the fitted weights.

    In a whole code, a misread value leaves evidence that fits nobody. Erasures take that redundancy
    away, and the evidence can then fit an innocent. `noise` is on the scale of 0 to 1.
    """
    observation = fit.observation
    _, scale = observation.modulation.unipolar(observation.values)
    largest_residual = scale * np.abs(fit.unweighted_residual[observation.clear_values]).max()
    least_weight = fit.weights.min()
    return bool(noise <= _MAX_NOISE * least_weight and largest_residual < least_weight / 2)


def _trace_among_convicted(
    algorithm: HardTracer,
    code: Code,
    evidence: np.ndarray,
    convicted: Accusation,
    settings: Settings,
) -> Accusation:
    """Runs the algorithm on the convicted users' words, so that nobody else's word sways it."""
    list_size = _list_size(code, evidence)
    if not convicted.accused:
        return Accusation("inconclusive", (), list_size, "no name passed the conviction test")
    users = np.array(convicted.users)
    words = code.words(users)
    answer = algorithm(Codebook(words, code.q), evidence, settings)  # its users are rows of `words`
    if len(answer.users) == len(users):
        return replace(convicted, list_size=list_size)

    if answer.users:
        named = users[answer.users].tolist()
    else:
        # Fewer than t covered users may be part of a coalition whose others were not convicted.
        named = users[covers(evidence, words)].tolist()
        if not 0 < len(named) < settings.colluders:
            return replace(answer, list_size=list_size)
    accused = tuple(one for one in convicted.accused if one.user in named)
    return Accusation("partial", accused, list_size, UNEXPLAINED)


def _list_size(code: Code, evidence: np.ndarray) -> int:
    """The number of covered words, or M if they are too many to list."""
    try:
        return len(code.covered(evidence))
    except WorkLimitError:
        return code.size
