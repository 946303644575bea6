"""Reads recipients from a CSV. Each row becomes a person, or is reported as skipped."""

from dataclasses import asdict, dataclass

from fpsim.campaign.setup.csv_table import CsvRow, CsvTable, parse_table
from fpsim.campaign.storage.recipients import NewRecipient, clean_name
from fpsim.errors import require, warn
from fpsim.support.files import PathLike
from fpsim.support.text import decode_file

_MOST_EXAMPLES = 3  # names or lines in one message
_MOST_QUOTED_CHARACTERS = 40  # of a skipped row, in a message


@dataclass(frozen=True)
class SkippedRow:
    """A row that is no person: the number of its first line, its text, and the reason."""

    line: int
    text: str
    why: str


@dataclass(frozen=True)
class RecipientList:
    """The people in a CSV, and how it was read.

    Attributes:
        people: Each one's name and other cells, in the file's order.
        column: The heading of the names, or None if the file has no header.
        encoding: The file's encoding, as it was given or guessed.
        skipped: The rows that are no people.
    """

    people: list[NewRecipient]
    column: str | None
    encoding: str
    skipped: list[SkippedRow]

    def summary(self) -> dict[str, object]:
        """The field `roster` of `init --json`."""
        return {
            "people": len(self.people),
            "first": [person.name for person in self.people[:_MOST_EXAMPLES]],
            "column": self.column,
            "encoding": self.encoding,
            "skipped": [asdict(row) for row in self.skipped],
        }


def read_optional_recipients(
    path: PathLike | None, name_column: str | None, encoding: str | None
) -> RecipientList | None:
    """Like `read_recipients`, for a command that may have been given no list."""
    require(path or not (name_column or encoding), "--name-column and --encoding need --recipients")
    return read_recipients(path, name_column, encoding) if path else None


def read_recipients(
    path: PathLike, name_column: str | None = None, encoding: str | None = None
) -> RecipientList:
    """Reads a CSV as a spreadsheet saved it. Whatever had to be guessed gives a warning.

    Args:
        path: The file.
        name_column: The heading of the names, if it is no usual one.
        encoding: The file's encoding, if it is not to be detected.
    """
    decoded = decode_file(path, encoding)
    table = parse_table(decoded.text, path, name_column)
    person_rows = []
    skipped = [SkippedRow(row.line, row.text, "above the header") for row in table.titles]
    for row in table.rows:
        why = _reason_to_skip(row, table)
        if why:
            skipped.append(SkippedRow(row.line, row.text, why))
        else:
            person_rows.append(row)
    people = _read_people(person_rows, table, path)

    if decoded.guessed:
        _warn_of_encoding(people, decoded.encoding, path)
    if not table.header:
        warn(
            f"{path} has no header that fpsim knows, so {people[0].name!r} was taken for a name. "
            "If it is a heading, start again with --name-column"
        )
    _warn_of_skipped_rows(skipped, path)
    _warn_of_odd_rows(person_rows, table, path)

    name_headings = [table.headings[index] for index in table.name_columns]
    column = " + ".join(name_headings) if table.header else None
    return RecipientList(people, column, decoded.encoding, skipped)


def _reason_to_skip(row: CsvRow, table: CsvTable) -> str | None:
    if table.header and row.cells == table.headings:
        return "the header again"
    if not row.looks_like_comment:
        return None
    # "# 1 Fan Club" is a name wherever it could be one.
    lacks_other_cells = len(row.cells) == 1 and len(table.headings) > 1
    could_be_name = row.cells[0].startswith("#") and not lacks_other_cells
    return None if could_be_name else "a comment"


def _read_people(rows: list[CsvRow], table: CsvTable, path: PathLike) -> list[NewRecipient]:
    """One person for each row. Each must have a name of their own."""
    people = []
    line_of_name: dict[str, int] = {}
    for row in rows:
        person = _read_person(row, table)
        where = f"{path}, line {row.line}"
        require(person.name, f"{where} has no name; add one or delete the row")
        earlier_line = line_of_name.get(person.name)
        require(
            earlier_line is None,
            f"{where} repeats {person.name!r} from line {earlier_line}; make them differ",
        )
        people.append(person)
        line_of_name[person.name] = row.line
    require(people, f"{path} lists nobody; put one name on each line, under the heading `name`")
    return people


def _read_person(row: CsvRow, table: CsvTable) -> NewRecipient:
    if len(table.headings) == 1 and len(row.cells) > 1:
        # In a list of one column, a comma is part of the name.
        return NewRecipient(clean_name(row.text).rstrip(table.separator), {})
    name_cells = [row.cells[index] for index in table.name_columns if index < len(row.cells)]
    name = clean_name(" ".join(name_cells))
    missing_headings = [""] * (len(row.cells) - len(table.headings))
    headings = _distinct_headings(table.headings + missing_headings)
    columns = {}
    for index, cell in enumerate(row.cells):
        is_whole_name = table.name_columns == [index]
        if cell and not is_whole_name:
            columns[headings[index]] = cell
    return NewRecipient(name, columns)


def _distinct_headings(headings: list[str]) -> list[str]:
    """An empty or repeated heading gets its column's number, as in `column 3` or `team 4`."""
    distinct = []
    for index, heading in enumerate(headings):
        if heading and heading not in headings[:index]:
            distinct.append(heading)
        else:
            distinct.append(f"{heading or 'column'} {index + 1}")
    return distinct


def _warn_of_encoding(people: list[NewRecipient], encoding: str, path: PathLike) -> None:
    """Shows the names in which a wrong guess would be seen."""
    names = [person.name for person in people]
    telling_names = [name for name in names if not name.isascii()] or names
    warn(
        f"{path} is not UTF-8, and was read as {encoding}: {_examples(telling_names)}. "
        "If that is wrong, start again with --encoding"
    )


def _warn_of_skipped_rows(skipped: list[SkippedRow], path: PathLike) -> None:
    lines = [
        f"line {row.line}, {row.why}: {row.text[:_MOST_QUOTED_CHARACTERS]!r}" for row in skipped
    ]
    if lines:
        warn(f"{path}: skipped {_examples(lines)}")


def _warn_of_odd_rows(rows: list[CsvRow], table: CsvTable, path: PathLike) -> None:
    """Warns of rows that were taken for people, and may have been meant otherwise."""
    width = len(table.headings)
    rows_by_oddity = {
        "has more cells than the header": [row for row in rows if len(row.cells) > width],
        "spans several lines, and is one person": [row for row in rows if row.spans_lines],
        "starts with #, and was taken for a person": [
            row for row in rows if row.looks_like_comment
        ],
    }
    for oddity, odd_rows in rows_by_oddity.items():
        lines = [f"line {row.line}, {_read_person(row, table).name!r}" for row in odd_rows]
        if lines:
            warn(f"{path}: a row {oddity}: {_examples(lines)}")


def _examples(texts: list[str]) -> str:
    """The first few texts, and the number of the others."""
    shown = "; ".join(texts[:_MOST_EXAMPLES])
    others = len(texts) - _MOST_EXAMPLES
    return f"{shown}; and {others:,} more" if others > 0 else shown
