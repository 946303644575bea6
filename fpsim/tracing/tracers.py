"""Every tracer by name, and `trace`, which runs one."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fpsim.codes import Code
from fpsim.codes.constructions.boneh_shaw import BonehShaw
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.errors import WorkLimitError, require
from fpsim.support.registry import Registry, parse_spec
from fpsim.tracing.accusation import UNREAD, Accusation, Settings
from fpsim.tracing.automatic import trace_auto
from fpsim.tracing.hard import HARD_TRACERS, trace_evidence, trace_thresholded
from fpsim.tracing.joint import trace_joint
from fpsim.tracing.learnt import trace_learnt
from fpsim.tracing.observation import Observation
from fpsim.tracing.published import averaging, boneh_shaw, correlation, likelihood, symbol_scores
from fpsim.tracing.scld import out_of_work
from fpsim.tracing.segments.tracer import trace_segments
from fpsim.tracing.soft import trace_soft

logger = logging.getLogger(__name__)

# A tracer takes a code, an observation, the settings, and then parameters of its own.
Tracer = Callable[..., Accusation]

# The tracers that put every name from a keyed code to a conviction test.
_WITH_CONVICTION_TEST: dict[str, Tracer] = {
    **{name: partial(trace_thresholded, algorithm) for name, algorithm in HARD_TRACERS.items()},
    "auto": trace_auto,
    "soft": trace_soft,
    "joint": trace_joint,
    "learnt": trace_learnt,
    "segments": trace_segments,
    "symmetric": symbol_scores.trace_symmetric,
    "oosterwijk": symbol_scores.trace_oosterwijk,
    "laarhoven": symbol_scores.trace_laarhoven,
    "likelihood": likelihood.trace_likelihood,
    "one-sided": correlation.trace_one_sided,
    "max-correlation": correlation.trace_max_correlation,
    "boneh-shaw": boneh_shaw.trace_boneh_shaw,
}
_WITHOUT_CONVICTION_TEST: dict[str, Tracer] = {
    "correlation": correlation.trace_correlation,
    "symmetric-threshold": symbol_scores.trace_symmetric_threshold,
    "trappe-hard": averaging.trace_trappe_hard,
    "trappe-sorting": averaging.trace_trappe_sorting,
    "trappe-sequential": averaging.trace_trappe_sequential,
    "maximum-likelihood": averaging.trace_maximum_likelihood,
}
# These ignore what an unkeyed code proves, and name users whom the evidence may not cover.
_GUESSING_TRACERS = (
    "symmetric-threshold",
    "trappe-hard",
    "trappe-sorting",
    "trappe-sequential",
    "maximum-likelihood",
)

TRACERS: Registry[Tracer] = Registry("tracer", fixed=3)
TRACERS.update(_WITH_CONVICTION_TEST | _WITHOUT_CONVICTION_TEST)
register_tracer = TRACERS.register


def trace(
    code: Code,
    evidence: np.ndarray | Observation,
    tracer: str = "auto",
    *,
    colluders: int | None = None,
    false_accusation: float = Settings.false_accusation,
    thresholds: tuple[float, float] | None = None,
    work_limit: int = Settings.work_limit,
    **parameters: Any,
) -> Accusation:
    """Names the colluders behind an evidence vector or an observation.

    Args:
        code: The code that the copies carry.
        evidence: What `extract` or `observe_array` gave, or an evidence vector of n x q booleans.
        tracer: `KIND`, or `KIND:key=value,key=value`.
        colluders: The design size t; by default the code's own.
        false_accusation: The most that the chance of naming any innocent may be.
        thresholds: LO and HI, for tracers that read the evidence vector.
        work_limit: The codewords that a search for a subset may examine.
        **parameters: The tracer's own.
    """
    if colluders is None:
        colluders = code.colluders
    settings = Settings(colluders, false_accusation, thresholds, work_limit)
    kind, parameters = parse_tracer(tracer, parameters)
    _check_pairing(code, kind)
    logger.info("tracing %s with the %s tracer, at e = %.3g", code, kind, false_accusation)
    try:
        if isinstance(evidence, Observation):
            _check_observation(code, evidence)
            accusation = TRACERS[kind](code, evidence, settings, **parameters)
            accusation = _allow_for_hidden_colluders(accusation, evidence)
        else:
            accusation = _trace_evidence_vector(code, evidence, kind, settings)
    except WorkLimitError:
        accusation = out_of_work()

    accusation = replace(
        accusation,
        list_size=int(accusation.list_size),  # a plugin may give numpy's integer
        false_accusation=false_accusation if is_bounded(code, kind) else None,
        guarantee=guarantee(code, kind, colluders),
    )
    _log_result(accusation)
    return accusation


def parse_tracer(spec: str, more: dict[str, Any] | None = None) -> tuple[str, dict[str, Any]]:
    """A tracer's kind and its checked parameters: those written in `spec`, and any `more`."""
    more = more or {}
    if spec in TRACERS:  # a plugin's name may hold a colon
        return spec, TRACERS.checked(spec, more)
    kind, written = parse_spec(spec)
    return kind, TRACERS.checked(kind, written | more)


def is_bounded(code: Code, tracer: str) -> bool:
    """Whether the bound on false accusation holds. A plugin lacks it, whatever its name."""
    return code.keyed and TRACERS[tracer] in _WITH_CONVICTION_TEST.values()


def guarantee(code: Code, tracer: str, colluders: int) -> str:
    """What this code and tracer promise together, in words."""
    if is_bounded(code, tracer):
        return str(BOUNDED)
    if code.keyed:
        return f"no bound on false accusation: the {tracer} tracer has no conviction test"
    if tracer in _GUESSING_TRACERS:
        return f"no bound on false accusation: the {tracer} tracer names its best guess"
    if isinstance(code, BonehShaw):
        return str(code.guarantee)
    if code.guarantee.grounds == "none":
        return (
            f"no bound on false accusation; an answer holds if at most {colluders} colluded and "
            "the evidence is correct"
        )
    return (
        f"no bound on false accusation; the paper's guarantee ({code.guarantee}) needs at "
        f"most {colluders} colluders and correct evidence"
    )


def _check_pairing(code: Code, tracer: str) -> None:
    """The scores assume independent symbols. In this code they would accuse neighbouring users."""
    if not isinstance(code, BonehShaw) or tracer in (*HARD_TRACERS, "auto", "boneh-shaw"):
        return
    sums_scores = [*_WITH_CONVICTION_TEST.values(), symbol_scores.trace_symmetric_threshold]
    require(
        TRACERS[tracer] not in sums_scores,
        f"the {tracer} tracer would name innocents in this code, whose neighbouring words are "
        "nearly equal; use auto or boneh-shaw",
    )


def _check_observation(code: Code, observation: Observation) -> None:
    coordinates = code.n * observation.modulation.width
    require(len(observation.values) == coordinates, f"this observation does not belong to {code}")
    require(
        np.isfinite(observation.values).all() and np.ndim(observation.noise) == 0,
        "for erasures, or a noise for each position, build the observation with `observe_array`",
    )


def _trace_evidence_vector(
    code: Code, evidence: np.ndarray, kind: str, settings: Settings
) -> Accusation:
    require(np.ndim(evidence) != 1, "to trace a plain array of values, use `observe_array` first")
    algorithm = kind
    if kind == "auto":
        algorithm = code.hard_tracer
        logger.info("there is only an evidence vector, so the paper's %s tracer runs", algorithm)
    require(
        algorithm in HARD_TRACERS,
        f"{kind} needs inner products; on an evidence vector use {', '.join(HARD_TRACERS)}",
    )
    require(evidence.shape == (code.n, code.q), f"this evidence does not belong to {code}")
    return trace_evidence(HARD_TRACERS[algorithm], code, evidence.astype(bool), settings)


def _allow_for_hidden_colluders(accusation: Accusation, observation: Observation) -> Accusation:
    """Someone may hide in a part that was not read, or in a blend that rounds back to one copy."""
    if accusation.verdict == "traced" and observation.unread:
        logger.info(UNREAD)
        return replace(accusation, verdict="partial", reason=UNREAD, smallest_weight=None)
    if len(accusation.accused) != 1 or accusation.smallest_weight is None:
        return accusation
    smallest_weight = max(accusation.smallest_weight, observation.rounded_away)
    return replace(accusation, smallest_weight=smallest_weight)


def _log_result(accusation: Accusation) -> None:
    """Logs the verdict and the accused. The list size, and some reasons, tell of other users."""
    logger.info("the verdict is %s", accusation.verdict)
    for accused in accusation.accused:
        bound = accused.error_bound
        if bound is None:
            logger.info("user %s is accused, with no error bound", accused.user)
        else:
            logger.info("user %s is accused; this trace's error bound is %.2g", accused.user, bound)
