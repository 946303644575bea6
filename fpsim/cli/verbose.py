"""`fpsim --verbose`: shows fpsim's log records on standard error, one line each."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from fpsim.cli.printing import print_to_stderr
from fpsim.cli.progress import hide_progress
from fpsim.support.logs import current_subject


class _VerboseHandler(logging.Handler):
    """Prints a record as `[  1.25 s] leak.jpg: message`, timed from the handler's creation."""

    def __init__(self) -> None:
        super().__init__()
        self._start = perf_counter()

    def emit(self, record: logging.LogRecord) -> None:
        seconds = perf_counter() - self._start
        try:
            message = record.getMessage()
            if subject := current_subject():
                message = f"{subject}: {message}"
            print_to_stderr(f"[{seconds:6.2f} s] {message}")
        except Exception:  # a faulty log call must not end the command
            self.handleError(record)


@contextmanager
def show_log(command: str) -> Iterator[None]:
    """Prints fpsim's records from DEBUG up, and afterwards leaves its logger as it was.

    `run` shows only the experiment's own records. It calls the detectors and tracers thousands
    of times, and their lines would bury the rest and count as tracing time.
    """
    logger = logging.getLogger("fpsim.experiments" if command == "run" else "fpsim")
    handler = _VerboseHandler()
    previous_level = logger.level
    previous_propagate = logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False  # a handler that a plugin gave the root logger would repeat each line
    try:
        with hide_progress():
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(previous_level)
        logger.propagate = previous_propagate
