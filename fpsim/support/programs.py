"""Runs an outside program without a shell, under a time limit."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from fpsim.errors import InputError

_TAIL_BYTES = 4096  # of a program's output, in which its last line is sought

_running: set[subprocess.Popen] = set()  # in this process


def run_program(name: str, words: Sequence[str], folder: Path, max_seconds: float) -> str:
    """Runs the program in that folder, and returns the last line that it printed.

    A failure is an `InputError`, which calls it by `name` and quotes that line.
    """
    # A file takes the output, since a child that outlived the program would hold a pipe open.
    with tempfile.TemporaryFile() as output:
        process = _start(name, words, folder, output)
        _running.add(process)
        try:
            status = process.wait(max_seconds)
        except subprocess.TimeoutExpired:
            raise InputError(
                f"the command {name} ran for over {max_seconds:g} s; raise command_seconds. "
                f"Its last line: {_last_line(output)}"
            ) from None
        finally:
            _stop(process)
            process.wait()
            _running.discard(process)
        if status:
            raise InputError(
                f"the command {name} failed with status {status}; mend it. "
                f"Its last line: {_last_line(output)}"
            )
        return _last_line(output)


def stop_programs() -> None:
    """Ends the programs that this process is waiting for, since Ctrl-C does not reach them."""
    for process in list(_running):
        _stop(process)


def _start(name: str, words: Sequence[str], folder: Path, output: IO[bytes]) -> subprocess.Popen:
    """Starts it in a process group of its own, so that its children can be ended with it."""
    try:
        return subprocess.Popen(
            words,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"the command {name} cannot start {words[0]!r}: {cause}; install it on every worker, "
            "and give each argument as a word of its own"
        ) from None


def _stop(process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()


def _last_line(output: IO[bytes]) -> str:
    size = output.seek(0, os.SEEK_END)
    output.seek(max(size - _TAIL_BYTES, 0))
    lines = output.read().decode(errors="replace").strip().splitlines()
    return lines[-1] if lines else "(none)"
