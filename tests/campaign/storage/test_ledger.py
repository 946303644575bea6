"""The ledger of recipients and issued copies, and the manifest that mirrors it."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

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


def manifest():
    return list(csv.DictReader(Path("c/manifest.csv").read_text("utf-8-sig").splitlines()))


@pytest.fixture
def init(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    return "init c --host host.png --colluders 1 --recipients r.csv"


def names():
    return [person.name for person in fpsim.Campaign("c").recipients()]


def test_people_can_be_added_and_the_folder_moved(cli, campaign):
    cli("recipients c add late 2")
    cli("embed c --user late --user name:2 --out out")
    cli.refuses("embed c --user 2 --out out", saying="both a number and a name")
    cli.refuses("recipients c add new late", saying="already")
    assert len(cli.json("recipients c list")["recipients"]) == 8
    shutil.move("c", "elsewhere")
    os.remove("host.png")
    assert cli.accused("elsewhere", "out/6.png") == [6]


def test_people_come_with_columns_and_the_manifest_mends_itself(cli, kit):
    Path("more.csv").write_text("Name;Team\nWest;night\nFar West;day\n")
    cli("recipients c add Late --column email=late@example.org --column desk=a=b")
    cli("embed c --user late@example.org --out out")
    cli("recipients c add more.csv")
    cli.refuses("recipients c add New --recipients more.csv", saying="already")
    Path("c/manifest.csv").write_bytes(
        Path("c/manifest.csv").read_bytes()[:-9]
    )  # as a kill may leave it
    cli("embed c --user West --out out")
    assert [(row["name"], row["desk"], row["Team"]) for row in manifest()] == [
        ("Late", "a=b", "")
    ] * 4 + [("West", "", "night")] * 4
    assert len(cli.json("recipients c list")["recipients"]) == 6


def test_accents_survive_a_bare_locale(cli, init):
    Path("r.csv").write_text("name\nEast\n")
    cli(init)
    bare = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in (
        ["recipients", "c", "add", "Zoë Desk"],
        ["embed", "c", "--user", "Zoë Desk", "--out", "é", "--name", "{name}"],
    ):
        subprocess.run([sys.executable, "-m", "fpsim", *arguments], env=bare, check=True)
    assert names() == ["East", "Zoë Desk"] and os.listdir("é") == ["Zoë Desk.png"]
