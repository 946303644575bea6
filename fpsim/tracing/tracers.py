"""Every tracer by name, and `trace`, which runs one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fpsim.codes import Code
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.errors import WorkLimitError, require
from fpsim.support.registry import Registry, parse_spec
from fpsim.tracing.accusation import UNREAD, Accusation, Settings
from fpsim.tracing.automatic import trace_auto
from fpsim.tracing.baselines import trace_correlation, trace_likelihood, trace_symmetric
from fpsim.tracing.evidence import HARD_TRACERS, on_observation, on_vector
from fpsim.tracing.joint import trace_joint
from fpsim.tracing.marking import trace_learnt
from fpsim.tracing.observation import Observation
from fpsim.tracing.scld import out_of_work
from fpsim.tracing.soft import trace_soft

Tracer = Callable[..., Accusation]  # of a code, an observation, settings and its own parameters

TRACERS: Registry[Tracer] = Registry("tracer", fixed=3)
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
        evidence: An observation from `extract`, or an evidence vector as n x q booleans.
        tracer: `KIND`, or `KIND:key=value,key=value`.
        colluders: The design size t; by default the code's own.
        false_accusation: The most that the chance of naming any innocent may be.
        thresholds: LO and HI, for tracers that read the evidence vector.
        work_limit: The codewords that a search for a subset may examine.
        **parameters: The tracer's own.
    """
    design = code.colluders if colluders is None else colluders
    settings = Settings(design, false_accusation, thresholds, work_limit)
    tracer, parameters = parse_tracer(tracer, parameters)
    try:
        found = _run(code, evidence, tracer, settings, parameters)
    except WorkLimitError:
        found = out_of_work()
    return replace(
        found,
        list_size=int(found.list_size),  # a plugin may give numpy's
        false_accusation=false_accusation if is_bounded(code, tracer) else None,
        guarantee=guarantee(code, tracer, design),
    )


def parse_tracer(spec: str, more: dict[str, Any] | None = None) -> tuple[str, dict[str, Any]]:
    """A tracer's kind and its checked parameters."""
    kind, written = (spec, {}) if spec in TRACERS else parse_spec(spec)
    return kind, TRACERS.checked(kind, written | (more or {}))


def _run(
    code: Code,
    evidence: np.ndarray | Observation,
    tracer: str,
    settings: Settings,
    parameters: dict[str, Any],
) -> Accusation:
    if isinstance(evidence, Observation):
        return _allow_for_the_unseen(
            TRACERS[tracer](code, evidence, settings, **parameters), evidence
        )
    hard = code.hard_tracer if tracer == "auto" else tracer
    require(
        hard in HARD_TRACERS,
        f"{tracer} needs inner products; on an evidence vector use {', '.join(HARD_TRACERS)}",
    )
    require(evidence.shape == (code.n, code.q), f"this evidence does not belong to {code}")
    return on_vector(HARD_TRACERS[hard], code, evidence.astype(bool), settings)


def is_bounded(code: Code, tracer: str) -> bool:
    """Whether the bound on false accusation holds. A plugin lacks it, whatever its name."""
    return code.keyed and TRACERS[tracer] in _CONVICTING


def guarantee(code: Code, tracer: str, colluders: int) -> str:
    """What this code and tracer promise together, in words."""
    if is_bounded(code, tracer):
        return str(BOUNDED)
    if code.keyed:
        return f"no bound on false accusation: the {tracer} tracer has no conviction test"
    if code.guarantee.grounds == "none":
        return (
            f"no bound on false accusation; an answer holds if at most {colluders} colluded and "
            "the evidence is correct"
        )
    return (
        f"no bound on false accusation; the paper's guarantee ({code.guarantee}) needs at "
        f"most {colluders} colluders and correct evidence"
    )


def _allow_for_the_unseen(found: Accusation, seen: Observation) -> Accusation:
    """Someone may hide in a part that was not read, or in a blend that rounds back to one copy."""
    if found.verdict == "traced" and seen.unread:
        return replace(found, verdict="partial", reason=UNREAD, smallest_weight=None)
    if len(found.accused) != 1 or found.smallest_weight is None:
        return found
    return replace(found, smallest_weight=max(found.smallest_weight, seen.rounded_away))


TRACERS.update({name: partial(on_observation, identify) for name, identify in HARD_TRACERS.items()})
TRACERS["auto"] = trace_auto
TRACERS["soft"] = trace_soft
TRACERS["joint"] = trace_joint
TRACERS["learnt"] = trace_learnt
TRACERS["symmetric"] = trace_symmetric
TRACERS["likelihood"] = trace_likelihood
TRACERS["correlation"] = trace_correlation


_CONVICTING = [tracer for tracer in TRACERS.values() if tracer is not trace_correlation]
