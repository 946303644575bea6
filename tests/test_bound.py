"""The bound on false accusation: every path has it or says that it has not."""

import csv
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from test_tracing import blend

import fpsim
from fpsim import Key, build_code, descendant, trace
from fpsim.codes import covers, format_evidence
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.codes.scores import tails
from fpsim.tracing import conviction
from fpsim.tracing.state import TraceState
from fpsim.tracing.tracers import TRACERS

KEY = Key.from_seed(5)


def test_a_large_share_of_a_stored_codes_users_gives_no_innocent_a_negative_weight():
    code = build_code("scld", 100, 10, KEY)
    for seed in range(150):
        guilty = np.random.default_rng(seed).choice(100, 45, replace=False).tolist()
        assert set(trace(code, blend(code, guilty, seed=seed), "soft").users) <= set(guilty)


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


def test_the_chance_of_being_covered_is_that_of_every_possible_word():
    code = build_code("keyed", 7, 2, KEY, q=4, positions=6)
    evidence = descendant(code.words(np.arange(2)), 4)
    share = covers(evidence, list(itertools.product(range(4), repeat=6))).mean()
    assert conviction.cover_bound(code, evidence) == pytest.approx(7 * share)


def with_other_innocents(monkeypatch, code, guilty, salt):
    """Gives everyone else, and every other group, the draws of a far-off user."""
    kept = {id(code): guilty}
    if hasattr(code, "tag"):
        kept = {id(code.tag): guilty, id(code.locator): np.array(guilty) // code.group}
    draws = KeyedCode.draws

    def redrawn(self, users):
        return draws(self, np.where(np.isin(users, kept[id(self)]), users, users + salt * 2**41))

    monkeypatch.setattr(KeyedCode, "draws", redrawn)
    monkeypatch.setattr(KeyedCode, "_keeper", fpsim.codes.Code._keeper)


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
    chances = conviction.ScoreTest.chances

    def convict(case, test, users, scores):
        levels[test] = test.level
        return len(levels) not in (2, 4)  # two rounds fail, and each takes its last chance

    def alone(test, scores):
        own_levels.append(test.level)
        return chances(test, scores)

    monkeypatch.setattr(TraceState, "convict", convict)
    monkeypatch.setattr(conviction.ScoreTest, "chances", alone)
    trace(code, blend(code, range(1, 1 + size), noise=0.1), tracer, false_accusation=1e-3)
    assert (sum(levels.values()) + max(own_levels)) * code.size == pytest.approx(1e-3)


def test_the_two_sides_of_a_test_share_its_level():
    law = np.full((400, 2), 0.5)
    test = conviction.ScoreTest(np.random.default_rng(0).normal(size=(400, 2)), law, 1e-6)
    sides = [np.exp(tail.offset - tail.theta * tail.cut) for tail in (test.upper, test.lower)]
    assert sum(sides) == pytest.approx(1e-6)
    assert test.chances(np.array([test.upper.cut, -test.lower.cut])) == pytest.approx(1e-6)


@pytest.mark.parametrize("n, p", [(30, 0.5), (128, 0.02), (128, 0.5), (3000, 0.5), (3000, 0.003)])
@pytest.mark.parametrize("level", [0.1, 1e-4, 1e-12])
def test_the_tail_bound_lies_above_the_binomial_tail_and_near_it(n, p, level):
    table, law = np.tile([0.0, 1.0], (n, 1)), np.tile([1 - p, p], (n, 1))
    tail, counts = tails.upper_tail(table - p, law, level), np.arange(n + 1)
    exact = stats.binom.sf(counts - 1, n, p)
    bound = np.exp(np.minimum(tail.offset - tail.theta * (counts - n * p), 10))
    assert (exact <= bound * (1 + 1e-9) + 1e-300).all()
    if (n, p) == (3000, 0.5):  # Chernoff's alone is 3 to 18 times too high
        assert (bound / np.maximum(exact, 1e-300)).min() < 1.7


@pytest.mark.parametrize("n, p", [(30, 0.5), (128, 0.02), (128, 0.3)])
def test_the_lattice_bound_is_the_binomial_tail(n, p):
    law, deviation = np.tile([1 - p, p], (n, 1)), np.sqrt(n * p * (1 - p))
    table = np.tile([-p, 1 - p], (n, 1)) / deviation
    for level in (0.01, 1e-8):
        tail = tails.upper_tail(table, law, level)
        counts = np.floor(n * p + tail.cut * deviation) - np.arange(2)
        bounds = tails.lattice_tail(table, law, tail.theta, (counts - n * p) / deviation)
        ratios = bounds / stats.binom.sf(counts - 1, n, p)
        assert (ratios > 1 - 1e-9).all() and (ratios < 1.2).all()


def test_a_user_at_the_edge_of_conviction_is_charged_the_whole_setting():
    code = build_code("keyed", 1000, 2, KEY, q=16, positions=64)
    seen, convicts, acquits = blend(code, [3], noise=1.1), 0.9, 1e-30
    for _ in range(12):
        middle = (convicts * acquits) ** 0.5
        named = trace(code, seen, false_accusation=middle).users
        convicts, acquits = (middle, acquits) if named else (convicts, middle)
    (accused,) = trace(code, seen, false_accusation=convicts).accused
    assert accused.error_bound == pytest.approx(convicts, rel=0.1)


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


def test_results_state_the_guarantee_of_code_and_tracer_together(cli):
    Path("e.toml").write_text(
        'trials = 1\nhost.files = "signal"\ncode = { kind = "gaussian", users = 50 }\n'
        'tracer.kind = ["correlation", "soft"]'
    )
    assert "no bound" in cli("run e.toml --out r --jobs 1")
    rows = csv.DictReader(Path("r/results.csv").read_text().splitlines())
    assert ["no bound" in row["guarantee"] for row in rows] == [True, False]
    assert "no bound" in Path("r/report.html").read_text()


def test_code_trace_convicts_with_a_keyed_recipe(cli):
    for positions, named in ((16, []), (200, [0, 1])):
        cli(
            f"code build keyed users=1000 colluders=2 q=2 positions={positions} --out {positions}.json"
        )
        words = fpsim.load_code(f"{positions}.json").words(np.arange(2))
        found = cli.json(
            f"code trace {positions}.json --colluders 2", format_evidence(descendant(words))
        )
        assert ([a["user"] for a in found["accused"]], found["false_accusation"]) == (named, 1e-6)
