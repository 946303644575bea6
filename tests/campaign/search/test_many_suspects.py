"""Searching many suspects for the hosts of one campaign or several."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers.browser import check_in_a_browser
from helpers.paths import FIXTURES

import fpsim
from fpsim.campaign.search import search
from fpsim.campaign.storage.host import StoredHost

RNG = np.random.default_rng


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


def test_one_search_tells_leaks_from_originals_strangers_and_rubbish(cli, kit, monkeypatch):
    cli("embed c --all --out out")
    cli("attack out/0/frames/1.png --then resize:0.8,jpeg:85 --out found/a.jpg")
    cli(
        "attack out/1/frames/2.png out/2/frames/2.png --then flip,crop:0.7 --seed 1 --out found/b.png"
    )
    cli("attack out/2/song.wav --then tempo:1.1,mp3:128 --out found/deep/c.mp3")
    shutil.copy("kit/frames/2.png", "found/d.png")
    cli("attack sample:camera --out found/e.png")
    cli("attack sample:guit_em9 --then trim:-5 --out found/f.wav")
    Path("found/g.jpg").write_bytes(Path("found/a.jpg").read_bytes()[:2000])
    read, observe = [], StoredHost.observe
    monkeypatch.setattr(
        StoredHost, "observe", lambda self, s: read.append(self.entry.name) or observe(self, s)
    )
    findings = cli.json("trace c found --report r.html")["findings"]
    assert [(f["suspect"], f["host"], f["verdict"], [a["user"] for a in f["accused"]]) for f in findings] == [
        ("a.jpg", "1.png", "traced", [0]), ("b.png", "2.png", "traced", [1, 2]),
        ("d.png", "2.png", "no-fingerprint", []), ("c.mp3", "song.wav", "traced", [2]),
        ("e.png", None, "no-fingerprint", []), ("f.wav", None, "no-fingerprint", []), ("g.jpg", None, "inconclusive", []),
    ]  # fmt: skip
    assert "cat.jpg" not in read and read.count("song.wav") == 1
    assert ["error" in f for f in findings] == [False] * 6 + [True] and findings[0][
        "campaign"
    ] == "c"
    check_in_a_browser(Path("r.html").absolute(), images=2, sounds=1)
    assert "unreadable" in cli("trace c found/g.jpg found/e.png")
    cli.refuses("trace c found/g.jpg", saying="damaged")


def test_a_folder_of_campaigns_of_both_formats(cli, kit):
    fixtures = FIXTURES / "format-1"
    shutil.copytree(fixtures / "picture", "all/2025/old")
    shutil.move("c", "all/new")
    cli("embed all/new --user 1 --out out")
    findings = cli.json("trace all out/1/song.wav", fixtures / "picture-leak.jpg")["findings"]
    assert [(f["campaign"], [a["user"] for a in f["accused"]]) for f in findings] == [
        ("all/new", [1]),
        ("all/2025/old", [2, 3, 7]),
    ]


def test_a_collage_names_the_leakers_of_all_its_pictures(cli, kit):
    campaign = fpsim.Campaign("c")
    left, right = campaign.mark(0, "cat"), campaign.mark(2, "frames/2.png")
    found = campaign.trace(left.with_samples(np.hstack([left.samples, right.samples])))
    assert found.users == [0, 2] and {piece.host for piece in found.pieces} == {"cat.jpg", "2.png"}


def test_pieces_that_are_too_weak_alone_convict_together(cli, photo):
    cli("init c --host sample:astronaut --users 1000 --colluders 1 --psnr 57 --seed 1")
    copy, rng = fpsim.Campaign("c").mark(777).samples, RNG(0)
    for k, (top, left) in enumerate((y, x) for y in (0, 256) for x in (0, 256)):
        crop = copy[top : top + 256, left : left + 256]
        fpsim.save(photo.with_samples(crop + rng.normal(0, 9, (256, 256, 1))), f"crops/{k}.png")
    assert not any(finding["accused"] for finding in cli.json("trace c crops")["findings"])
    found = cli.json("trace c crops sample:astronaut sample:camera --together --report r.html")
    assert [a["user"] for a in found["accused"]] == [777] and "camera was left out" in cli.err
    assert "Taken together" in Path("r.html").read_text()


def test_the_setting_covers_all_the_suspects_of_a_command(cli, kit, monkeypatch):
    spent, trace = [], search.trace
    monkeypatch.setattr(
        search, "trace", lambda *a, **k: spent.append(k["false_accusation"]) or trace(*a, **k)
    )
    cli("embed c --user 1 --out out")
    findings = cli.json("trace c out --false-accusation 0.01")["findings"]
    assert len(spent) == 4 and sum(spent) == pytest.approx(0.01)
    assert [f["false_accusation"] for f in findings] == [0.01] * 4
