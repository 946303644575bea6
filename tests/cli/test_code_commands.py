"""`fpsim code` and `fpsim bounds`."""

from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim.codes import descendant, format_evidence, load_code


def test_build_verify_trace(cli):
    cli("code build plane order=3 --out c.txt")
    found = cli.json("code verify c.txt --colluders 2")
    assert [found[k] for k in ("n", "M", "q", "separable", "frameproof", "list_size")] == [
        2,
        52,
        13,
        True,
        False,
        3,
    ]
    assert "which covers" in cli("code verify c.txt --colluders 2")
    evidence = format_evidence(descendant(load_code("c.txt").table()[[5, 40]], 13))
    assert "5, 40" in cli("code trace c.txt --colluders 2", evidence)


@pytest.mark.parametrize("l, users", [(5, [0, 31]), (32, [7, 2**32 - 1])])
def test_the_cubic_code_from_a_codebook_or_a_recipe(cli, l, users):
    cli(f"code build cubic l={l} --out c")
    code = load_code("c")
    evidence = format_evidence(descendant([code[user] for user in users]))
    found = cli.json("code trace c --colluders 2 --tracer algebraic", evidence)
    assert [a["user"] for a in found["accused"]] == users


def test_out_of_reach_offers_sampling(cli):
    cli("code build scld M=2000 t=4 length=40 seed=1 --out c.txt")
    cli.refuses("code verify c.txt --colluders 4", saying="--samples")
    found = cli.json("code verify c.txt --colluders 4 --samples 3000")
    assert (found["method"], found["frameproof"], found["separable"]) == ("sampling", False, False)


@pytest.mark.parametrize(
    "command, saying",
    [("code build plane order=6 --out x", "try 7"), ("code build plane ordr=3 --out x", "'order'"),
     ("code build plane order=x --out x", "integer"), ("code build scld --out x", "users=M"),
     ("code build cubic l=4 t=3 --out x", "2 colluders"), ("code build plain --out x", "'plane'"),
     ("code verify ragged --colluders 2", "line 3"), ("code verify twice --colluders 2", "repeats line 1"),
     ("code verify broken --colluders 2", "line 1"),
     ("code trace good 01 --colluders 2", "2 positions"), ("code trace good 0x1 --colluders 2", "position 2"),
     ("code trace good 001 --colluders 2 --tracer soft", "inner products"),
     ("bounds -t 1", "from 2"), ("bounds -t 3 --alpha 2", "alpha"), ("frobnicate", "No such command")],
)  # fmt: skip
def test_bad_input(cli, command, saying):
    for name, text in {
        "good": "001\n101\n",
        "broken": "#N/A,0,1\n1,0,1\n",
        "ragged": "001\n\n10\n",
        "twice": "01\n10\n01\n",
    }.items():
        Path(name).write_text(text)
    cli.refuses(command, saying=saying)


def test_bounds(cli):
    assert "0.138346" in cli("bounds") and "cited" in cli.out
    assert cli.json("bounds -t 2 -L 3")["theorem_4_scld"] == pytest.approx(0.245655, abs=1e-6)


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


def test_table_1_and_a_list_that_is_too_short(cli):
    row = cli.json("bounds")["qary_rates"][1]
    assert (row["t"], row["scld_upper_cited"], row["hld_cited"], row["hld_upper_cited"]) == (
        3,
        0.5,
        0.5,
        0.5,
    )
    row = cli.json("bounds -t 2 -L 50 -n 10")
    assert (row["table_1_separable_upper_cited"], row["table_1_hld_cited"]) == (0.7, 0.98)
    cli("code build scld M=1000 t=5 alpha=0.2 --out c.txt")
    assert "list of 3" in cli.err and "6 was used" in cli.err
