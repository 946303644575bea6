"""The paper's algorithms as tracers. With a keyed code, each name passes a conviction test too."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fpsim.codes import Code, Codebook, covers
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import UNEXPLAINED, Accusation, Settings
from fpsim.tracing.algebraic import trace_algebraic
from fpsim.tracing.conviction import cover_bound
from fpsim.tracing.least_squares import Fit
from fpsim.tracing.observation import Observation, choose_thresholds, threshold
from fpsim.tracing.scld import trace_frameproof, trace_scld, trace_separable
from fpsim.tracing.soft import trace_soft

Identify = Callable[[Code, np.ndarray, Settings], Accusation]
HARD_TRACERS: dict[str, Identify] = {
    "scld": trace_scld,
    "frameproof": trace_frameproof,
    "separable": trace_separable,
    "algebraic": trace_algebraic,
}
_TOO_NOISY = 1 / 8  # puts the middle between 0 and 1 only four deviations from either


def on_vector(
    identify: Identify, code: Code, evidence: np.ndarray, settings: Settings
) -> Accusation:
    """Being covered convicts only if the evidence is unlikely to cover any innocent."""
    if not code.keyed:
        return identify(code, evidence, settings)
    if (bound := cover_bound(code, evidence)) > settings.false_accusation:
        reason = "the evidence could cover an innocent by chance, so it convicts nobody"
        return Accusation("inconclusive", list_size=_list_size(code, evidence), reason=reason)
    found = identify(code, evidence, settings)
    return replace(found, accused=tuple(replace(a, error_bound=bound) for a in found.accused))


def on_observation(
    identify: Identify, code: Code, seen: Observation, settings: Settings
) -> Accusation:
    """Thresholds the observation for one of the paper's algorithms, and adds weights."""
    evidence = threshold(seen, settings.thresholds)
    if code.keyed:
        found = _among_convicted(
            identify, code, evidence, trace_soft(code, seen, settings), settings
        )
    else:
        found = identify(code, evidence, settings)
    if not seen.marked:
        return Accusation("no-fingerprint", reason=seen.why_unmarked)
    noise = seen.noise * seen.modulation.unipolar(seen.values)[1]
    if noise > _TOO_NOISY and not settings.thresholds:
        reason = "the noise is too strong to tell 0 from 1; try the soft tracer"
        return Accusation("inconclusive", list_size=found.list_size, reason=reason)
    if code.keyed or not found.accused:
        return found
    fit = Fit(code, seen, found.users, others=False)
    more = fit.leaves_signal()
    accused = fit.accused(everyone=not more)
    if more:
        return Accusation("partial", accused, found.list_size, UNEXPLAINED)
    low, _ = settings.thresholds or choose_thresholds(seen)
    return replace(found, accused=accused, smallest_weight=low + 3 * noise)


def _among_convicted(
    identify: Identify, code: Code, evidence: np.ndarray, convicted: Accusation, settings: Settings
) -> Accusation:
    """Runs the algorithm on the convicted users' words, so that nobody else's sways it."""
    listed = _list_size(code, evidence)
    if not convicted.accused:
        return Accusation("inconclusive", (), listed, "no name passed the conviction test")
    users = np.array(convicted.users)
    words = code.words(users)
    found = identify(Codebook(words, code.q), evidence, settings)
    if len(found.users) == len(users):
        return replace(convicted, list_size=listed)
    named = users[found.users or covers(evidence, words)].tolist()
    if not found.users and not 0 < len(named) < settings.colluders:
        return replace(found, list_size=listed)
    accused = tuple(one for one in convicted.accused if one.user in named)
    return Accusation("partial", accused, listed, UNEXPLAINED)


def _list_size(code: Code, evidence: np.ndarray) -> int:
    try:
        return len(code.covered(evidence))
    except WorkLimitError:
        return code.size
