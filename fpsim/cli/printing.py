"""Output. Results go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import isfinite
from typing import Annotated

import typer

from fpsim.errors import InputError

_LONGEST_MESSAGE = 480  # characters
_WIDEST_TABLE = 10_000
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def plain(text: object) -> str:
    """One line in which no character can control the terminal."""
    encoding = sys.stdout.encoding or "utf-8"
    # A bare locale leaves the accents of a path undecoded.
    text = str(text).encode(errors="surrogateescape").decode(errors="replace")
    line = "".join(c if c.isprintable() else " " for c in text)
    return line.encode(encoding, "replace").decode(encoding)


def say(text: str = "") -> None:
    print(plain(text))


def warn(text: str) -> None:
    """One line on standard error. A long one loses its middle, and keeps cause and remedy."""
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[: _LONGEST_MESSAGE // 2]} ... {text[-_LONGEST_MESSAGE // 2 :]}"
    with suppress(OSError):  # nobody is listening
        print(f"fpsim: {plain(text)}", file=sys.stderr)


def print_json(document: object) -> None:
    import json

    print(json.dumps(document, indent=2, allow_nan=False))


def print_json_list(name: str, items: Iterable[object]) -> None:
    """Prints `{name: [...]}` an item at a time, so that memory does not grow."""
    import json

    print(f"{{{json.dumps(name)}: [", end="")
    for index, item in enumerate(items):
        print("," * bool(index) + f"\n  {json.dumps(item)}", end="")
    print("\n]}")


def print_fields(fields: Mapping[str, object]) -> None:
    """A list takes a line for each of its items."""
    width = max(map(len, fields))
    for name, value in fields.items():
        for index, line in enumerate(value if isinstance(value, list) else [value]):
            say(f"{'' if index else name:<{width}}  {line}")


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """The first row is the heading. Cells are never cut, whatever the terminal's width."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*map(plain, rows[0]), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*("" if cell is None else plain(cell) for cell in row))
    console = Console(markup=False, emoji=False, highlight=False, width=_WIDEST_TABLE)
    with console.capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = [*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def spinner(what: str) -> Iterator[None]:
    """Shows a terminal that work of unknown length goes on."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(what, spinner="line"):
        yield


def numbers(text: str | None, flag: str, count: int | None = None) -> list[float] | None:
    """Reads `0.5,0.25,1/4`."""

    def number(part: str) -> float:
        above, slash, below = part.partition("/")
        return float(above) / (float(below) if slash else 1)

    if text is None:
        return None
    try:
        values = [number(part) for part in text.split(",")]
    except (ValueError, ZeroDivisionError):
        values = []
    if not values or not all(map(isfinite, values)) or len(values) != (count or len(values)):
        raise InputError(f"{flag} takes {count or 'some'} numbers joined by commas, not {text!r}")
    return values
