"""Prints lines, tables and JSON. Results go to standard output, and all else to standard error.

File names and recipients' names come from outside, so all text passes through `make_printable`.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

_MAX_NOTICE_CHARACTERS = 480
_TABLE_WIDTH_CHARACTERS = 10_000  # so wide that rich never wraps or cuts a cell


def make_printable(text: object) -> str:
    """Turns text into one line that the terminal can encode, and that cannot control it."""
    # Under the C locale, a path's accented letters arrive as undecoded bytes.
    decoded = str(text).encode(errors="surrogateescape").decode(errors="replace")
    line = "".join(character if character.isprintable() else " " for character in decoded)
    encoding = sys.stdout.encoding or "utf-8"
    return line.encode(encoding, "replace").decode(encoding)


def print_line(text: str = "") -> None:
    print(make_printable(text))


def print_to_stderr(text: str) -> None:
    """Prints one line. If standard error is closed or full, the line is dropped."""
    with suppress(OSError):
        print(make_printable(text), file=sys.stderr)


def print_notice(text: str) -> None:
    """Prints a warning, an error or a hint on standard error, after the program's name.

    A long one loses its middle, because a message begins with the cause and ends with the remedy.
    """
    if len(text) > _MAX_NOTICE_CHARACTERS:
        half = _MAX_NOTICE_CHARACTERS // 2
        text = f"{text[:half]} ... {text[-half:]}"
    print_to_stderr(f"fpsim: {text}")


def print_json(document: object) -> None:
    import json

    print(json.dumps(document, indent=2, allow_nan=False))


def print_json_list(name: str, items: Iterable[object]) -> None:
    """Prints `{name: [...]}` an item at a time, so that memory does not grow with the list."""
    import json

    print("{" + json.dumps(name) + ": [", end="")
    separator = ""
    for item in items:
        print(f"{separator}\n  {json.dumps(item)}", end="")
        separator = ","
    print("\n]}")


def print_fields(fields: Mapping[str, object]) -> None:
    """Prints names and values in two columns. A list takes a line for each of its items."""
    width = max(map(len, fields))
    for name, value in fields.items():
        lines = value if isinstance(value, list) else [value]
        label = name
        for line in lines:
            print_line(f"{label:<{width}}  {line}")
            label = ""


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Prints a table whose first row is the heading. No cell is cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    headings = map(make_printable, rows[0])
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows[1:]:
        cells = ["" if cell is None else make_printable(cell) for cell in row]
        table.add_row(*cells)
    console = Console(markup=False, emoji=False, highlight=False, width=_TABLE_WIDTH_CHARACTERS)
    with console.capture() as capture:
        console.print(table)
    lines = [line.rstrip() for line in capture.get().splitlines()]
    print("\n".join(lines))
