"""Collusions under the marking assumption, in which a forged word is made of the colluders' symbols."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim import Key, build_code, forge, trace
from fpsim.modulation import Modulation
from fpsim.tracing import Observation

SIX = ["interleaving", "majority", "minority", "coin-flip", "all-ones", "all-zeros"]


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
