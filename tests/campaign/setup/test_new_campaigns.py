"""Starting a campaign and adding hosts to it: keys, permissions, codes and sizes."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers.files import snapshot
from helpers.paths import FIXTURES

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


def listing(folder):
    return sorted(str(p.relative_to(folder)) for p in Path(folder).rglob("*") if p.is_file())


def test_only_the_owner_can_read_it_and_keys_differ(cli, campaign):
    assert "simulation only" in cli.err
    cli("embed c --user 0 --out out")
    assert all(path.stat().st_mode & 0o077 == 0 for path in [campaign, *campaign.rglob("*")])
    for name in "ab":
        cli(f"init {name} --host host.png --users 5 --colluders 2 --psnr 42")
    assert Path("a/key").read_text() != Path("b/key").read_text() and not cli.err


@pytest.mark.parametrize("code", ["scld", "reed-solomon", "cubic", "keyed:q=16,locator=40"])
def test_other_codes_say_what_they_guarantee(cli, small_photo, code):
    fpsim.save(small_photo, "host.png")
    printed = cli(f"init c --host host.png --users 99 --colluders 2 --code {code} --seed 94")
    assert ("no bound" in printed) == (":" not in code)
    cli("embed c --user 0 --user 98 --out .")
    cli("attack 0.png 98.png --out leak.png")
    for tracer in ("auto", "scld"):
        found = cli.json(f"trace c leak.png --tracer {tracer}")
        assert [a["user"] for a in found["accused"]] == [0, 98]
        assert (
            (found["false_accusation"] is None)
            == ("no bound" in found["guarantee"])
            == (":" not in code)
        )


def test_hosts_can_be_added_even_a_small_one_or_a_namesake(cli, kit, small_photo):
    first = cli.json("hosts c list")["hosts"][0]["commitment"]
    fpsim.save(fpsim.process(fpsim.load("sample:camera"), "resize:0.3"), "cat.png")
    (added,) = cli.json("hosts c add cat.png")["hosts"]
    assert added["commitment"] != first == fpsim.Campaign("c").summary()["commitment"]
    cli("embed c --user 1 --user 2 --out out")
    assert {"1/cat.jpg.png", "1/cat.png.png"} < set(listing("out"))
    cli("attack out/1/cat.png.png out/2/cat.png.png --out leak.png")
    found = cli.json("trace c leak.png --report r.html")
    assert (found["host"], found["verdict"], [a["user"] for a in found["accused"]]) == (
        "cat.png",
        "traced",
        [1, 2],
    )
    assert first in (page := Path("r.html").read_text()) and added["commitment"] in page
    before = snapshot("c")
    cli.refuses("hosts c add cat.png", saying="two hosts are called")
    cli.refuses("hosts c add sample:camera kit/notes.txt", saying="no picture")
    assert snapshot("c") == before
    shutil.copytree(FIXTURES / "format-1/picture", "old")
    cli.refuses("hosts old add cat.png", saying="format 1")


def test_huge_campaigns_and_slow_recordings(cli, music):
    fpsim.save(music, "h.wav")
    cli("init c --host h.wav --users 1000000000 --colluders 2")
    cli.refuses("recipients c list --json", saying="too many")
    soundfile.write("slow.wav", np.zeros(20_000), 1)
    cli.refuses("trace c slow.wav", saying="1 Hz")
