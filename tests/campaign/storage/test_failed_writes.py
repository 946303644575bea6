"""A command that cannot write leaves the campaign as it was, and no output lands in a campaign."""

import csv
import errno
import os
import shutil
from pathlib import Path

import pytest
from helpers.files import size_limit, snapshot
from helpers.paths import FIXTURES

import fpsim

NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]
CUTS = (0.01, 0.5, 0.9, 0.999)


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["Name", "Team"], *([name, "@desk"] for name in NAMES)])
    cli("init c --host host.png --recipients people.csv --colluders 3 --psnr 42 --seed 1")
    return Path("c")


def test_a_full_disk_leaves_the_earlier_state_whole(cli, campaign, monkeypatch):
    before = snapshot(campaign)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for command in (
        "embed c --all --out out",
        "recipients c add x",
        "init d --host host.png --users 5 --colluders 2",
    ):
        assert cli.run(command) == 1 and "No space" in cli.err
    assert snapshot(campaign) == before and not os.listdir("out")
    assert sorted(os.listdir()) == ["c", "host.png", "out", "people.csv"]


@pytest.mark.parametrize(
    "command, output",
    [("embed c --user 1 --out o --format jpg", "o/1.jpg"), ("embed c --user 1 --out o --format bmp", "o/1.bmp"),
     ("attack host.png --out f.jpg", "f.jpg"), ("trace c host.png --report r.html", "r.html"),
     ("inspect host.png --out s.png", "s.png"), ("inspect host.png --out s.pdf", "s.pdf"),
     ("code build plane order=7 --out p.txt", "p.txt")],
)  # fmt: skip
def test_a_command_that_cannot_write_keeps_the_old_file_and_records_nothing(
    cli, campaign, command, output
):
    cli(command)
    good, before = Path(output).read_bytes(), snapshot("c")
    for cut in CUTS[:-1]:
        with size_limit(cut * len(good)):
            assert cli.run(command) == 1
        assert "too large" in cli.err and len(cli.err.splitlines()) == 1
        assert Path(output).read_bytes() == good and snapshot("c") == before
    assert not list(Path().rglob("*.part"))


def test_init_and_the_ledger_under_a_size_limit(cli, campaign):
    before = snapshot("c")
    for size in (10, 100, 5000, 100_000):
        with size_limit(size):
            assert cli.run("init d --host host.png --users 9 --colluders 2 --psnr 42") == 1
            assert cli.run("recipients c add", "x" * size) == 1
        assert snapshot("c") == before and sorted(os.listdir()) == ["c", "host.png"]


@pytest.mark.parametrize(
    "command",
    ["code build plane order=3 --out c/key", "attack host.png --out c/original.png",
     "attack host.png --out link/new/x.png", "inspect host.png --out c/x.png", "embed d --user 1 --out c",
     "trace d host.png --report c/r.html", "init c/inner --host host.png --users 5 --colluders 2",
     "run e.toml --out c", "run e.toml --out c/results", "plot stored --out c/x.png",
     "code build plane order=3 --out d/../c/campaign.json"],
)  # fmt: skip
def test_nothing_writes_into_a_campaign(cli, campaign, command):
    shutil.copytree("c", "d")
    shutil.copytree(FIXTURES / "format-1/stored-run", "stored")
    Path("e.toml").write_text('trials = 1\nhost.files = "signal"')
    os.symlink("c", "link")
    before = snapshot("c")
    cli.refuses(command, saying="in the campaign")
    assert snapshot("c") == before
