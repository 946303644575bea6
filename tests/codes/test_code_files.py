"""Codebooks and recipes on disk: they read back, and no label becomes a codeword."""

import os
from pathlib import Path

import numpy as np
import pytest

from fpsim import Key, build_code
from fpsim.codes import load_code, save_code

KEY = Key.from_seed(1)
VERIFY = "code verify code --colluders 2"


@pytest.mark.parametrize(
    "saved",
    [
        b"001\n101\n110\n",
        b"\xef\xbb\xbf001\r\n101\r\n\r\n110",
        b"0,0,1\n1,0,1\n1,1,0\n,,\n",
        b"0;0;1;\n1;0;1;\n1;1;0;\n",
        b"# mine\n0 0 1\n1\t0\t1\n 1 1 0 \n",
        "001\n101\n110\n".encode("utf-16"),
        b"0.0 0.0 1.0\n1.000e+00 0E+00 1\n1 1 0 # last\n",
    ],
)
def test_codebooks_load_as_people_save_them(tmp_path, saved):
    (tmp_path / "c").write_bytes(saved)
    assert load_code(tmp_path / "c").table().tolist() == [[0, 0, 1], [1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("name", ["c.txt", "c.json"])
@pytest.mark.parametrize("kind", ["keyed", "plane-rs", "cubic", "concatenated"])
def test_codes_survive_their_files(tmp_path, kind, name):
    code = build_code(kind, 30, 2, KEY)
    save_code(code, tmp_path / name, KEY)
    assert np.array_equal(load_code(tmp_path / name).table(), code.table())


def test_line_numbers_before_bit_strings_are_dropped_with_a_warning(cli):
    Path("code").write_text("1 0110\n2 0101\n3 1100\n")
    result = cli.json(VERIFY)
    assert (result["n"], result["M"], result["q"]) == (4, 3, 2)
    assert "line numbers" in cli.err


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,1,2,3\n0,1,1,0\n0,1,0,1\n1,1,0,0\n", "first row"),
        ("0,0,1,1,0\n1,0,1,0,1\n2,1,1,0,0\n", "first column"),
        (",0,1\n0,1,0\n1,0,1\n", "header or index"),
    ],
)
def test_a_header_or_an_index_column_is_refused(cli, text, message):
    Path("code").write_text(text)
    cli.refuses(VERIFY, saying=message)


def test_a_codebook_that_only_looks_labelled_can_say_so(cli):
    Path("code").write_text("0 4\n1 3\n2 2\n")
    assert cli.json(VERIFY)["n"] == 2
    assert "first column" in cli.err

    Path("code").write_text("# every number is a symbol\n0 1\n1 0\n2 1\n")
    assert cli.json(VERIFY)["q"] == 3
    assert not cli.err


def test_a_recipe_with_a_key_is_never_replaced(cli):
    cli("code build keyed users=100 colluders=2 --out r.json")
    recipe = Path("r.json").read_bytes()
    cli.refuses("code build keyed users=100 colluders=2 --out r.json", saying="secret key")
    cli.refuses("code build plane order=3 --out r.json", saying="secret key")
    assert Path("r.json").read_bytes() == recipe


def test_a_recipe_without_a_key_can_be_replaced(cli):
    cli("code build plane order=3 --out p.json")
    cli("code build plane order=4 --out p.json")


def test_the_same_recipe_can_be_written_twice(cli):
    cli("code build tardos M=9 t=2 seed=1 --out t.json")
    cli("code build tardos M=9 t=2 seed=1 --out t.json")


@pytest.mark.parametrize(
    "kind, settings, arguments, name",
    [
        (
            "concatenated",
            "users=25 colluders=2 inner=keyed:q=2",
            {"users": 25, "colluders": 2, "inner": "keyed:q=2"},
            "r.json",
        ),
        (
            "reed-solomon",
            "q=11 l=4 users=6 t=2",
            {"q": 11, "l": 4, "users": 6, "colluders": 2},
            "c.txt",
        ),
        ("fp2", "l=4 m=5", {"l": 4, "m": 5}, "c.txt"),
        ("orthogonal", "length=1", {"length": 1}, "c.txt"),
    ],
)
def test_a_written_code_reads_back(cli, kind, settings, arguments, name):
    cli(f"code build {kind} {settings} seed=3 --out {name}")
    expected = build_code(kind, key=Key.from_seed(3), **arguments)
    assert np.array_equal(load_code(name).table(), expected.table())


def test_a_codebook_that_could_not_be_read_back_is_not_written(cli):
    cli.refuses("code build keyed M=99 t=2 q=2 positions=3 --out c.txt", saying="same word")
    assert not os.listdir()
