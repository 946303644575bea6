"""Collusions under the marking assumption, which forge a word from the colluders' symbols."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim import Key, build_code, forge, trace
from fpsim.attacks.strategies import STRATEGIES
from fpsim.modulation import Modulation
from fpsim.tracing import Observation

NAMED_STRATEGIES = ["interleaving", "majority", "minority", "coin-flip", "all-ones", "all-zeros"]


@pytest.mark.parametrize(
    "kind, chances",
    [
        ("interleaving", [0, 0.25, 0.5, 0.75, 1]),
        ("majority", [0, 0, 0.5, 1, 1]),
        ("minority", [0, 1, 0.5, 0, 1]),
        ("coin-flip", [0, 0.5, 0.5, 0.5, 1]),
        ("all-ones", [0, 1, 1, 1, 1]),
        ("all-zeros", [0, 0, 0, 0, 1]),
        ([0, 0.9, 0.2, 0.3, 1], [0, 0.9, 0.2, 0.3, 1]),
        ("false-positives:0.2", [0.2, 1, 1, 1, 1]),
        ("dilution:0.5", [0, 1 / 2, 3 / 4, 7 / 8, 15 / 16]),
        ([0.1, 0.3, 0.5, 0.7, 0.9], [0.1, 0.3, 0.5, 0.7, 0.9]),
    ],
)
def test_binary_strategies_follow_their_definitions(kind, chances):
    """`chances` are those of a 1 in the forgery, where 0 to 4 colluders hold a 1."""
    rng = np.random.default_rng(0)
    words = rng.integers(2, size=(4, 40_000))
    holders_of_one = words.sum(axis=0)
    forged = forge(words, kind, rng)
    measured = np.bincount(holders_of_one, weights=forged) / np.bincount(holders_of_one)
    assert measured == pytest.approx(chances, abs=0.015)


@pytest.mark.parametrize(
    "kind, shares",
    [
        ("interleaving", [1 / 6, 3 / 6, 0, 2 / 6]),
        ("majority", [0, 1, 0, 0]),
        ("minority", [1, 0, 0, 0]),
        ("coin-flip", [1 / 3, 1 / 3, 0, 1 / 3]),
        ("all-ones", [0, 0, 0, 1]),
        ("all-zeros", [1, 0, 0, 0]),
    ],
)
def test_strategies_on_larger_alphabets(kind, shares):
    length = 9000
    words = np.tile([[1], [3], [0], [1], [3], [1]], length)
    forged = forge(words, kind, np.random.default_rng(0))
    assert np.bincount(forged, minlength=4) / length == pytest.approx(shares, abs=0.02)


@pytest.mark.parametrize("kind", NAMED_STRATEGIES)
@pytest.mark.parametrize("code_kind, parameters", [("tardos", {"length": 4096}), ("keyed", {})])
def test_auto_catches_someone_under_each_strategy(code_kind, parameters, kind):
    guilty = np.arange(5)
    noise = 0.05
    for seed in range(4):
        key = Key.from_seed(seed)
        code = build_code(code_kind, 1000, 5, key, **parameters)
        rng = key.rng("attack")
        modulation = Modulation.of(code)
        values = modulation.modulate(forge(code.words(guilty), kind, rng))
        noisy_values = values + noise * rng.standard_normal(len(values))
        observation = Observation(noisy_values, noise, modulation)
        accused = trace(code, observation).users
        assert accused
        assert set(accused) <= set(guilty)
    shuffled = replace(observation, values=rng.permutation(observation.values))
    assert trace(code, shuffled).users == []


def test_strategies_from_the_command_line(cli):
    options = "--users 500 --colluders 3 --code tardos:length=4096 --seed 1"
    strength = "--psnr 45.6"  # a little fainter than what `init` takes seconds to find
    cli(f"init c --host sample:chelsea {options} {strength}")
    cli("embed c --user 1 --user 2 --user 3 --out .")
    for option in ("--collusion minority", "--strategy 0,0.8,0.1,1"):
        cli(
            f"attack 1.png 2.png 3.png {option} --campaign c --then jpeg:90 --seed 1 --out leak.jpg"
        )
        assert cli.accused("c", "leak.jpg") == [1, 2, 3]

    attack = "attack --out f.png 1.png"
    cli.refuses(f"{attack} 2.png --collusion majority", saying="--campaign")
    cli.refuses(f"{attack} 2.png --strategy 0,1 --campaign c", saying="3 probabilities")
    cli.refuses(f"{attack} sample:chelsea --collusion majority --campaign c", saying="mark")


def test_strategies_in_a_config_on_any_host(cli):
    config = {
        "trials": 3,
        "host": {"files": ["signal", "sample:chelsea"]},
        "code": {"kind": "tardos", "users": 200, "colluders": 2, "length": 2000},
        "attack": {"strategy": [[0, 0.5, 1], [0, 1, 1]], "then": "noise:0"},
    }
    rows = fpsim.run(config, jobs=1).rows
    assert len(rows) == 4
    for row in rows:
        assert row["collusion"] == "strategy"
        assert row["coalition"] == 2
        assert row["exact"] == 3

    config["code"] = {"kind": "keyed"}
    with pytest.raises(fpsim.InputError, match="binary"):
        fpsim.run(config, "other", jobs=1)
    assert not Path("other").exists()


def test_a_plugins_strategy_breaks_the_marking_assumption_only_if_it_says_so(monkeypatch):
    def next_symbol(words, choice):
        return words[0] + 1

    words = np.array([[0, 1, 2]])
    monkeypatch.setitem(STRATEGIES, "next", next_symbol)
    with pytest.raises(fpsim.InputError, match="one of the colluders'"):
        forge(words, "next")
    fpsim.register_strategy("next", marking_assumption=False)(next_symbol)
    assert forge(words, "next", q=4).tolist() == [1, 2, 3]
    with pytest.raises(fpsim.InputError, match="alphabet"):
        forge(words, "next", q=3)
