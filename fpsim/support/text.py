"""Text as people save and type it."""

import codecs
import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from fpsim.errors import InputError, require
from fpsim.support.files import PathLike, read_bytes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "mac_roman"]
_WESTERN_SIGNS = "\u2019\u2013\u20ac\xa0"  # apostrophe, dash, euro and hard space
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DEEPEST, _MOST_BITS = 8, 512  # of a document's nesting and integers: far past any real one


@dataclass(frozen=True)
class Text:
    """A file's text with plain newlines. `guessed` says that nothing in it proves the encoding."""

    text: str
    encoding: str
    guessed: bool


def read_text(path: PathLike) -> str:
    return decode_file(path).text


def decode_file(path: PathLike, encoding: str | None = None) -> Text:
    data = read_bytes(path)
    guessed = not (encoding := encoding or _evident_encoding(data))
    encoding = encoding or _likely_code_page(data)
    try:
        text = data.decode(encoding, "replace" if guessed else "strict")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1250 or gbk") from None
    except UnicodeError:
        raise InputError(f"{path} is not {encoding} text; save it as UTF-8") from None
    require("\0" not in text, f"{path} is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    return Text(text=text, encoding=encoding, guessed=guessed)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likely_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents, where Windows-1252 is by far the likeliest.
    western = data.decode("cp1252", "replace")
    foreign = [character for character in western if not character.isascii()]
    latin = sum(character.isascii() and character.isalpha() for character in western)
    if len(foreign) < latin / 4 and all(c.isalpha() or c in _WESTERN_SIGNS for c in foreign):
        return "cp1252"
    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def typed(argument: str) -> str:
    """A command's argument as it was typed. A bare locale hands its accents over undecoded."""
    try:
        return argument.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise InputError(f"{argument!r} is not UTF-8 text; set a UTF-8 locale") from None


def parse_document(parse: Callable[[str], Any], text: str) -> Any:
    """TOML or JSON. Like bad syntax, absurd nesting or numbers raise `ValueError`."""

    def check(value: object, depth: int) -> None:
        if depth > _DEEPEST:
            raise RecursionError
        if isinstance(value, int) and value.bit_length() > _MOST_BITS:
            raise ValueError("a number is too large")
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                check(item, depth + 1)

    try:
        check(document := parse(text), 0)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ValueError as error:
        too_long = "integer string conversion" in str(error)
        raise ValueError("a number is too large" if too_long else str(error)) from None
    return document


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell can run as a spreadsheet formula."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([inert(c) for c in row] for row in rows)
    return buffer.getvalue()


def original_cell(cell: str) -> str:
    """A text cell as it was before `csv_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
