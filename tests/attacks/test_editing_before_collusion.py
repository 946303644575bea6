"""Colluders who each edit their own copy before they blend."""

from pathlib import Path

import numpy as np
import pytest
from helpers.campaigns import distribute

import fpsim


@pytest.mark.parametrize("sample, chain", [("astronaut", "bend:1.5"), ("loop_tabla", "cuts:40")])
def test_colluders_who_each_edit_their_copy_first(cli, sample, chain):
    copies = distribute(cli, f"sample:{sample}", [1, 2])
    leak = f"leak{Path(copies[0]).suffix}"
    cli(f"attack {copies[0]} {copies[0]} --before {chain} --seed 1 --out same{leak}")
    cli(f"attack {copies[0]} --before {chain} --seed 1 --out one{leak}")
    assert not np.array_equal(*(fpsim.load(name + leak).samples for name in ("same", "one")))
    cli(f"attack {' '.join(copies)} --before {chain} --seed 1 --out {leak}")
    assert cli.accused("c", leak) == [1, 2]


def test_before_in_a_config(cli):
    Path("e.toml").write_text(
        'trials = 2\nhost.files = "sample:chelsea"\nattack = { coalition = 2, before = ["none", "noise:-45", "crop:0.9"] }'
    )
    rows = fpsim.run("e.toml", jobs=1).rows
    assert [(row["before"], row["exact"]) for row in rows[:2]] == [("none", 2), ("noise:-45", 0)]
