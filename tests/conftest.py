import json
import os
import shutil
import subprocess

import pytest
from helpers.prepared import PreparedFolders
from hypothesis import settings

import fpsim
from fpsim.cli import main

# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def photo():
    return fpsim.load("sample:astronaut")


@pytest.fixture(scope="session")
def small_photo(photo):
    return fpsim.process(photo, "resize:0.4")


@pytest.fixture(scope="session")
def music():
    return fpsim.process(fpsim.load("sample:loop_garzul"), "trim:-5")


@pytest.fixture(scope="session")
def prepared(tmp_path_factory, worker_id):
    root = tmp_path_factory.getbasetemp()
    if worker_id != "master":  # each worker's folder lies inside that of the whole run
        root = root.parent
    folder = root / "prepared"
    folder.mkdir(exist_ok=True)
    return PreparedFolders(folder)


class Shell:
    """Runs fpsim's command line in this process, in a folder of its own."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, command, *more):
        status = main([*command.split(), *map(str, more)])
        self.out, self.err = self._capsys.readouterr()
        return status

    def __call__(self, command, *more):
        assert self.run(command, *more) == 0, self.err
        return self.out

    def json(self, command, *more):
        return json.loads(self(command, *more, "--json"))

    def accused(self, campaign, suspect, *more):
        return [a["user"] for a in self.json("trace", campaign, suspect, *more)["accused"]]

    def refuses(self, command, *more, saying):
        assert self.run(command, *more) == 2, self.err
        assert len(self.err.splitlines()) == 1, self.err
        assert saying in self.err
        assert not self.out


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)


@pytest.fixture
def tool():
    """Runs an outside program, or skips the test if it is not installed."""

    def run(command):
        program, *arguments = command.split()
        path = shutil.which(program, path="/usr/bin") or shutil.which(program)
        if not path:
            pytest.skip(f"{program} is not installed")
        return subprocess.run(
            [path, *arguments], check=True, capture_output=True, timeout=120
        ).stdout

    return run
