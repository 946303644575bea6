"""`fpsim code` and `fpsim bounds`."""

from pathlib import Path

import numpy as np
import pytest

from fpsim.codes import descendant, format_evidence, load_code

CODEBOOKS = {
    "good": "001\n101\n",
    "broken": "#N/A,0,1\n1,0,1\n",
    "ragged": "001\n\n10\n",
    "twice": "01\n10\n01\n",
}


def accused_users(result):
    return [accused["user"] for accused in result["accused"]]


def test_build_verify_trace(cli):
    cli("code build plane order=3 --out c.txt")
    result = cli.json("code verify c.txt --colluders 2")
    expected = {"n": 2, "M": 52, "q": 13, "separable": True, "frameproof": False, "list_size": 3}
    assert {name: result[name] for name in expected} == expected
    assert "which covers" in cli("code verify c.txt --colluders 2")
    words = load_code("c.txt").table()[[5, 40]]
    evidence = format_evidence(descendant(words, 13))
    assert "5, 40" in cli("code trace c.txt --colluders 2", evidence)


@pytest.mark.parametrize("l, users", [(5, [0, 31]), (32, [7, 2**32 - 1])])
def test_the_cubic_code_from_a_codebook_or_a_recipe(cli, l, users):
    cli(f"code build cubic l={l} --out c")
    code = load_code("c")
    evidence = format_evidence(descendant([code[user] for user in users]))
    result = cli.json("code trace c --colluders 2 --tracer algebraic", evidence)
    assert accused_users(result) == users


def test_out_of_reach_offers_sampling(cli):
    cli("code build scld M=2000 t=4 length=40 seed=1 --out c.txt")
    cli.refuses("code verify c.txt --colluders 4", saying="--samples")
    result = cli.json("code verify c.txt --colluders 4 --samples 3000")
    assert result["method"] == "sampling"
    assert result["frameproof"] is False
    assert result["separable"] is False


@pytest.mark.parametrize(
    "command, saying",
    [
        ("code build plane order=6 --out x", "try 7"),
        ("code build plane ordr=3 --out x", "'order'"),
        ("code build plane order=x --out x", "integer"),
        ("code build scld --out x", "users=M"),
        ("code build cubic l=4 t=3 --out x", "2 colluders"),
        ("code build plain --out x", "'plane'"),
        ("code verify ragged --colluders 2", "line 3"),
        ("code verify twice --colluders 2", "repeats line 1"),
        ("code verify broken --colluders 2", "line 1"),
        ("code trace good 01 --colluders 2", "2 positions"),
        ("code trace good 0x1 --colluders 2", "position 2"),
        ("code trace good 001 --colluders 2 --tracer soft", "inner products"),
        ("bounds -t 1", "from 2"),
        ("bounds -t 3 --alpha 2", "alpha"),
        ("frobnicate", "No such command"),
    ],
)
def test_bad_input(cli, command, saying):
    for name, text in CODEBOOKS.items():
        Path(name).write_text(text)
    cli.refuses(command, saying=saying)


@pytest.mark.parametrize("positions, accused", [(16, []), (200, [0, 1])])
def test_a_keyed_recipe_convicts_only_if_it_is_long_enough(cli, positions, accused):
    cli(f"code build keyed users=1000 colluders=2 q=2 positions={positions} --out c.json")
    words = load_code("c.json").words(np.arange(2))
    result = cli.json("code trace c.json --colluders 2", format_evidence(descendant(words)))
    assert accused_users(result) == accused
    assert result["false_accusation"] == 1e-6


def test_a_list_that_is_too_short_is_lengthened_with_a_warning(cli):
    cli("code build scld M=1000 t=5 alpha=0.2 --out c.txt")
    assert "list of 3" in cli.err
    assert "6 was used" in cli.err


def test_bounds(cli):
    printed = cli("bounds")
    assert "0.138346" in printed
    assert "cited" in printed
    rates = cli.json("bounds -t 2 -L 3")
    assert rates["theorem_4_scld"] == pytest.approx(0.245655, abs=1e-6)


def test_table_1(cli):
    row = cli.json("bounds")["qary_rates"][1]
    assert row["t"] == 3
    assert row["scld_upper_cited"] == 0.5
    assert row["hld_cited"] == 0.5
    assert row["hld_upper_cited"] == 0.5
    rates = cli.json("bounds -t 2 -L 50 -n 10")
    assert rates["table_1_separable_upper_cited"] == 0.7
    assert rates["table_1_hld_cited"] == 0.98
