"""A command that cannot write leaves the campaign as it was, and no output lands in a campaign."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from helpers.campaign_folders import SET_STRENGTH
from helpers.files import size_limit, snapshot
from helpers.paths import FIXTURES

INIT_ANOTHER = f"init d --host host.png --users 9 --colluders 2 {SET_STRENGTH}"


def test_a_full_disk_leaves_the_earlier_state_whole(cli, one_host, monkeypatch):
    before = snapshot("c")

    def fsync_on_a_full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync_on_a_full_disk)
    for command in ("embed c --all --out out", "recipients c add x", INIT_ANOTHER):
        assert cli.run(command) == 1
        assert "No space" in cli.err
    assert snapshot("c") == before
    assert not os.listdir("out")
    assert sorted(os.listdir()) == ["c", "host.png", "out"]


@pytest.mark.parametrize(
    "command, output",
    [
        ("embed c --user 1 --out o --format jpg", "o/1.jpg"),
        ("embed c --user 1 --out o --format bmp", "o/1.bmp"),
        ("attack host.png --out f.jpg", "f.jpg"),
        ("trace c host.png --report r.html", "r.html"),
        ("inspect host.png --out s.png", "s.png"),
        ("inspect host.png --out s.pdf", "s.pdf"),
        ("code build plane order=7 --out p.txt", "p.txt"),
    ],
)
def test_a_command_that_cannot_write_keeps_the_old_file_and_records_nothing(
    cli, one_host, command, output
):
    cli(command)
    old_output = Path(output).read_bytes()
    before = snapshot("c")
    for share_that_fits in (0.01, 0.5, 0.9):
        with size_limit(share_that_fits * len(old_output)):
            assert cli.run(command) == 1
        assert "too large" in cli.err
        assert len(cli.err.splitlines()) == 1
        assert Path(output).read_bytes() == old_output
        assert snapshot("c") == before
    assert not list(Path().rglob("*.part"))


def test_init_and_the_ledger_under_a_size_limit(cli, one_host):
    before = snapshot("c")
    for size in (10, 100, 5000, 100_000):
        with size_limit(size):
            assert cli.run(INIT_ANOTHER) == 1
            assert cli.run("recipients c add", "x" * size) == 1
        assert snapshot("c") == before
        assert sorted(os.listdir()) == ["c", "host.png"]


@pytest.mark.parametrize(
    "command",
    [
        "code build plane order=3 --out c/key",
        "code build plane order=3 --out d/../c/campaign.json",
        "attack host.png --out c/original.png",
        "attack host.png --out link/new/x.png",
        "inspect host.png --out c/x.png",
        "embed d --user 1 --out c",
        "trace d host.png --report c/r.html",
        "init c/inner --host host.png --users 5 --colluders 2",
        "run e.toml --out c",
        "run e.toml --out c/results",
        "plot stored --out c/x.png",
    ],
)
def test_nothing_writes_into_a_campaign(cli, one_host, command):
    shutil.copytree("c", "d")
    shutil.copytree(FIXTURES / "format-1/stored-run", "stored")
    Path("e.toml").write_text('trials = 1\nhost.files = "signal"')
    os.symlink("c", "link")
    before = snapshot("c")
    cli.refuses(command, saying="in the campaign")
    assert snapshot("c") == before
