"""Bad or absurd input gets its result or one short line, and changes nothing."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers.files import snapshot

import fpsim

HUGE_NUMBER = "9" * 5000


@pytest.mark.parametrize(
    "command, saying",
    [
        ("init c --host host.png --users 5 --colluders 2", "already exists"),
        ("init d --host host.png --users 999 --colluders 900 --survive none", "can bear about"),
        (
            "init d --host host.png --users 200 --colluders 30 --code scld",
            "holds a code of length",
        ),
        ("init d --host host.png --users 5 --colluders 2 --snr 30", "psnr"),
        ("init d --host none.png --users 5 --colluders 2", "cannot read"),
        ("init d --host people.csv --users 5 --colluders 2", "no picture"),
        ("init d --host host.png --colluders 2", "--users"),
        ("init d --host host.png --users many --colluders 2", "--users"),
        ("embed c --user 6 --out o", "no user 6"),
        ("embed c --user Zoe --out o", "did you mean 'Zoë'"),
        ("embed c --user 0 --out o --format mp3", "format"),
        ("embed c --user 0 --out c", "input"),
        ("embed c --user 0 --out . --name host", "exists"),
        ("embed c --user 0 --out host.png", "folder"),
        ("embed c --user 0 --out o --name ../x", "plain file name"),
        ("attack host.png --out host.png", "input"),
        ("inspect host.png --out host.png", "input"),
        ("attack host.png host.png --weights 0.5,0.6 --out x.png", "sum to 1"),
        ("attack host.png sample:camera --out x.png", "differ"),
        ("trace c sample:loop_tabla", "recording"),
        ("trace host.png host.png", "not a campaign"),
        ("trace c host.png --false-accusation 2", "probability"),
        ("trace c host.png --tracer sfot", "'soft'"),
        ("trace c host.png --thresholds 0.9,0.1", "LO <= HI"),
    ],
)
def test_bad_input_changes_nothing(cli, campaign, command, saying):
    files_before = snapshot(".")
    names_before = sorted(os.listdir())
    cli.refuses(command, saying=saying)
    assert snapshot(".") == files_before
    assert sorted(os.listdir()) == names_before


@pytest.mark.parametrize(
    "command, saying",
    [
        ("attack sample:camera sample:camera --weights 1e999999999,0 --out f.png", "numbers"),
        ("attack sample:camera sample:camera --weights nan,0 --out f.png", "numbers"),
        ("attack sample:camera --then border:2000,border:2000,border:2000,border:2000 --out f.png", "too many pixels"),
        ("attack sample:guit_em9 --then trim:1e308 --out f.wav", "trim takes"),
        ("attack sample:guit_em9 --collusion mosaic:-1e300 --out f.wav", "at least one sample"),
        ("bounds -t 5 -L 1000000000000", "list sizes up to"),
        (f"bounds -t {HUGE_NUMBER}", "--colluders"),
        (f"code build keyed t=2 users={HUGE_NUMBER} --out x", "digits"),
        (f"code build plane order={HUGE_NUMBER} --out x", "order"),
        ("code build reed-solomon l=1000000000 --out x", "that long"),
        ("code build fp2 l=60000 --out x", "below 62"),
        ("code build and-acc t=1000000 --out x", "that long"),
        ("code build tardos M=9 t=2 cutoff=nan --out x", "no number"),
        ("code verify deep.json --colluders 2", "not a code recipe"),
        ("code verify big.json --colluders 1000000", "--samples"),
        (f"code trace big.json 0|{HUGE_NUMBER}{',0' * 39} --colluders 2", "position 1"),
        ("inspect doc.pdf", "its kind is PDF"),
    ],
    ids=lambda value: value[:40],
)  # fmt: skip
def test_absurd_arguments(cli, command, saying):
    Path("deep.json").write_text('{"a":' * 5000 + "1" + "}" * 5000)
    Path("doc.pdf").write_bytes(b"%PDF-1.7\n" + bytes(99))
    cli("code build cubic l=20 --out big.json")
    cli.refuses(command, saying=saying)
    assert len(cli.err) < 520
    assert "damaged" not in cli.err


def test_odd_arguments_that_have_a_result(cli, small_photo):
    fpsim.save(small_photo, "./~leak.png")
    cli("attack ~leak.png ~leak.png --collusion mosaic:1e300 --out f.png")
    assert np.array_equal(fpsim.load("f.png").samples, small_photo.samples)
