"""What users stored in format 1 must open in every later release. Never remake these figures."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers.paths import FIXTURES

import fpsim
from fpsim.codes import load_code
from fpsim.distortion import quality_db
from fpsim.formats.v1.mixing import Scramble

FORMAT_1 = FIXTURES / "format-1"
KEY = fpsim.Key(bytes(range(32)))


@pytest.mark.parametrize("name", ["picture", "recording", "codebook"])
def test_a_stored_campaign_traces_and_marks_as_it_did(cli, name):
    shutil.copytree(FORMAT_1 / name, "c")
    (leak,) = FORMAT_1.glob(f"{name}-leak.*")
    (copy,) = FORMAT_1.glob(f"{name}-2.*")
    assert cli.accused("c", leak) == [2, 3, 7]
    cli("embed c --user 2 --out out")
    assert quality_db(fpsim.load(copy), fpsim.load(f"out/2{copy.suffix}")) > 65


def test_a_stored_ledger_keeps_its_people_and_copies():
    campaign = fpsim.Campaign(FORMAT_1 / "picture")
    person = list(campaign.recipients())[7]
    assert person.name == "Desk 7"
    assert person.columns == {"team": "press"}
    finding = campaign.trace(FORMAT_1 / "picture-leak.jpg")
    assert [accused.issued for accused in finding.accused] == [1, 0, 0]


def test_a_stored_recipe_gives_its_words():
    word = [14, 12, 7, 12, 0, 4, 14, 5, 4, 4, 1, 11, 3, 10, 0, 6]
    assert load_code(FORMAT_1 / "recipe.json")[999_999].tolist() == word


def test_stored_results_are_plotted(cli):
    cli("plot --out old.svg", FORMAT_1 / "stored-run")
    assert "Coalition size" in Path("old.svg").read_text()


def test_a_stored_config_gives_its_counts(cli):
    results = fpsim.run(FORMAT_1 / "stored-run/resolved.toml", jobs=1)
    assert [row["exact"] for row in results.rows] == [10, 10]


def test_the_streams_from_a_key():
    shake = hashlib.shake_256(b"fpsim/1\0" + bytes(range(32)) + b"a").hexdigest(8)
    assert KEY.stream("a", 8).hex() == shake == "a7bbd1859f3e14d8"
    assert KEY.derive("a").secret.hex().startswith("ff292f51")
    assert fpsim.Key.from_seed(1).secret.hex().startswith("a6daa3ec")
    assert KEY.permutation("a", 10).tolist() == [8, 2, 1, 6, 9, 3, 0, 5, 4, 7]
    assert KEY.signs("a", 10).tolist() == [-1, 1, -1, 1, 1, -1, -1, -1, -1, 1]
    assert (KEY.uniform("a", 2) * 2**32).tolist() == [2245114791.5, 3625205407.5]
    slots = Scramble(KEY, 12).spread(np.float32([1, 2]))
    assert slots[:6] == pytest.approx([-0.4657, -0.8914, 0.1027, 0.2534, 0.0009, -0.6011], abs=1e-4)


@pytest.mark.parametrize(
    "kind, parameters, digest",
    [
        ("keyed", {"q": 256, "positions": 20}, "c4c581ec909b"),
        ("keyed", {"q": 101, "positions": 20, "locator": 5, "group": 8}, "d80bd9325591"),
        ("tardos", {"length": 99, "cutoff": 0.01}, "97e89d839c88"),
        ("gaussian", {"length": 99}, "008a008da6d0"),
        ("plane", {"order": 4}, "d1ef9832694b"),
        ("truncated-plane", {"order": 4}, "d1ef9832694b"),
        ("reed-solomon", {"q": 9, "l": 4}, "f4ec311d3e3f"),
        ("fp2", {"l": 4, "m": 5}, "178c16f6b71e"),
        ("cubic", {"l": 9}, "cd29bfba4e15"),
        ("plane-rs", {"order": 4, "l": 3, "q": 5}, "0280312f0e5d"),
        ("and-acc", {"order": 8}, "2f5db55067ac"),
    ],
)
def test_codes_that_are_stored_as_parameters_keep_their_words(kind, parameters, digest):
    words = fpsim.build_code(kind, 60, 2, KEY, **parameters).table()
    assert hashlib.sha256(words.astype("<u2").tobytes()).hexdigest().startswith(digest)


def test_a_stored_campaign_gains_from_the_newer_detector(cli):
    shutil.copytree(FORMAT_1 / "recording", "c")
    cli("attack --then tempo:1.1 --out leak.wav", FORMAT_1 / "recording-2.flac")
    assert cli.accused("c", "leak.wav") == [2]
