"""The bound on false accusation: every path has it, or says that it has not."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Accusation, Code, Key, build_code, trace
from fpsim.codes import descendant
from fpsim.codes.constructions.keyed import KeyedCode, LocatedCode
from fpsim.tracing.conviction import ScoreTest
from fpsim.tracing.state import TraceState
from fpsim.tracing.tracers import TRACERS

KEY = Key.from_seed(5)


def redraw_innocents(monkeypatch, code, guilty, variant):
    """Gives every other user, and every other group, the draws of a far-off one."""
    if isinstance(code, LocatedCode):
        unchanged = {code.tag: guilty, code.locator: np.array(guilty) // code.group}
    else:
        unchanged = {code: guilty}
    real_draws = KeyedCode.draws

    def draws(part, users):
        is_unchanged = np.isin(users, unchanged[part])
        return real_draws(part, np.where(is_unchanged, users, users + variant * 2**41))

    monkeypatch.setattr(KeyedCode, "draws", draws)
    monkeypatch.setattr(KeyedCode, "_user_filter", Code._user_filter)  # the fast one skips `draws`


def test_false_accusations_stay_under_the_setting():
    """Nine tenths of the budget go to one or two tables, so a slip would show."""
    trials = 1000
    wrong = {0.1: 0, 0.01: 0}
    for trial in range(trials):
        code = KeyedCode(Key.from_seed(trial), users=300, q=16, positions=48)
        guilty = range(7, 8 + trial % 12)
        noise = 0.3 if trial % 5 > 2 else 1e-3
        observation = blend(code, guilty, noise=noise, seed=trial)
        for setting in wrong:
            named = trace(code, observation, colluders=2, false_accusation=setting).users
            wrong[setting] += not set(named) <= set(guilty)
    for setting, count in wrong.items():
        assert count <= setting * trials


def test_a_short_keyed_code_frames_nobody_from_an_evidence_vector():
    for seed in range(150):
        code = build_code("keyed", 1000, 2, Key.from_seed(seed), q=2, positions=16)
        evidence = descendant(code.words(np.arange(3)))
        assert trace(code, evidence, "auto").users == []
        assert trace(code, evidence, "frameproof").users == []


@pytest.mark.parametrize(
    "kind, parameters",
    [
        ("keyed", {"q": 16, "positions": 40}),
        ("keyed", {"q": 16, "positions": 50, "locator": 10}),
        ("concatenated", {"outer": "keyed:q=16,positions=40"}),
        ("tardos", {"length": 900}),
    ],
)
def test_a_long_keyed_code_convicts_from_an_evidence_vector(kind, parameters):
    code = build_code(kind, 1000, 2, KEY, **parameters)
    accusation = trace(code, descendant(code.words(np.array([4, 900])), code.q))
    assert accusation.users == [4, 900]
    assert accusation.false_accusation == 1e-6
    assert all(0 < accused.error_bound <= 1e-6 for accused in accusation.accused)


@pytest.mark.parametrize(
    "kind, parameters, tracers",
    [
        ("keyed", {"q": 4, "positions": 128}, ["auto", "scld", "frameproof"]),
        ("keyed", {"q": 16, "positions": 96, "locator": 8, "group": 1}, ["auto", "scld"]),
        ("tardos", {"length": 600}, ["soft", "symmetric", "likelihood", "learnt"]),
    ],
)
def test_nothing_but_the_list_size_depends_on_an_innocents_word(
    monkeypatch, caplog, kind, parameters, tracers
):
    """That holds for the log too."""
    caplog.set_level(logging.DEBUG, "fpsim")
    code = build_code(kind, 3000, 2, KEY, **parameters)
    guilty = [7, 8]

    def answers_and_log(observation, variant):
        caplog.clear()
        with monkeypatch.context() as patch:
            redraw_innocents(patch, code, guilty, variant)
            answers = [trace(code, observation, tracer) for tracer in tracers]
        return [replace(answer, list_size=0) for answer in answers], caplog.messages

    verdicts = set()
    for seed, noise in enumerate([0.02, 0.15, 0.4, 0.9] * 3):
        observation = blend(code, guilty, [0.8, 0.2], noise=noise, seed=seed)
        answers, log = answers_and_log(observation, variant=0)
        assert answers_and_log(observation, variant=1) == (answers, log)
        assert answers_and_log(observation, variant=2) == (answers, log)
        verdicts |= {answer.verdict for answer in answers}
    assert len(verdicts) > 1


def test_the_verdict_does_not_tell_how_near_an_innocent_is():
    """If it did, a leaker could walk their noise towards that innocent."""
    code = build_code("keyed", 50, 2, KEY, q=4, positions=128)
    observation = blend(code, [7], noise=0.3)
    towards_innocent = observation.modulation.modulate(code[8]) - 0.25
    for step in np.linspace(0, 0.3, 31):
        steered = replace(observation, values=observation.values + step * towards_innocent)
        accusation = trace(code, steered)
        assert accusation.verdict == "traced" or 8 in accusation.users


@pytest.mark.parametrize(
    "users, parameters, tracer, colluders",
    [
        (2000, {"q": 64}, "soft", 2),
        (2000, {"q": 64}, "scld", 2),
        (5000, {"q": 64, "locator": 16, "group": 8}, "soft", 2),
        (2000, {"q": 2, "positions": 9000}, "auto", 1),
        (2000, {"q": 2, "positions": 9000}, "symmetric", 2),
        (2000, {"q": 2, "positions": 9000}, "likelihood", 2),
        (2000, {"q": 2, "positions": 9000}, "learnt", 2),
        (2000, {"q": 2, "positions": 999}, "joint", 2),
        (2000, {"q": 2, "positions": 999}, "auto", 2),
    ],
)
def test_the_levels_of_all_tests_add_up_to_the_setting(
    monkeypatch, users, parameters, tracer, colluders
):
    """Convictions are rigged, so that the trace makes all the tests that it can.

    Any user may face any table, since colluders can steer the locator to any group. The joint
    decoder makes a table for each user, which tests that user alone.
    """
    shared_levels = {}
    individual_levels = [0]
    real_p_values = ScoreTest.p_values

    def convict(state, test, listed, scores):
        shared_levels[test] = test.level
        return len(shared_levels) not in (2, 4)  # two rounds fail, and each is tested again

    def p_values(test, scores):
        individual_levels.append(test.level)
        return real_p_values(test, scores)

    monkeypatch.setattr(TraceState, "convict", convict)
    monkeypatch.setattr(ScoreTest, "p_values", p_values)
    code = build_code("keyed", users, 2, KEY, **parameters)
    observation = blend(code, range(1, 1 + colluders), noise=0.1)
    trace(code, observation, tracer, false_accusation=1e-3)
    level_per_user = sum(shared_levels.values()) + max(individual_levels)
    assert level_per_user * code.size == pytest.approx(1e-3)


@pytest.mark.parametrize("noise", [1e-3, 1e4])
@pytest.mark.parametrize(
    "tracer, bounded", [("correlation", False), ("symmetric", False), ("soft", True)]
)
def test_tracers_without_a_conviction_test_say_so(monkeypatch, tracer, bounded, noise):
    """A plugin takes the name `symmetric`, and must not inherit its bound."""
    monkeypatch.setitem(TRACERS, "symmetric", lambda *_: Accusation.naming([9], 1))
    code = build_code("gaussian", 50, 2, KEY)
    accusation = trace(code, blend(code, [1], noise=noise), tracer)
    assert (accusation.false_accusation is not None) == bounded
    assert ("no bound" not in accusation.guarantee) == bounded
