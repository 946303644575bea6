"""Runs fpsim so that the modes of files apply to it, even where the tests run as root."""

import os
import shutil
import subprocess
import sys

import pytest


def run_within_permissions(*arguments):
    """Returns the finished process, with its output as text."""
    command = [sys.executable, "-m", "fpsim", *arguments]
    if os.geteuid() == 0:
        prefix = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
        if not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode:
            pytest.skip("root cannot give up its right to read and write everything here")
        command = prefix + command
    return subprocess.run(command, capture_output=True, text=True)
