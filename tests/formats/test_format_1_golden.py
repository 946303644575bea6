"""Format 1, from key to samples, against the values that fpsim 1.0.0 gave."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import golden, specification
from helpers.paths import FIXTURES
from helpers.streams import record_labels, relabel_streams

import fpsim
from fpsim import formats
from fpsim.codes.building import CODES
from fpsim.formats.v1 import codewords, constants
from fpsim.keys import Key

CASES = golden.cases()
# Between them, these use every constant and every stream.
COVERING_CASES = [
    "16-bit-shaped",
    "8000-mono-shaped",
    "locator",
    "tardos",
    "gaussian",
    "concatenated-keyed",
]
LABELS = {f"key/{name}" for name in constants.Subkey} | set(constants.Stream)


def reproduces(name, folder):
    """Whether a case's campaign, written to that folder, gives its golden words and samples."""
    case = CASES[name]
    campaign = fpsim.Campaign(golden.write_campaign(folder, case))
    words = campaign.code.words(np.array(case["users"]))
    values = golden.mark_values(case["host"], campaign.mark(case["user"]).samples)
    return golden.words_digest(words) == case["words"] and golden.agrees(name, values)


def reproduces_all(root):
    return all(reproduces(name, root / name) for name in COVERING_CASES)


def generic_label(label):
    """A stream's label as the format lists it, without a block's number."""
    return "cells/{block}" if label.startswith("cells/") else label


def changed(constant):
    if isinstance(constant, tuple):  # the weights of the luma, which must still add up to 1
        red, green, blue = constant
        return red + 0.02, green - 0.02, blue
    if isinstance(constant, int):
        return constant + 2
    return constant * 1.15


@pytest.mark.parametrize("name", CASES)
def test_a_stored_campaign_makes_the_copies_that_it_made(tmp_path, name):
    assert reproduces(name, tmp_path / "c")


@pytest.mark.parametrize(
    "name, chain", [("44100-stereo-shaped", "trim:3.5"), ("large-shaped", "resize:0.6,jpeg:90")]
)
def test_an_edited_copy_of_a_stored_campaign_traces(tmp_path, name, chain):
    campaign = fpsim.Campaign(golden.write_campaign(tmp_path / "c", CASES[name]))
    leak = fpsim.process(campaign.mark(999), chain)
    assert fpsim.trace(campaign.code, campaign.observe(leak)).users == [999]


@pytest.mark.parametrize("name", CASES)
def test_the_specification_alone_makes_the_same_copies(tmp_path, name):
    case = CASES[name]
    copy = specification.copy_of(golden.write_campaign(tmp_path / "c", case), case["user"])
    assert golden.agrees(name, golden.mark_values(case["host"], copy))


def test_the_specification_covers_stored_words():
    stored = FIXTURES / "format-1"
    specified = specification.copy_of(stored / "codebook", 2)
    issued = fpsim.load(stored / "codebook-2.png").samples
    assert (specified != issued).mean() < 1e-3


def test_every_kind_of_code_has_golden_words():
    assert {case["code"]["kind"] for case in CASES.values()} == set(codewords.KINDS)


@pytest.mark.parametrize("name", [name for name in vars(constants) if name.isupper()])
def test_a_changed_constant_is_noticed(tmp_path, monkeypatch, name):
    monkeypatch.setattr(constants, name, changed(getattr(constants, name)))
    try:
        assert not reproduces_all(tmp_path)
    except fpsim.InputError as error:
        assert "not the stored" in str(error)


@pytest.mark.parametrize("label", sorted(LABELS))
def test_a_changed_label_is_noticed(tmp_path, monkeypatch, label):
    relabel_streams(monkeypatch, lambda own: f"{own}!" if generic_label(own) == label else own)
    assert not reproduces_all(tmp_path)


def test_the_format_lists_every_stream_that_it_draws(tmp_path, monkeypatch):
    drawn = record_labels(monkeypatch)
    assert reproduces_all(tmp_path)
    assert set(map(generic_label, drawn)) == LABELS


def test_a_plugin_cannot_change_a_stored_code(tmp_path, monkeypatch):
    monkeypatch.setitem(CODES, "keyed", CODES["tardos"])
    assert reproduces("grey-plain", tmp_path / "c")


def test_a_plugin_that_takes_a_kinds_name_has_its_words_stored(cli, monkeypatch):
    def other_words(request):
        return fpsim.build_code("tardos", *request.sizes(), Key.from_seed(9), length=500)

    with monkeypatch.context() as patch:
        patch.setitem(CODES, "gaussian", other_words)
        cli(
            "init c --host sample:chelsea --users 9 --colluders 2 --code gaussian --survive jpeg:90"
        )
        cli("embed c --user 3 --out .")
    assert Path("c/codebook.npz").exists()
    assert cli.accused("c", "3.png") == [3]


def test_a_code_that_is_not_the_stored_one_is_refused(tmp_path):
    wrong_code = CASES["plane"]["code"] | {"q": 20}
    case = CASES["plane"] | {"code": wrong_code}
    with pytest.raises(fpsim.InputError, match="not the stored 2 and 20"):
        fpsim.Campaign(golden.write_campaign(tmp_path / "c", case)).mark(0)


def test_a_campaign_keeps_its_format_when_a_newer_one_exists(tmp_path, monkeypatch):
    folder = golden.write_campaign(tmp_path / "c", CASES["grey-plain"])
    monkeypatch.setattr(formats, "NEWEST", formats.NEWEST + 1)
    fpsim.Campaign(folder).embed([1], tmp_path / "out")
    assert json.loads((folder / "recipients.json").read_text())["format"] == 1
