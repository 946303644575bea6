"""Text as people save and type it."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from fpsim.errors import InputError, require
from fpsim.support.files import PathLike, read_bytes

# The encodings that a file's own bytes prove, and the name under which each is read.
_UNICODE = {
    "ascii": "utf-8",
    "utf-8": "utf-8",
    "utf-8-sig": "utf-8",
    "utf-16": "utf-16",
    "utf-16-le": "utf-16-le",
    "utf-16-be": "utf-16-be",
    "utf-32": "utf-32",
}
# What spreadsheets on Windows write. Rarer candidates would spoil the guess for a short list.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949")
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that starts so
_MOST_NESTING = 8  # levels in a document: far past any real one
_MOST_INTEGER_BITS = 512  # likewise


@dataclass(frozen=True)
class Text:
    """A file's text with plain newlines. `guessed` says that nothing in it proves the encoding."""

    text: str
    encoding: str
    guessed: bool


def read_text(path: PathLike) -> str:
    """The text of a file in whatever encoding it has."""
    return decode_file(path).text


def decode_file(path: PathLike, encoding: str | None = None) -> Text:
    """Reads a text file in the given encoding, or else in the one that chardet detects."""
    data = read_bytes(path)
    guessed = False
    if not encoding:
        detected = _detect_encoding(data)
        guessed = detected not in _UNICODE
        encoding = _UNICODE.get(detected, detected)
    try:
        text = data.decode(encoding, "replace" if guessed else "strict")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1250 or gbk") from None
    except UnicodeError:
        raise InputError(f"{path} is not {encoding} text; save it as UTF-8") from None
    require("\0" not in text, f"{path} is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    return Text(text=text, encoding=encoding, guessed=guessed)


def _detect_encoding(data: bytes) -> str:
    import chardet

    detection = chardet.detect(
        data,
        max_bytes=len(data) + 1,  # the only accent may be on the last line
        include_encodings=[*_UNICODE, *_CODE_PAGES],
        compat_names=False,
    )
    return detection["encoding"] or "utf-8"


def decode_argument(argument: str) -> str:
    """A command's argument as it was typed. A bare locale hands its accents over undecoded."""
    try:
        return argument.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise InputError(f"{argument!r} is not UTF-8 text; set a UTF-8 locale") from None


def parse_document(parse: Callable[[str], Any], text: str) -> Any:
    """Parses TOML or JSON. Like bad syntax, absurd nesting or numbers raise `ValueError`."""
    try:
        document = parse(text)
        _check_size(document, depth=0)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ValueError as error:
        too_long = "integer string conversion" in str(error)
        raise ValueError("a number is too large" if too_long else str(error)) from None
    return document


def _check_size(value: object, depth: int) -> None:
    if depth > _MOST_NESTING:
        raise RecursionError
    if isinstance(value, int) and value.bit_length() > _MOST_INTEGER_BITS:
        raise ValueError("a number is too large")
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _check_size(item, depth + 1)


def describe_duration(seconds: float) -> str:
    """A length of time, about as exact as an estimate is.

    >>> describe_duration(12.4), describe_duration(170), describe_duration(4000)
    ('12 s', '2.8 min', '67 min')
    """
    if seconds < 60:
        return f"{max(seconds, 1):.0f} s"
    minutes = seconds / 60
    return f"{minutes:.1f} min" if minutes < 10 else f"{minutes:,.0f} min"


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell can run as a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow([_escape_formula(cell) for cell in row])
    return buffer.getvalue()


def _escape_formula(cell: object) -> object:
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def original_cell(cell: str) -> str:
    """A text cell as it was before `csv_text` escaped it."""
    escaped = cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS)
    return cell[1:] if escaped else cell
