"""Colluders who each edit their own copy before they blend."""

from pathlib import Path

import numpy as np
import pytest
from helpers.campaigns import distribute

import fpsim

CONFIG = """
trials = 2
host.files = "host.png"
attack = { coalition = 2, before = ["none", "noise:-45", "crop:0.9"] }
"""


@pytest.mark.parametrize(
    "sample, strength, chain",
    [("astronaut", "--psnr 44.5", "bend:1.5"), ("loop_tabla", "--snr 52.5", "cuts:40")],
)
def test_colluders_who_each_edit_their_copy_first(cli, sample, strength, chain):
    """Each strength is a little fainter than the one that `init` takes seconds to find."""
    first, second = distribute(cli, f"sample:{sample}", [1, 2], f"--users 10000 {strength}")

    def attack(name, *copies):
        out = name + Path(first).suffix
        cli(f"attack --before {chain} --seed 1 --out {out}", *copies)
        return out

    # Each copy gets random draws of its own, so one copy blended with itself changes.
    twice = fpsim.load(attack("twice", first, first))
    once = fpsim.load(attack("once", first))
    assert not np.array_equal(twice.samples, once.samples)

    assert cli.accused("c", attack("leak", first, second)) == [1, 2]


@pytest.mark.parametrize("style", ["plain", "perceptual"])
def test_before_in_a_config(cli, small_photo, style):
    fpsim.save(small_photo, "host.png")
    Path("e.toml").write_text(f'{CONFIG}embedding.kind = "{style}"')
    rows = fpsim.run("e.toml", jobs=1).rows
    assert [row["before"] for row in rows] == ["none", "noise:-45", "crop:0.9"]
    assert [row["exact"] for row in rows[:2]] == [2, 0]
