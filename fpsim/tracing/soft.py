"""Algorithm 1's two steps on the inner products themselves: list, then convict."""

import numpy as np

from fpsim.codes import Code
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.observation import Observation
from fpsim.tracing.shortlist import Shortlist
from fpsim.tracing.state import TraceState

ROUNDS = 20
# Shares of the budget. Strong colluders need little of it, so the rounds split a tenth. The rest
# goes to the first two tables on which a round convicts nobody, where the weakest are decided.
ROUNDS_SHARE, LAST_CHANCES = 0.1, (0.7, 0.2)
_NEAR_THE_CUT = 14  # standard errors of a weight: its owner's peers may be barely over the cut


def trace_soft(code: Code, seen: Observation, settings: Settings) -> Accusation:
    """Scores every user, convicts from the list, subtracts the convicted, and repeats."""
    case = TraceState(code, seen, settings.false_accusation)
    peel(case, settings.false_accusation)
    return case.verdict()


def peel(case: TraceState, budget: float) -> None:
    """Each table depends on the users already convicted, and on no other codeword."""
    last_chances = [budget * share for share in LAST_CHANCES]
    for round_number in range(ROUNDS):
        fit = case.fit
        table = case.seen.modulation.correlate(fit.residual)
        shortlist = Shortlist(case.code, table, case.level(budget * ROUNDS_SHARE / ROUNDS))
        if not round_number:
            case.record_first(shortlist, last_chances[0])
            if case.convict(shortlist.test, *shortlist.look(quick=True)):
                continue
        weak = not fit.users or (np.abs(fit.weights) < _NEAR_THE_CUT * fit.errors).any()
        listed = shortlist.look(careful=bool(weak))
        if case.convict(shortlist.test, *listed):
            continue
        if not last_chances or not case.convict(
            shortlist.test_at(case.level(last_chances.pop(0))), *listed
        ):
            break
    case.drop_weightless()
    case.record_last(shortlist)


def convict_once(case: TraceState, table: np.ndarray, budget: float) -> None:
    """One test of every user, against a table that depends on no codeword."""
    shortlist = Shortlist(case.code, table, case.level(budget))
    if case.convict(shortlist.test, *shortlist.look(careful=True)) or not case.scoring:
        case.record_first(shortlist, budget)
    if not case.code.keyed:
        case.drop_weightless()
    case.record_last(shortlist)


def trace_once(code: Code, seen: Observation, settings: Settings, table: np.ndarray) -> Accusation:
    case = TraceState(code, seen, settings.false_accusation)
    convict_once(case, table, settings.false_accusation)
    return case.verdict()
