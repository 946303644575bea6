"""fpsim as a process: what it loads at the start, and what it does with its streams."""

import csv
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import fpsim

NAMES = ["Zoë", "../../up", "=1+1", "<script>alert(1)</script>", "CON", "[bold]x"]


@pytest.fixture
def campaign(cli, small_photo):
    fpsim.save(small_photo, "host.png")
    with open("people.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["Name", "Team"], *([name, "@desk"] for name in NAMES)])
    cli("init c --host host.png --recipients people.csv --colluders 3 --psnr 42 --seed 1")
    return Path("c")


def test_help_loads_no_heavy_library():
    script = "import sys; from fpsim.cli import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.split()
    assert "trace" in loaded and not {"numpy", "pydantic", "rich"} & set(loaded)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_sees_work_going_on_and_the_json_stays_whole(cli, campaign):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fpsim", "trace", campaign, "host.png", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        assert json.load(run.stdout)["verdict"] == "no-fingerprint"
    assert b"Tracing" in shown


@pytest.mark.parametrize(
    "redirect, status", [(">&-", 0), ("2>&-", 0), (">&- 2>&- <&-", 0), (">/dev/full", 1)]
)
def test_closed_and_full_streams(cli, small_photo, redirect, status):
    fpsim.save(small_photo, "h.png")
    cli("init c --host h.png --users 5 --colluders 2")
    command = f"{sys.executable} -m fpsim trace c h.png --report r.html {redirect}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == status and len(done.stderr.splitlines()) == status
    assert Path("r.html").exists()
