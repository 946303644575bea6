"""Finds the separator, the header and the column of names in a CSV that a spreadsheet saved."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from fpsim.campaign.storage.recipients import clean_name
from fpsim.errors import InputError, require, unknown
from fpsim.support.files import PathLike

# Each choice is the heading of the names, or two headings whose cells are joined into one name.
_HeadingChoices = Sequence[tuple[str, ...]]

# The headings that surely stand over names, best first.
_SURE_HEADINGS = [
    ("name",),
    ("full name",),
    ("first name", "last name"),
    ("firstname", "lastname"),
    ("given name", "family name"),
    ("recipient name",),
    ("display name",),
]
# A cell of data may say one of these too, so they count only in a table's first row.
_LIKELY_HEADINGS = [
    ("recipient",),
    ("names",),
    ("recipients",),
    ("nom",),
    ("nombre",),
    ("nome",),
    ("naam",),
    ("user name",),
    ("username",),
    ("customer",),
    ("person",),
    ("user",),
    ("email",),
    ("e mail",),
    ("email address",),
    ("contact",),
]
_SEPARATORS = ",;\t|"
_HEADER_SEARCH_ROWS = 10  # the header is among this many first rows
_MOST_HEADINGS_SHOWN = 10  # in a message

# Excel's hint at the separator, a comment, or a Markdown fence.
_COMMENT = re.compile(r"sep=|# |```", re.IGNORECASE)


@dataclass(frozen=True)
class CsvRow:
    """A row that is not blank.

    Attributes:
        line: The number of its first line, counted from 1.
        text: The row as the file has it, which may be several lines.
        cells: Its cleaned cells, without the empty ones at the end.
    """

    line: int
    text: str
    cells: list[str]

    @property
    def looks_like_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    @property
    def spans_lines(self) -> bool:
        return "\n" in self.text


@dataclass(frozen=True)
class CsvTable:
    """A file as one separator divides it.

    Attributes:
        separator: The character between cells.
        titles: The rows above the header.
        header: The header, or None for a plain list of names.
        rows: The rows below the header.
        name_columns: The indices of the cells that make up a name.
    """

    separator: str
    titles: list[CsvRow]
    header: CsvRow | None
    rows: list[CsvRow]
    name_columns: list[int]

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else ["name"]


def parse_table(text: str, path: PathLike, name_column: str | None) -> CsvTable:
    """The table in a file's text. `name_column` is the names' heading, and `path` for messages."""
    try:
        table = _find_table(text, path, name_column)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); check its quotes") from None
    _check_quotes(table, path)
    return table


def _find_table(text: str, path: PathLike, name_column: str | None) -> CsvTable:
    """Tries every separator, and takes the one that gives the widest header."""
    rows_by_separator = {separator: _split_rows(text, separator) for separator in _SEPARATORS}
    given = [(_normalise_heading(clean_name(name_column)),)] if name_column else []
    tables = []
    first_rows = []
    for separator, rows in rows_by_separator.items():
        first_rows += rows[:_HEADER_SEARCH_ROWS]
        table = _find_header(separator, rows, given)
        if table:
            tables.append(table)
    if tables:
        return max(tables, key=lambda table: len(table.headings))

    widest_cells = max((row.cells for row in first_rows), key=len, default=[])
    if name_column:
        raise unknown(f"column of {path}", name_column, widest_cells)
    require(
        _is_plain_list(text, rows_by_separator),
        f"{path} has no name column; call one `name` in a header row, or give its heading with "
        f"--name-column ({', '.join(widest_cells[:_MOST_HEADINGS_SHOWN])})",
    )
    return CsvTable(",", titles=[], header=None, rows=rows_by_separator[","], name_columns=[0])


def _split_rows(text: str, separator: str) -> list[CsvRow]:
    lines = text.split("\n")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    lines_read = 0
    for raw_cells in reader:
        cells = [clean_name(cell) for cell in raw_cells]
        while cells and not cells[-1]:
            cells.pop()
        is_blank = not "".join(cells).strip(_SEPARATORS + " ")
        if not is_blank:
            row_text = "\n".join(lines[lines_read : reader.line_num])
            rows.append(CsvRow(lines_read + 1, row_text, cells))
        lines_read = reader.line_num
    return rows


def _find_header(separator: str, rows: list[CsvRow], given: _HeadingChoices) -> CsvTable | None:
    """The header is the first row that has a heading of names, unless a title happens to."""
    table = None
    for index, row in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        titles = rows[:index]
        name_columns = _find_name_columns(row.cells, given or _SURE_HEADINGS)
        is_sure = bool(name_columns)
        if not is_sure and _starts_table(row, titles):
            name_columns = _find_name_columns(row.cells, given or _LIKELY_HEADINGS)
        if name_columns:
            table = CsvTable(separator, titles, row, rows[index + 1 :], name_columns)
            if is_sure or len(row.cells) > 1:  # else it may be a title such as "Recipients"
                break
    return table


def _starts_table(row: CsvRow, rows_above: list[CsvRow]) -> bool:
    """Whether every row above is a comment or has fewer cells."""
    return all(
        above.looks_like_comment or len(above.cells) < len(row.cells) for above in rows_above
    )


def _find_name_columns(cells: list[str], choices: _HeadingChoices) -> list[int]:
    """The indices of the first choice of headings that the cells have. Empty if they have none."""
    headings = [_normalise_heading(cell) for cell in cells]
    for choice in choices:
        if all(heading in headings for heading in choice):
            return [headings.index(heading) for heading in choice]
    return []


def _normalise_heading(heading: str) -> str:
    """In lower case, with spaces for punctuation. A heading of only punctuation stays as it is."""
    return re.sub(r"[\W_]+", " ", heading).strip().casefold() or heading


def _is_plain_list(text: str, rows_by_separator: dict[str, list[CsvRow]]) -> bool:
    """Whether a file without a header has one column: by its last row, or else by all rows."""
    last_rows = [rows[-1] for rows in rows_by_separator.values() if rows]
    if all(len(row.cells) == 1 for row in last_rows):
        return True
    if ";" in text or "\t" in text:
        return False
    return all(len(row.cells) == 1 for row in rows_by_separator[","])


def _check_quotes(table: CsvTable, path: PathLike) -> None:
    """Refuses a quote that is never closed, or is closed by the next to open. It swallows rows."""
    header = [table.header] if table.header else []
    for row in [*table.titles, *header, *table.rows]:
        if row.spans_lines and not _is_strict_csv(row.text, table.separator):
            raise InputError(
                f"{path}, line {row.line} opens a quote that it does not close; close it"
            )


def _is_strict_csv(text: str, separator: str) -> bool:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        list(reader)
    except csv.Error:
        return False
    return True
