"""Reads recipients from a CSV as spreadsheets save it, and accounts for every row."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from fpsim.errors import InputError, require, unknown, warn
from fpsim.support.files import PathLike
from fpsim.support.text import Text, decode_file, typed

# Headings of the name column, best first. A pair is joined into one name.
_SURE_HEADINGS = [
    ("name",), ("full name",), ("first name", "last name"), ("firstname", "lastname"),
    ("given name", "family name"), ("recipient name",), ("display name",),
]  # fmt: skip
# These are also what a cell of data may say, so they count only in a table's first row.
_LIKELY_HEADINGS = [
    (heading,)
    for heading in (
        "recipient", "names", "recipients", "nom", "nombre", "nome", "naam", "user name",
        "username", "customer", "person", "user", "email", "e mail", "email address", "contact",
    )
]  # fmt: skip
_SEPARATORS = ",;\t|"
_TITLE_ROWS = 10  # the header is among this many first rows
_SHOWN = 3  # names or lines in a message

Headings = Sequence[tuple[str, ...]]
Person = tuple[str, dict[str, str]]


@dataclass(frozen=True)
class Skipped:
    line: int
    text: str
    why: str


@dataclass(frozen=True)
class Roster:
    """Each recipient's name and other columns, and how the file was read."""

    people: list[Person]
    column: str | None  # the heading of the names, or None if the file has no header
    encoding: str
    skipped: list[Skipped]

    def account(self) -> dict[str, object]:
        return {
            "people": len(self.people),
            "first": [name for name, _ in self.people[:_SHOWN]],
            "column": self.column,
            "encoding": self.encoding,
            "skipped": [vars(row) for row in self.skipped],
        }


@dataclass(frozen=True)
class _Row:
    line: int
    source: str  # as the file has it, which may be several lines
    cells: list[str]  # without the empty ones at the end


@dataclass(frozen=True)
class _Table:
    """The file under one separator. `named` indexes the name's cells."""

    separator: str
    titles: list[_Row]
    header: _Row | None
    rows: list[_Row]
    named: list[int]

    @property
    def heading(self) -> list[str]:
        return self.header.cells if self.header else ["name"]


def clean_name(name: str) -> str:
    """One line, in one Unicode spelling, so that a typed name finds its recipient."""
    visible = "".join(c for c in typed(name) if unicodedata.category(c) != "Cc" or c.isspace())
    return " ".join(unicodedata.normalize("NFC", visible).replace("\u200b", "").split())


def read_roster(path: PathLike, column: str | None = None, encoding: str | None = None) -> Roster:
    """`column` is the heading of the names. Every guess gives a warning."""
    text = decode_file(path, encoding)
    try:
        table = _find_table(text.text, path, column)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); check its quotes") from None
    _check_quotes(table, path)
    people: dict[str, dict[str, str]] = {}
    lines: dict[str, int] = {}
    skipped = [Skipped(row.line, row.source, "above the header") for row in table.titles]
    for row in table.rows:
        if why := _why_nobody(row, table):
            skipped.append(Skipped(row.line, row.source, why))
            continue
        (name, columns), where = _person(row, table), f"{path}, line {row.line}"
        require(name, f"{where} has no name; add one or delete the row")
        require(
            name not in lines,
            f"{where} repeats {name!r} from line {lines.get(name)}; make them differ",
        )
        people[name], lines[name] = columns, row.line
    require(people, f"{path} lists nobody; put one name on each line, under the heading `name`")
    roster = Roster(
        people=list(people.items()),
        column=" + ".join(table.heading[i] for i in table.named) if table.header else None,
        encoding=text.encoding,
        skipped=skipped,
    )
    _warn_of_guesses(roster, table, text, path)
    return roster


def _rows(text: str, separator: str) -> list[_Row]:
    lines, rows, done = text.split("\n"), [], 0
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for raw in reader:
        cells = [clean_name(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if "".join(cells).strip(_SEPARATORS + " "):
            rows.append(_Row(done + 1, "\n".join(lines[done : reader.line_num]), cells))
        done = reader.line_num
    return rows


def _find_table(text: str, path: PathLike, column: str | None) -> _Table:
    readings = {separator: _rows(text, separator) for separator in _SEPARATORS}
    given = [(_plain(clean_name(column)),)] if column else []
    headed = [t for s, rows in readings.items() if (t := _under_header(s, rows, given))]
    if headed:
        return max(headed, key=lambda table: len(table.heading))
    tops = [row.cells for rows in readings.values() for row in rows[:_TITLE_ROWS]]
    widest = max(tops, key=len, default=[])
    if column:
        raise unknown(f"column of {path}", column, widest)
    one_column = all(len(row.cells) == 1 for rows in readings.values() for row in rows[-1:]) or (
        all(len(row.cells) == 1 for row in readings[","]) and not set(";\t") & set(text)
    )
    require(
        one_column,
        f"{path} has no name column; call one `name` in a header row, or give its heading with "
        f"--name-column ({', '.join(widest[:_TITLE_ROWS])})",
    )
    return _Table(",", titles=[], header=None, rows=readings[","], named=[0])


def _under_header(separator: str, rows: list[_Row], given: Headings) -> _Table | None:
    """The header is the first row that names the column, unless a title happens to."""
    found = None
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        above = [title for title in rows[:index] if not _is_remark(title)]
        first_of_table = all(len(title.cells) < len(row.cells) for title in above)
        sure = _name_cells(row.cells, given or _SURE_HEADINGS)
        likely = _name_cells(row.cells, given or _LIKELY_HEADINGS) if first_of_table else []
        if named := sure or likely:
            found = _Table(separator, rows[:index], row, rows[index + 1 :], named)
            if sure or len(row.cells) > 1:  # else it may be a title such as "Recipients"
                break
    return found


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", " ", heading).strip().casefold() or heading


def _name_cells(cells: list[str], headings: Headings) -> list[int]:
    plain = [_plain(cell) for cell in cells]
    for parts in headings:
        if all(part in plain for part in parts):
            return [plain.index(part) for part in parts]
    return []


def _is_remark(row: _Row) -> bool:
    return bool(re.match(r"sep=|# |```", row.cells[0], re.IGNORECASE))


def _why_nobody(row: _Row, table: _Table) -> str | None:
    if table.header and row.cells == table.heading:
        return "the header again"
    # "# 1 Fan Club" is a name wherever it could be one.
    markup = not row.cells[0].startswith("#")
    if _is_remark(row) and (markup or len(row.cells) == 1 < len(table.heading)):
        return "a comment"
    return None


def _person(row: _Row, table: _Table) -> Person:
    if len(table.heading) == 1 < len(row.cells):  # in a plain list, a comma is part of the name
        return clean_name(row.source).rstrip(table.separator), {}
    name = clean_name(" ".join(row.cells[i] for i in table.named if i < len(row.cells)))
    headings = _unique(table.heading + [""] * (len(row.cells) - len(table.heading)))
    others = enumerate(zip(headings, row.cells, strict=False))
    return name, {heading: cell for i, (heading, cell) in others if cell and [i] != table.named}


def _unique(heading: list[str]) -> list[str]:
    return [
        h if h and h not in heading[:i] else f"{h or 'column'} {i + 1}"
        for i, h in enumerate(heading)
    ]


def _check_quotes(table: _Table, path: PathLike) -> None:
    """A quote that is never closed, or is closed by the next one to open, swallows rows."""
    for row in [*table.titles, *filter(None, [table.header]), *table.rows]:
        if "\n" in row.source:
            try:
                list(
                    csv.reader(
                        io.StringIO(row.source),
                        delimiter=table.separator,
                        skipinitialspace=True,
                        strict=True,
                    )
                )
            except csv.Error:
                raise InputError(
                    f"{path}, line {row.line} opens a quote that it does not close; close it"
                ) from None


def _warn_of_guesses(roster: Roster, table: _Table, text: Text, path: PathLike) -> None:
    names = [name for name, _ in roster.people]
    if text.guessed:
        shown = [name for name in names if not name.isascii()] or names
        warn(
            f"{path} is not UTF-8, and was read as {text.encoding}: {_some(shown)}. "
            "If that is wrong, start again with --encoding"
        )
    if not table.header:
        warn(
            f"{path} has no header that fpsim knows, so {names[0]!r} was taken for a name. "
            "If it is a heading, start again with --name-column"
        )
    if roster.skipped:
        lines = [f"line {row.line}, {row.why}: {row.text[:40]!r}" for row in roster.skipped]
        warn(f"{path}: skipped {_some(lines)}")
    rows = [row for row in table.rows if not _why_nobody(row, table)]
    for what, odd in {
        "has more cells than the header": [r for r in rows if len(r.cells) > len(table.heading)],
        "spans several lines, and is one person": [r for r in rows if "\n" in r.source],
        "starts with #, and was taken for a person": [r for r in rows if _is_remark(r)],
    }.items():
        if odd:
            read = [f"line {row.line}, {_person(row, table)[0]!r}" for row in odd]
            warn(f"{path}: a row {what}: {_some(read)}")


def _some(items: list[str]) -> str:
    rest = len(items) - _SHOWN
    return "; ".join(items[:_SHOWN]) + (f"; and {rest:,} more" if rest > 0 else "")
