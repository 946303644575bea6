"""Progress bars and spinners. They show only if standard error is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_hidden: ContextVar[bool] = ContextVar("progress_hidden", default=False)


@contextmanager
def hide_progress() -> Iterator[None]:
    """Turns bars and spinners off, because redrawing them would garble other lines."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


def _is_progress_shown() -> bool:
    return sys.stderr.isatty() and not _hidden.get()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Shows a bar, and yields the function that moves it, given the work done and the total."""
    if not _is_progress_shown():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = [*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def spinner(label: str) -> Iterator[None]:
    """Shows that work of unknown length is going on."""
    if not _is_progress_shown():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(label, spinner="line"):
        yield
