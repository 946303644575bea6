"""Fixtures for the whole suite: sample media, the command line, and outside programs."""

import itertools
import json
import os
import shutil
import subprocess

import pytest
from helpers.prepared import PreparedFolders
from hypothesis import settings
from threadpoolctl import threadpool_limits

import fpsim
from fpsim.cli import main

# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

BAD_INPUT_STATUS = 2
TOOL_TIMEOUT_SECONDS = 120


@pytest.fixture(scope="session", autouse=True)
def single_threaded_libraries():
    """Keeps BLAS and OpenCV to one thread, since every core already has a test process.

    On a busy machine their threads spin while they wait, which doubles a detector's CPU time.
    fpsim's own threads still run, and so do all threads of a command in a process of its own.
    """
    # These load the libraries, which must happen after the variable above is set.
    import cv2
    import scipy.linalg  # noqa: F401

    cv2.setNumThreads(1)
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def repeatable_keys(request, monkeypatch):
    """Derives a test's new keys from its name, so that it gives the same result in every run."""
    if request.node.get_closest_marker("random_keys"):
        return
    seeds = (f"{request.node.name} {number}" for number in itertools.count())
    monkeypatch.setattr(fpsim.Key, "generate", lambda: fpsim.Key.from_seed(next(seeds)))


@pytest.fixture(scope="session")
def photo():
    """A colour photograph of 512 x 512 pixels."""
    return fpsim.load("sample:astronaut")


@pytest.fixture(scope="session")
def small_photo(photo):
    """The same photograph at 205 x 205 pixels."""
    return fpsim.process(photo, "resize:0.4")


@pytest.fixture(scope="session")
def music():
    """Three seconds of stereo at 44.1 kHz."""
    return fpsim.process(fpsim.load("sample:loop_garzul"), "trim:-5")


@pytest.fixture(params=["shaped", "perceptual"])
def mask(request):
    """Keywords for `keyed_basis`: format 1's mask, and then the one that `init` uses."""
    return {request.param: True}


@pytest.fixture(scope="session")
def prepared(tmp_path_factory, worker_id):
    """Folders that are built once in a test run, whichever process asks first."""
    root = tmp_path_factory.getbasetemp()
    if worker_id != "master":  # each worker's folder lies inside that of the whole run
        root = root.parent
    folder = root / "prepared"
    folder.mkdir(exist_ok=True)
    return PreparedFolders(folder)


class Shell:
    """Runs fpsim's command line in this process.

    A `command` is split at spaces, and each of `more` is one further argument. `out` and `err`
    hold what the latest command printed.
    """

    def __init__(self, capsys):
        self._capsys = capsys
        self.out = ""
        self.err = ""

    def run(self, command, *more):
        """Returns the exit status."""
        status = main([*command.split(), *map(str, more)])
        self.out, self.err = self._capsys.readouterr()
        return status

    def __call__(self, command, *more):
        """Asserts that the command succeeds, and returns what it printed."""
        assert self.run(command, *more) == 0, self.err
        return self.out

    def json(self, command, *more):
        return json.loads(self(command, *more, "--json"))

    def accused(self, campaign, suspect, *more):
        """The numbers of the users whom `fpsim trace` accuses."""
        finding = self.json("trace", campaign, suspect, *more)
        return [accused["user"] for accused in finding["accused"]]

    def refuses(self, command, *more, saying):
        """Asserts that the command stops with a single line of error, which holds `saying`."""
        assert self.run(command, *more) == BAD_INPUT_STATUS, self.err
        assert len(self.err.splitlines()) == 1, self.err
        assert saying in self.err
        assert not self.out


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """A `Shell`, with an empty working directory."""
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)


@pytest.fixture(scope="session")
def tool():
    """Runs an outside program and returns its output, or skips the test if it is not installed."""

    def run(command):
        program, *arguments = command.split()
        path = shutil.which(program, path="/usr/bin") or shutil.which(program)
        if not path:
            pytest.skip(f"{program} is not installed")
        process = subprocess.run(
            [path, *arguments], check=True, capture_output=True, timeout=TOOL_TIMEOUT_SECONDS
        )
        return process.stdout

    return run
