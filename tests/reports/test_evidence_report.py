"""The HTML report of a trace, and the sheet of `fpsim inspect`."""

import csv
import hashlib
import hmac
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import specification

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


def digest(data):
    return hashlib.sha256(data).hexdigest()


def test_from_marking_to_a_report(cli, campaign):
    cli("embed c --user Zoe\u0308 --user 3 --out out")
    fpsim.save(fpsim.Campaign("c").mark(5), "out/5.png")
    cli(
        "attack out/0.png out/3.png out/5.png --weights 0.5,0.3,1/5 --then noise:6 --campaign c --out leak.png"
    )
    found = cli.json("trace c leak.png --report r.html")
    assert (found["verdict"], found["false_accusation"]) == ("traced", 1e-6)
    assert [(a["user"], a["name"], a["issued"]) for a in found["accused"]] == [
        (0, "Zoë", True), (3, NAMES[3], True), (5, "[bold]x", False),
    ]  # fmt: skip
    assert [a["weight"] for a in found["accused"]] == pytest.approx([0.5, 0.3, 0.2], abs=0.03)
    assert "never issued" in cli.err and "[bold]x" in cli("trace c leak.png")
    page, key = Path("r.html").read_text(), (campaign / "key").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "=1+1" not in page
    assert hashlib.sha256(Path("leak.png").read_bytes()).hexdigest() in page
    assert page.count("<img") == 1 and key not in page + cli.out + cli.err
    cli("trace c leak.png --report r.html --include-host")
    assert Path("r.html").read_text().count("<img") == 2
    cli("trace c host.png --report r.html")
    assert "<img" not in Path("r.html").read_text()


def test_inspect(cli, campaign):
    cli("embed c --user 0 --out .")
    facts = cli.json("inspect 0.png --campaign c --out sheet.png")
    assert (
        facts["marked"] and facts["psnr"] == pytest.approx(42, abs=0.2) and 0.9 < facts["ssim"] < 1
    )
    assert fpsim.load("sheet.png").shape[1] > 1000
    facts = cli.json("inspect host.png --campaign c --out sheet.png")
    assert (facts["marked"], facts["psnr"]) == (False, None)


def test_the_report_has_the_evidence_and_the_commitment_can_be_checked(cli, kit):
    cli("embed c --user 0 --out out")
    fpsim.save(fpsim.load("out/0/cat.png").cut_to((300, 225)), "leak.png")
    found = cli.json("trace c leak.png --report r.html --note", "<b>Seen</b> on Monday")
    (row,), page = (
        [row for row in manifest() if row["host"] == "cat.jpg"],
        Path("r.html").read_text(),
    )
    assert all(
        text in page
        for text in (row["sha256"], row["time"], "north@example.org", "&lt;b&gt;Seen", "<polygon")
    )
    assert np.max(found["pieces"][0]["outline"], axis=0) == pytest.approx([0.5, 1], abs=0.02)
    record, key = (
        json.loads(Path("c/campaign.json").read_text()),
        bytes.fromhex(Path("c/key").read_text()),
    )
    hosts = [
        digest(Path(f"c/hosts/{host['number']}/host.json").read_bytes()) for host in record["hosts"]
    ]
    message = json.dumps(
        {"code": record["code"], "earlier": None, "files": record["files"], "hosts": hosts},
        sort_keys=True,
    )
    expected = hmac.new(
        specification.stream(key, "commitment", 32), message.encode(), "sha256"
    ).hexdigest()
    assert found["commitment"] == expected and expected in page and key.hex() not in page
    cli.refuses("trace c leak.png --note x", saying="--report")
