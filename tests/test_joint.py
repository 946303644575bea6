"""The joint decoder, and collusions under the marking assumption."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from test_tracing import blend

import fpsim
from fpsim import Key, build_code, forge, trace
from fpsim.codes.scores.tails import sampled_tail
from fpsim.modulation import Modulation
from fpsim.tracing import Observation, joint

KEY = Key.from_seed(1)
SIX = ["interleaving", "majority", "minority", "coin-flip", "all-ones", "all-zeros"]


@pytest.mark.parametrize(
    "kind, users, parameters, size, modulation",
    [("tardos", 1000, {"length": 1000}, 30, "auto"), ("and-acc", 1000, {}, 25, "auto"),
     ("gaussian", 1000, {"length": 600}, 25, "auto"), ("keyed", 1000, {"q": 8, "positions": 100}, 30, "ook"),
     ("tardos", 200_000, {"length": 2000}, 35, "ook"), ("reed-solomon", 2000, {"q": 16, "l": 15}, 10, "auto")],
)  # fmt: skip
def test_it_separates_colluders_who_drown_each_other(kind, users, parameters, size, modulation):
    code, guilty = build_code(kind, users, 5, KEY, **parameters), list(range(3, 900, 23))[:size]
    seen = blend(code, guilty, noise=0.02, modulation=modulation)
    assert trace(code, seen, "soft").users != guilty
    found = trace(code, seen, "joint")
    assert (found.verdict, found.users) == ("traced", guilty)
    assert (found.false_accusation == 1e-6) == code.keyed


def test_auto_uses_it_on_a_short_code_but_never_on_the_default_one(monkeypatch):
    code, guilty = build_code("tardos", 1000, 5, KEY, length=1000), list(range(30))
    assert trace(code, blend(code, guilty, noise=0.02)).users == guilty
    monkeypatch.setattr(joint, "_Pursuit", None)
    code = build_code("keyed", 1000, 5, KEY, room=1024)
    assert trace(code, blend(code, range(90))).verdict == "inconclusive"


def test_a_users_table_does_not_depend_on_their_own_word():
    rng = np.random.default_rng(0)
    code = fpsim.Codebook(words := rng.integers(2, size=(300, 200)))
    seen = blend(code, range(12), noise=0.05)
    for user in (0, 200):
        residuals = []
        for _ in range(2):
            other = fpsim.Codebook(words)
            other.law = code.law  # a keyed code's law is fixed before any word is drawn
            residuals.append(joint._Pursuit(other, seen, np.arange(300), 50).run(without=user)[1])
            words = words.copy()
            words[user] = rng.integers(2, size=200)
        assert residuals[0] == pytest.approx(residuals[1], abs=1e-6)


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_its_false_accusations_stay_under_the_setting(setting, monkeypatch):
    """The decoder is made to propose many innocents, so that only the test holds them back."""
    monkeypatch.setattr(joint, "_KEPT", 0.2)
    wrong = caught = 0
    for trial in range(300):
        code = build_code("keyed", 200, 2, Key.from_seed(trial), q=2, positions=100)
        guilty = set(range(2 + trial % 14))
        seen = blend(code, sorted(guilty), noise=[0.01, 0.1][trial % 2], seed=trial)
        named = set(trace(code, seen, "joint", false_accusation=setting).users)
        wrong, caught = wrong + bool(named - guilty), caught + bool(named & guilty)
    assert wrong <= 300 * setting and caught > 100


@pytest.mark.parametrize(
    "kind, chances",
    [("interleaving", [0, 0.25, 0.5, 0.75, 1]), ("majority", [0, 0, 0.5, 1, 1]), ("minority", [0, 1, 0.5, 0, 1]),
     ("coin-flip", [0, 0.5, 0.5, 0.5, 1]), ("all-ones", [0, 1, 1, 1, 1]), ("all-zeros", [0, 0, 0, 0, 1]),
     ([0, 0.9, 0.2, 0.3, 1], [0, 0.9, 0.2, 0.3, 1])],
)  # fmt: skip
def test_binary_strategies_follow_their_definitions(kind, chances):
    rng = np.random.default_rng(0)
    words = rng.integers(2, size=(4, 40_000))
    ones, forged = words.sum(axis=0), forge(words, kind, rng)
    assert np.bincount(ones, forged) / np.bincount(ones) == pytest.approx(chances, abs=0.015)


@pytest.mark.parametrize(
    "kind, shares",
    [("interleaving", [1 / 6, 3 / 6, 0, 2 / 6]), ("majority", [0, 1, 0, 0]), ("minority", [1, 0, 0, 0]),
     ("coin-flip", [1 / 3, 1 / 3, 0, 1 / 3]), ("all-ones", [0, 0, 0, 1]), ("all-zeros", [1, 0, 0, 0])],
)  # fmt: skip
def test_strategies_on_larger_alphabets(kind, shares):
    forged = forge(np.tile([[1], [3], [0], [1], [3], [1]], 9000), kind, np.random.default_rng(0))
    assert np.bincount(forged, minlength=4) / 9000 == pytest.approx(shares, abs=0.02)


@pytest.mark.parametrize("kind", SIX)
@pytest.mark.parametrize("code_kind, parameters", [("tardos", {"length": 4096}), ("keyed", {})])
def test_auto_catches_someone_under_each_strategy(code_kind, parameters, kind):
    for key in map(Key.from_seed, range(4)):
        code, rng = build_code(code_kind, 1000, 5, key, **parameters), key.rng("attack")
        modulation = Modulation.of(code)
        values = modulation.modulate(forge(code.words(np.arange(5)), kind, rng))
        seen = Observation(values + 0.05 * rng.standard_normal(len(values)), 0.05, modulation)
        assert set() < set(trace(code, seen).users) <= set(range(5))
    assert trace(code, replace(seen, values=rng.permutation(seen.values))).users == []


def test_strategies_from_the_command_line(cli):
    cli("init c --host sample:chelsea --users 500 --colluders 3 --code tardos:length=4096 --seed 1")
    cli("embed c --user 1 --user 2 --user 3 --out .")
    for how in ("--collusion minority", "--strategy 0,0.8,0.1,1"):
        cli(f"attack 1.png 2.png 3.png {how} --campaign c --then jpeg:90 --seed 1 --out leak.jpg")
        assert cli.accused("c", "leak.jpg") == [1, 2, 3]
    cli.refuses("attack 1.png 2.png --collusion majority --out f.png", saying="--campaign")
    cli.refuses(
        "attack 1.png 2.png --strategy 0,1 --campaign c --out f.png", saying="3 probabilities"
    )
    cli.refuses(
        "attack 1.png sample:chelsea --collusion majority --campaign c --out f.png", saying="mark"
    )


def test_strategies_in_a_config_on_any_host(cli):
    config = {
        "trials": 3,
        "host": {"files": ["signal", "sample:chelsea"]},
        "code": {"kind": "tardos", "users": 200, "colluders": 2, "length": 2000},
        "attack": {"strategy": [[0, 0.5, 1], [0, 1, 1]], "then": "noise:0"},
    }
    rows = fpsim.run(config, jobs=1).rows
    assert [(row["collusion"], row["coalition"], row["exact"]) for row in rows] == [
        ("strategy", 2, 3)
    ] * 4
    config["code"] = {"kind": "keyed"}
    with pytest.raises(fpsim.InputError, match="binary"):
        fpsim.run(config, "other", jobs=1)
    assert not Path("other").exists()


def test_importance_sampling_agrees_with_counting_and_with_the_binomial_tail():
    rng, thresholds = np.random.default_rng(0), np.arange(0.0, 3.1)
    code = build_code("tardos", 400_000, 3, KEY, length=200)
    table = fpsim.codes.scoring.standardised(rng.normal(size=(200, 2)), code.law())
    counted = (code.scores(table, np.arange(code.size)) >= thresholds[:, None]).mean(axis=1)
    assert sampled_tail(table, code.law(), thresholds, 40_000, rng) == pytest.approx(
        counted, rel=0.1
    )
    counts = np.array([10, 25, 40])
    sampled = sampled_tail(
        np.tile([0.0, 1.0], (200, 1)), np.tile([0.95, 0.05], (200, 1)), counts, 40_000, rng
    )
    assert (
        sampled / stats.binom.sf(counts - 1, 200, 0.05) == pytest.approx(1, abs=0.1)
        and sampled[-1] < 1e-12
    )
