"""The `auto` tracer: the methods that suit a code, in turn, on one budget."""

from fpsim.codes import Code
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.baselines import trace_correlation
from fpsim.tracing.evidence import HARD_TRACERS, on_observation
from fpsim.tracing.joint import MAX_CELLS, convicted_jointly
from fpsim.tracing.least_squares import Fit
from fpsim.tracing.marking import learnt_scores
from fpsim.tracing.observation import Observation
from fpsim.tracing.scld import out_of_work
from fpsim.tracing.soft import convict_once, peel
from fpsim.tracing.state import TraceState

_SHORT = 4096  # coordinates: in a longer code, noise sets the limit before other colluders do
_SHARE = 0.25  # of the setting, for the method after the soft tracer
_MIXED = 0.03  # a mean of y (1 - y): half of what two colluders' average has in Tardos's code


def trace_auto(code: Code, seen: Observation, settings: Settings) -> Accusation:
    """The soft tracer, and where that leaves something unexplained, whatever else suits the code.

    Codes without a key are often too short for the conviction test. There the paper's algorithm
    goes first, and its answer stands if a linear blend of those users explains the inner products.
    """
    if not code.keyed and seen.modulation.name != "gaussian":
        if found := _by_the_paper(code, seen, settings):
            return found
        if code.orthogonal and seen.modulation.name == "ook":
            return trace_correlation(code, seen, settings)
    binary = code.keyed and code.q == 2 and seen.modulation.name != "gaussian"
    # The default code is spelt one-hot, and so never depends on a decoder that reads innocents.
    dense = seen.modulation.width == 1 or not code.keyed
    short = dense and len(seen.values) <= min(_SHORT, MAX_CELLS // code.size)

    setting = settings.false_accusation
    case = TraceState(code, seen, setting)
    peel(case, setting * (1 - _SHARE * (binary or short)))
    if case.solved or not seen.marked:
        return case.verdict()
    if binary and _is_one_word(seen):
        convict_once(case, learnt_scores(code, seen, settings.colluders), setting * _SHARE)
    elif short:
        more = convicted_jointly(case, setting * _SHARE)
        if more and Fit(code, seen, sorted(case.bounds | more), others=True).explains_all():
            case.add(more)
            case.drop_weightless()
    return case.verdict()


def _by_the_paper(code: Code, seen: Observation, settings: Settings) -> Accusation | None:
    try:
        found = on_observation(HARD_TRACERS[code.hard_tracer], code, seen, settings)
    except WorkLimitError:
        found = out_of_work()
    if found.verdict != "traced":
        return None
    fit = Fit(code, seen, found.users, others=False)
    return None if fit.leaves_weight() or any(fit.weights < 3 * fit.errors) else found


def _is_one_word(seen: Observation) -> bool:
    """Whether the values are bits plus noise, as under the marking assumption, and no blend."""
    values, scale = seen.modulation.unipolar(seen.values)
    # The mean of y (1 - y) is 0 for bits, less the noise's power.
    return float((values * (1 - values)).mean()) + (scale * seen.noise) ** 2 < _MIXED
