"""The bound on false accusation: every path has it, or says that it has not."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers.observations import blend

import fpsim
from fpsim import Key, build_code, trace
from fpsim.codes import descendant
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.tracing import conviction
from fpsim.tracing.state import TraceState
from fpsim.tracing.tracers import TRACERS

KEY = Key.from_seed(5)


def with_other_innocents(monkeypatch, code, guilty, salt):
    """Gives everyone else, and every other group, the draws of a far-off user."""
    kept = {id(code): guilty}
    if hasattr(code, "tag"):
        kept = {id(code.tag): guilty, id(code.locator): np.array(guilty) // code.group}
    draws = KeyedCode.draws

    def redrawn(self, users):
        return draws(self, np.where(np.isin(users, kept[id(self)]), users, users + salt * 2**41))

    monkeypatch.setattr(KeyedCode, "draws", redrawn)
    monkeypatch.setattr(KeyedCode, "_user_filter", fpsim.codes.Code._user_filter)


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_false_accusations_stay_under_the_setting(setting):
    """Nine tenths of the budget go to one or two tables, so a slip would show."""
    wrong = 0
    for trial in range(1000):
        code = build_code("keyed", 300, 2, Key.from_seed(trial), q=16, positions=48)
        guilty = list(range(7, 8 + trial % 12))
        seen = blend(code, guilty, noise=[1e-3, 0.3][trial % 5 > 2], seed=trial)
        wrong += bool(set(trace(code, seen, false_accusation=setting).users) - set(guilty))
    assert wrong <= setting * 1000


def test_a_short_keyed_code_frames_nobody_from_an_evidence_vector():
    for seed, tracer in itertools.product(range(150), ("auto", "frameproof")):
        code = build_code("keyed", 1000, 2, Key.from_seed(seed), q=2, positions=16)
        assert trace(code, descendant(code.words(np.arange(3))), tracer).users == []


@pytest.mark.parametrize(
    "kind, parameters",
    [("keyed", {"q": 16, "positions": 40}), ("keyed", {"q": 16, "positions": 50, "locator": 10}),
     ("concatenated", {"outer": "keyed:q=16,positions=40"}), ("tardos", {"length": 900})],
)  # fmt: skip
def test_a_long_keyed_code_convicts_from_an_evidence_vector(kind, parameters):
    code = build_code(kind, 1000, 2, KEY, **parameters)
    found = trace(code, descendant(code.words(np.array([4, 900])), code.q))
    assert (found.users, found.false_accusation) == ([4, 900], 1e-6)
    assert all(0 < accused.error_bound <= 1e-6 for accused in found.accused)


@pytest.mark.parametrize(
    "kind, parameters, tracers",
    [("keyed", {"q": 4, "positions": 128}, ["auto", "scld", "frameproof"]),
     ("keyed", {"q": 16, "positions": 96, "locator": 8, "group": 1}, ["auto", "scld"]),
     ("tardos", {"length": 600}, ["soft", "symmetric", "likelihood", "learnt"])],
)  # fmt: skip
def test_nothing_but_the_list_size_depends_on_an_innocents_word(
    monkeypatch, kind, parameters, tracers
):
    code, guilty, verdicts = build_code(kind, 3000, 2, KEY, **parameters), [7, 8], set()
    for seed in range(12):
        seen = blend(code, guilty, [0.8, 0.2], noise=[0.02, 0.15, 0.4, 0.9][seed % 4], seed=seed)
        answers = []
        for salt in range(3):
            with monkeypatch.context() as patch:
                with_other_innocents(patch, code, guilty, salt)
                answers.append([replace(trace(code, seen, t), list_size=0) for t in tracers])
        assert answers[0] == answers[1] == answers[2]
        verdicts |= {found.verdict for found in answers[0]}
    assert len(verdicts) > 1


def test_the_verdict_does_not_tell_how_near_an_innocent_is():
    """Were it to, a leaker could walk their noise towards that innocent."""
    code = build_code("keyed", 50, 2, KEY, q=4, positions=128)
    seen = blend(code, [7], noise=0.3)
    innocent = seen.modulation.modulate(code[8]) - 0.25
    for nudge in np.linspace(0, 0.3, 31):
        found = trace(code, replace(seen, values=seen.values + nudge * innocent))
        assert found.verdict == "traced" or 8 in found.users


@pytest.mark.parametrize(
    "parameters, tracer, size",
    [({"q": 64}, "soft", 2), ({"q": 64}, "scld", 2), ({"q": 64, "locator": 16, "group": 8}, "soft", 2),
     ({"q": 2, "positions": 9000}, "auto", 1), ({"q": 2, "positions": 9000}, "symmetric", 2),
     ({"q": 2, "positions": 9000}, "likelihood", 2), ({"q": 2, "positions": 9000}, "learnt", 2),
     ({"q": 2, "positions": 999}, "joint", 2), ({"q": 2, "positions": 999}, "auto", 2)],
)  # fmt: skip
def test_the_levels_of_all_tests_add_up_to_the_setting(monkeypatch, parameters, tracer, size):
    """Verdicts are rigged so that the trace makes all the tests that it can.

    Any user may face any table: colluders can steer the locator to the group of any. The joint
    decoder makes a table for each user, which tests that user alone.
    """
    code, levels, own_levels = (
        build_code("keyed", 5000 if "locator" in parameters else 2000, 2, KEY, **parameters),
        {},
        [0],
    )
    chances = conviction.ScoreTest.p_values

    def convict(case, test, users, scores):
        levels[test] = test.level
        return len(levels) not in (2, 4)  # two rounds fail, and each takes its last chance

    def alone(test, scores):
        own_levels.append(test.level)
        return chances(test, scores)

    monkeypatch.setattr(TraceState, "convict", convict)
    monkeypatch.setattr(conviction.ScoreTest, "p_values", alone)
    trace(code, blend(code, range(1, 1 + size), noise=0.1), tracer, false_accusation=1e-3)
    assert (sum(levels.values()) + max(own_levels)) * code.size == pytest.approx(1e-3)


def test_tracers_without_a_conviction_test_say_so(monkeypatch):
    code = build_code("gaussian", 50, 2, KEY)
    monkeypatch.setitem(TRACERS, "symmetric", lambda *_: fpsim.Accusation.naming([9], 1))
    for tracer, seen in itertools.product(
        ("correlation", "symmetric", "soft"), (blend(code, [1]), blend(code, [1], noise=1e4))
    ):
        found = trace(code, seen, tracer)
        assert (
            (found.false_accusation is None)
            == ("no bound" in found.guarantee)
            == (tracer != "soft")
        )
