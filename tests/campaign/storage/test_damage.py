"""A damaged campaign folder is refused, and never gives a wrong name."""

import csv
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from helpers.files import snapshot

import fpsim

NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]
RNG = np.random.default_rng


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["Name", "Team"], *([name, "@desk"] for name in NAMES)])
    cli("init c --host host.png --recipients people.csv --colluders 3 --psnr 42 --seed 1")
    return Path("c")


@pytest.fixture(scope="module")
def made(tmp_path_factory, photo, music):
    """Two frames of a burst, a cat, a song, and what cannot be marked."""
    folder = tmp_path_factory.mktemp("release")
    for name, top in (("1", 0), ("2", 5)):
        frame = photo.samples[top : top + 300, 60 + top : 420 + top] + RNG(top).normal(
            0, 2, (300, 360, 3)
        )
        fpsim.save(photo.with_samples(frame), folder / f"kit/frames/{name}.png")
    fpsim.save(fpsim.load("sample:chelsea"), folder / "kit/cat.jpg", 97)
    fpsim.save(music, folder / "kit/song.wav")
    (folder / "kit/notes.txt").write_text("Embargoed until May")
    people = "name,email\nNorth,north@example.org\nSouth,desk@example.org\nEast,desk@example.org\n"
    (folder / "people.csv").write_text(people)
    with pytest.warns(fpsim.InputWarning, match="notes.txt is left out"):
        campaign = fpsim.Campaign.create(
            folder / "c",
            folder / "kit",
            recipients=folder / "people.csv",
            colluders=2,
            psnr=44,
            snr=35,
            seed=1,
        )
    assert [file["file"] for file in campaign.summary()["skipped"]] == ["notes.txt"]
    return folder


@pytest.fixture
def kit(cli, made):
    shutil.copytree(made, ".", dirs_exist_ok=True)


def test_damage_to_any_file_is_detected(cli, campaign):
    for name, data in snapshot(campaign).items():
        if name != "manifest.csv":  # a view of the ledger, which is never read
            place = max(data.find(b"1"), 0)
            (campaign / name).write_bytes(data[:place] + b"0" + data[place + 1 :])
            cli.refuses("trace c host.png", saying="damaged")
            (campaign / name).unlink()
            cli.refuses("trace c host.png", saying="damaged")
            (campaign / name).write_bytes(data)


def test_a_newer_format_is_refused_by_name(cli, campaign):
    record = json.loads((campaign / "campaign.json").read_text())
    (campaign / "campaign.json").write_text(json.dumps(record | {"format": 7}))
    cli.refuses("trace c host.png", saying="format 7")


def test_damage_to_a_host_stops_a_search(cli, kit):
    cli("embed c --user 1 --out out")
    Path("c/hosts/0/samples.raw").write_bytes(b"")
    assert cli.accused("c", "out/1/song.wav") == [1]
    cli.refuses("trace c out", saying="damaged")


@pytest.mark.parametrize(
    "change",
    ["UPDATE people SET content = replace(content, 'South', 'North') WHERE user = 1",
     "UPDATE people SET user = 7 WHERE user = 1; UPDATE people SET user = 1 WHERE user = 0"],
)  # fmt: skip
def test_a_changed_row_never_puts_one_name_for_another(cli, kit, change):
    cli("embed c --user 1 --out out")
    with sqlite3.connect("c/recipients.db") as database:
        database.executescript(change)
    database.close()
    cli.refuses("trace c out/1/cat.png", saying="damaged")
