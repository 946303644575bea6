"""Helpers for the standard `logging` module, whose messages `fpsim --verbose` shows.

Each module logs to `logging.getLogger(__name__)`: a stage and its result at INFO, and each attempt
within a stage at DEBUG. No message may hold a key, a codeword, or anything about a user who is not
accused, not even how many such users scored high. docs/guarantees.md says why.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_subject: ContextVar[str] = ContextVar("subject", default="")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Names the file that the block works on, since several files are read side by side."""
    token = _subject.set(subject)
    try:
        yield
    finally:
        _subject.reset(token)


def current_subject() -> str:
    """The name that the innermost `about` gave, or an empty string."""
    return _subject.get()


@contextmanager
def timed(logger: logging.Logger, stage: str, *arguments: object) -> Iterator[None]:
    """Logs how long the block took. `stage` and `arguments` are as in `logger.info`."""
    start = time.perf_counter()
    yield
    logger.info(f"{stage} took %.2f s", *arguments, time.perf_counter() - start)
