"""Codebooks as text, with one word on each line, as people and spreadsheets write them.

docs/codes.md, "Codebook files", describes the format. A header row or an index column would pass
for symbols, so the reader looks out for both.
"""

import re

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.codebook import Codebook
from fpsim.errors import require, warn
from fpsim.support.files import PathLike, atomic

MAX_ALPHABET = 2**20  # every symbol must be below this
NO_LABELS_LINE = "# every number is a symbol"  # turns off the search for headers and indices
_MAX_DIGITS = 8  # a longer number is no symbol, and is not even converted
_SHORTEST_NUMBERING = 3  # 0, 1 is as likely to be two symbols

# A row that starts with a spreadsheet's #N/A is no comment: dropping it would renumber the users.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*|```.*")
_SEPARATOR = re.compile(r"[\s,;\"'()\[\]]+")
_NUMBER = re.compile(r"\d+(\.\d*)?([eE]\+?0?\d)?")

Rows = dict[int, list[str]]  # the cells of each line, by its number


def write_codebook(code: Code, path: PathLike) -> None:
    """Writes all of a code's words. It refuses a code that `read_codebook` would not read back."""
    require(code.n > 1 or code.q <= 10, "a lone symbol above 9 reads as several; write a .json")
    require(code.q <= MAX_ALPHABET, "these symbols are too large for a codebook; write a .json")
    words = code.table()
    words_as_bytes = np.ascontiguousarray(words).view(f"V{words[0].nbytes}")
    require(
        len(np.unique(words_as_bytes)) == len(words),
        f"two users of {code} have the same word; make it longer, or write a .json",
    )
    with atomic(path) as temporary, open(temporary, "wb") as file:
        if _is_numbering(words[0]) or _is_numbering(words[:, 0]):
            file.write(f"{NO_LABELS_LINE}\n".encode())
        np.savetxt(file, words, "%d", delimiter="" if code.q == 2 else " ")


def read_codebook(text: str, path: PathLike) -> Code:
    """The code in a codebook's text. `path` only names the file in errors and warnings."""
    rows = _split_into_cells(text)
    require(rows, f"{path} holds no codewords; write one a line, like 0101")
    may_have_labels = NO_LABELS_LINE not in text
    if may_have_labels and _are_numbered_bit_strings(rows):
        warn(f"{path}: the first column was taken for line numbers; users count from 0")
        rows = {number: cells[1:] for number, cells in rows.items()}

    words = _parse_words(rows, path)
    if may_have_labels:
        _check_for_labels(words, path, "row", "a header")
        _check_for_labels(words.T, path, "column", "an index")
    code = Codebook(words)
    code.kind = "file"
    return code


def _split_into_cells(text: str) -> Rows:
    """The lines that hold anything but comments and a spreadsheet's `sep=` directive."""
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        content = _COMMENT.sub("", line)
        cells = [_as_integer_text(cell) for cell in _SEPARATOR.split(content) if cell]
        if cells and not line.lower().startswith("sep="):
            rows[number] = cells
    return rows


def _as_integer_text(cell: str) -> str:
    """Turns 1.0 and 1e+00, as spreadsheets and numpy write whole numbers, into 1."""
    if cell.isdecimal() or not _NUMBER.fullmatch(cell):
        return cell
    value = float(cell)
    return str(int(value)) if value.is_integer() else cell


def _parse_words(rows: Rows, path: PathLike) -> np.ndarray:
    """The M x n symbols of the rows, which must all differ and have one length."""
    line_of_word: dict[tuple[int, ...], int] = {}
    for number, cells in rows.items():
        where = f"{path}, line {number}"
        word = _parse_word(cells, where)
        first_word = next(iter(line_of_word), word)
        require(
            len(word) == len(first_word),
            f"{where}: {len(word)} symbols where earlier lines have {len(first_word)}; "
            "make them equal, and delete any header or index column",
        )
        earlier_line = line_of_word.get(word)
        require(earlier_line is None, f"{where}: repeats line {earlier_line}; remove one")
        line_of_word[word] = number
    return np.array(list(line_of_word))


def _parse_word(cells: list[str], where: str) -> tuple[int, ...]:
    """A line's symbols: its cells, or the characters of its only cell."""
    symbols = list(cells[0]) if len(cells) == 1 else cells
    for symbol in set(symbols):
        require(
            symbol.isdecimal() and len(symbol) <= _MAX_DIGITS and int(symbol) < MAX_ALPHABET,
            f"{where}: {symbol[:20]!r} is not a symbol; use whole numbers from 0, "
            "and start titles with #",
        )
    return tuple(map(int, symbols))


def _are_numbered_bit_strings(rows: Rows) -> bool:
    """Whether the lines are like `1 0011` and `2 0101`."""
    if any(len(cells) != 2 or cells[1].strip("01") for cells in rows.values()):
        return False
    labels, bit_strings = zip(*rows.values(), strict=True)
    lengths = {len(bits) for bits in bit_strings}
    if len(lengths) > 1 or lengths == {1}:
        return False
    numbers = [label.rstrip(".:").lstrip("0") or "0" for label in labels]
    from_zero = [str(i) for i in range(len(rows) + 1)]
    return numbers in (from_zero[:-1], from_zero[1:])


def _is_numbering(symbols: np.ndarray) -> bool:
    """Whether the symbols run 0, 1, 2... or 1, 2, 3..."""
    if len(symbols) < _SHORTEST_NUMBERING or symbols[0] > 1:
        return False
    return bool((symbols == symbols[0] + np.arange(len(symbols))).all())


def _check_for_labels(lines: np.ndarray, path: PathLike, line_name: str, label_name: str) -> None:
    """Refuses a first row or column that counts upwards if the rest is binary, and else warns."""
    if len(lines) > 1 and _is_numbering(lines[0]):
        doubt = f"{path}: the first {line_name} looks like {label_name}"
        remedy = f"delete it, or add the line `{NO_LABELS_LINE}`"
        require(lines[1:].max() > 1, f"{doubt}; {remedy}")
        warn(f"{doubt}, but was read as symbols; {remedy}")
