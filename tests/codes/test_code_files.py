"""Codebooks and recipes on disk: they read back, and no label becomes a codeword."""

import os
from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim import Key, build_code
from fpsim.codes import load_code, save_code
from fpsim.recordings import Audio

KEY = Key.from_seed(1)


@pytest.mark.parametrize(
    "saved",
    [b"001\n101\n110\n", b"\xef\xbb\xbf001\r\n101\r\n\r\n110", b"0,0,1\n1,0,1\n1,1,0\n,,\n",
     b"0;0;1;\n1;0;1;\n1;1;0;\n", b"# mine\n0 0 1\n1\t0\t1\n 1 1 0 \n",
     "001\n101\n110\n".encode("utf-16"), b"0.0 0.0 1.0\n1.000e+00 0E+00 1\n1 1 0 # last\n"],
)  # fmt: skip
def test_codebooks_load_as_people_save_them(tmp_path, saved):
    (tmp_path / "c").write_bytes(saved)
    assert load_code(tmp_path / "c").table().tolist() == [[0, 0, 1], [1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("name", ["c.txt", "c.json"])
@pytest.mark.parametrize("kind", ["keyed", "plane-rs", "cubic", "concatenated"])
def test_codes_survive_their_files(tmp_path, kind, name):
    code = build_code(kind, 30, 2, KEY)
    save_code(code, tmp_path / name, KEY)
    assert np.array_equal(load_code(tmp_path / name).table(), code.table())


@pytest.mark.parametrize(
    "text, expected",
    [("1 0110\n2 0101\n3 1100\n", "line numbers"), ("0,1,2,3\n0,1,1,0\n0,1,0,1\n1,1,0,0\n", "first row"),
     ("0,0,1,1,0\n1,0,1,0,1\n2,1,1,0,0\n", "first column"), (",0,1\n0,1,0\n1,0,1\n", "header or index")],
)  # fmt: skip
def test_labels_in_a_codebook(cli, text, expected):
    Path("code").write_text(text)
    if expected == "line numbers":
        found = cli.json("code verify code --colluders 2")
        assert (found["n"], found["M"], found["q"]) == (4, 3, 2) and expected in cli.err
    else:
        cli.refuses("code verify code --colluders 2", saying=expected)


def test_a_codebook_that_only_looks_labelled_can_say_so(cli):
    Path("code").write_text("0 4\n1 3\n2 2\n")
    assert cli.json("code verify code --colluders 2")["n"] == 2 and "first column" in cli.err
    Path("code").write_text("# every number is a symbol\n0 1\n1 0\n2 1\n")
    assert cli.json("code verify code --colluders 2")["q"] == 3 and not cli.err


def test_a_recipe_with_a_key_is_never_replaced_and_other_outputs_are(cli):
    cli("code build keyed users=100 colluders=2 --out r.json")
    first = Path("r.json").read_bytes()
    for kind in ("keyed users=100 colluders=2", "plane order=3"):
        cli.refuses(f"code build {kind} --out r.json", saying="secret key")
    assert Path("r.json").read_bytes() == first
    for command in (
        "plane order=3 --out p.json",
        "plane order=4 --out p.json",
        *["tardos M=9 t=2 seed=1 --out t.json"] * 2,
    ):
        cli(f"code build {command}")


@pytest.mark.parametrize(
    "settings, name",
    [("concatenated users=25 colluders=2 inner=keyed:q=2", "r.json"), ("reed-solomon q=11 l=4 users=6 t=2", "c.txt"),
     ("fp2 l=4 m=5", "c.txt"), ("orthogonal length=1", "c.txt")],
)  # fmt: skip
def test_a_written_code_reads_back(cli, settings, name):
    cli(f"code build {settings} seed=3 --out {name}")
    kind, *pairs = settings.replace("t=2", "colluders=2").split()
    given = {k: int(v) if v.isdecimal() else v for k, v in (pair.split("=", 1) for pair in pairs)}
    expected = fpsim.build_code(kind, key=fpsim.Key.from_seed(3), **given)
    assert np.array_equal(fpsim.load_code(name).table(), expected.table())


def test_what_could_not_be_read_back_is_not_written(cli):
    cli.refuses("code build keyed M=99 t=2 q=2 positions=3 --out c.txt", saying="same word")
    for seconds, name, message in ((7800, "a.aiff", "4 GB"), (30_000, "a.wav", "hours")):
        endless = Audio(None, 96_000 * seconds, 2, 96_000, "PCM_24")
        with pytest.raises(fpsim.InputError, match=message):
            fpsim.save(endless, name)
    assert not os.listdir()
