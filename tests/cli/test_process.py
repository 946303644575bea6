"""fpsim as a process: what it loads at the start, and what it does with its streams."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest


def test_help_loads_no_heavy_library_and_not_the_code_of_verbose():
    script = "import sys; from fpsim.cli import main; main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "trace" in words
    assert "--verbose" in words
    for module in ("numpy", "pydantic", "rich", "fpsim.cli.verbose"):
        assert module not in words


def read_until_closed(screen):
    shown = b""
    with suppress(OSError):  # how Linux says that the terminal has closed
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    return shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_sees_work_going_on_and_the_json_stays_whole(campaign):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fpsim", "trace", campaign, "host.png", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = read_until_closed(screen)
        finding = json.load(run.stdout)
    assert finding["verdict"] == "no-fingerprint"
    assert b"Tracing" in shown


@pytest.mark.parametrize(
    "redirect, status, error_lines",
    [(">&-", 0, 0), ("2>&-", 0, 0), (">&- 2>&- <&-", 0, 0), (">/dev/full", 1, 1)],
)
def test_closed_and_full_streams(campaign, redirect, status, error_lines):
    command = f"{sys.executable} -m fpsim trace c host.png --report r.html {redirect}"
    process = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert process.returncode == status
    assert len(process.stderr.splitlines()) == error_lines
    assert Path("r.html").exists()
