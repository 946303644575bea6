"""`fpsim --verbose` shows fpsim's log on standard error, and changes nothing else."""

import logging
import re
import subprocess
import sys

import pytest

from fpsim.bounds import tables
from fpsim.errors import InputError
from fpsim.support.logs import about

TIME = r"\[ *\d+\.\d\d s\] "
logger = logging.getLogger("fpsim.tracing.example")


@pytest.fixture
def during_bounds(monkeypatch):
    """Makes `fpsim bounds -t 2` call a function, in place of computing the theorems."""

    def install(action):
        def bounds_at(*arguments):
            action()
            return {"t": 2}

        monkeypatch.setattr(tables, "bounds_at", bounds_at)

    return install


def messages(text):
    lines = text.splitlines()
    assert all(re.match(TIME, line) for line in lines), text
    return [re.sub(TIME, "", line, count=1) for line in lines]


def log_a_stage():
    logger.debug("attempt %d", 1)
    with about("leak.jpg"):
        logger.info("pilot score %.1f", 41.23)
    logging.getLogger("PIL.Image").debug("another library")


@pytest.mark.parametrize("flag", ["--verbose", "-v"])
def test_each_record_is_a_line_with_its_time_and_subject(cli, during_bounds, flag):
    during_bounds(log_a_stage)
    cli(f"{flag} bounds -t 2")
    assert messages(cli.err) == ["attempt 1", "leak.jpg: pilot score 41.2"]


@pytest.mark.parametrize("command", ["bounds -t 2", "bounds -t 2 --json"])
def test_standard_output_is_the_same_and_the_next_command_is_quiet(cli, during_bounds, command):
    during_bounds(log_a_stage)
    assert cli(f"--verbose {command}") == cli(command)
    assert cli.err == ""


def test_a_name_cannot_control_the_terminal(cli, during_bounds):
    def log_odd_names():
        with about("a\x1b[2J\nb\udcff.jpg"):
            logger.info("read %s", "c\r\nd")

    during_bounds(log_odd_names)
    cli("-v bounds -t 2")
    assert messages(cli.err) == ["a [2J b\ufffd.jpg: read c  d"]


@pytest.mark.parametrize(
    "error, status", [(None, 0), (InputError("bad"), 2), (KeyboardInterrupt(), 1)]
)
def test_the_logger_is_left_as_it_was(cli, during_bounds, caplog, error, status):
    def end():
        if error:
            raise error

    during_bounds(end)
    caplog.set_level(logging.ERROR, "fpsim")
    package_logger = logging.getLogger("fpsim")
    handlers = list(package_logger.handlers)
    assert cli.run("-v bounds -t 2") == status
    assert package_logger.handlers == handlers
    assert package_logger.level == logging.ERROR
    assert package_logger.propagate


@pytest.mark.parametrize(
    "command, label",
    [("code build plane order=2 --out c.txt", "Building"), ("hosts c list", "Measuring")],
)
def test_a_terminal_gets_no_spinner_or_bar(cli, monkeypatch, command, label):
    cli("init c --host sample:camera --users 5 --colluders 2 --psnr 42 --survive none")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    cli(f"-v {command}")
    assert "\x1b" not in cli.err
    cli(command)
    assert label in cli.err


@pytest.mark.parametrize(
    "command, remedy",
    [
        ("trace c leak.png --verbose", "`fpsim --verbose trace ...`"),
        ("code verify -v c.txt", "`fpsim -v code verify ...`"),
    ],
)
def test_after_the_command_one_line_says_where_the_flag_goes(cli, command, remedy):
    cli.refuses(command, saying=remedy)


def test_help_names_the_flag_and_does_not_load_its_code():
    script = "import sys; from fpsim.cli import main; main(['--help']); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "--verbose" in printed
    assert "fpsim.cli.verbose" not in printed
