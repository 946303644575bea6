"""`fpsim --verbose` shows fpsim's log on standard error, and changes nothing else."""

import base64
import logging
import re
import sys
from pathlib import Path

import pytest

import fpsim
from fpsim.bounds import tables
from fpsim.errors import InputError
from fpsim.support.logs import about

TIME = r"\[ *\d+\.\d\d s\] "
NUMBER = r"\d+(\.\d+)?"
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
def test_a_terminal_gets_no_spinner_or_bar(cli, campaign, monkeypatch, command, label):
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


# No other figure in the log is likely to have these digits.
LEAKER = 73_519
BYSTANDER = 48_267  # who was issued a copy too
MINOR_COLLUDER = 91_843  # whose share of the leak is too small to convict


def build_leak():
    """A campaign of two hosts, and a cropped JPEG of one of them."""
    photo = fpsim.process(fpsim.load("sample:astronaut"), "resize:0.4")
    other_photo = fpsim.process(fpsim.load("sample:chelsea"), "resize:0.5")
    fpsim.save(photo, "hosts/astronaut.png")
    fpsim.save(other_photo, "hosts/cat.png")
    campaign = fpsim.Campaign.create(
        "c", "hosts", users=100_000, colluders=2, psnr=40, survive=["none"], seed=1
    )
    campaign.embed([LEAKER, BYSTANDER, MINOR_COLLUDER], "out")
    copies = [f"out/{user}/astronaut.png" for user in (LEAKER, MINOR_COLLUDER)]
    fpsim.attack(copies, "leak.jpg", weights=[0.99, 0.01], then="crop:0.9,jpeg:90", seed=1)


@pytest.fixture
def trace_log(cli, prepared):
    prepared.copy(build_leak)
    finding = cli.json("--verbose trace c leak.jpg")
    assert [accused["user"] for accused in finding["accused"]] == [LEAKER]
    return "\n".join(messages(cli.err))


def test_a_trace_shows_each_stage(trace_log):
    for expected in (
        rf"similarity {NUMBER} to astronaut.png",
        rf"similarity {NUMBER} to cat.png",
        rf"tried registration by .*: correlation {NUMBER}",
        rf"pilot score {NUMBER}",
        rf"noise {NUMBER}",
        rf"user {LEAKER} is accused",
        rf"the whole trace took {NUMBER} s",
    ):
        assert re.search(expected, trace_log), trace_log


def test_a_trace_shows_no_key_and_no_user_who_is_not_accused(trace_log):
    for user in (BYSTANDER, MINOR_COLLUDER):
        assert str(user) not in trace_log
        assert f"{user:,}" not in trace_log
    assert set(re.findall(r"users? \[?(\d+)", trace_log)) == {str(LEAKER)}

    secret = fpsim.Key.from_seed(1).secret
    assert secret.hex() in Path("c/key").read_text()
    for spelling in (secret.hex(), base64.b64encode(secret).decode(), repr(secret)):
        assert spelling[:12] not in trace_log
    assert not re.search(r"[0-9a-f]{16}|\\x[0-9a-f]{2}", trace_log)  # nor a key derived from it


def test_a_run_shows_its_plan_its_points_and_its_resuming(cli):
    keys = 'host.files = "signal"\ncode = { users = 50, colluders = 2 }\nattack.coalition = [1, 2]'
    Path("e.toml").write_text(f"trials = 2\n{keys}")
    cli("--verbose run e.toml --jobs 1")
    log = "\n".join(messages(cli.err))
    assert "the plan has 2 points, and at most 4 trials" in log
    assert re.search(rf"\(coalition 2\): finished after 2 trials, 2 exact, in {NUMBER} s", log)
    assert "resuming" not in log
    assert "accused" not in log  # the tracer's own lines would bury the rest

    Path("e.toml").write_text(f"trials = 3\n{keys}")
    cli("--verbose run e.toml --jobs 1")
    assert "resuming: 4 trials are saved, and 0 of 2 points are finished" in messages(cli.err)
