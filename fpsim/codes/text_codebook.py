"""Codebooks as text, one word a line, as people and spreadsheets write them."""

import re

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.codebook import Codebook
from fpsim.errors import require, warn
from fpsim.support.files import PathLike, atomic

MAX_SYMBOL = 2**20
AS_WRITTEN = "# every number is a symbol"  # a line that turns off the guesses below
# A row that starts with a spreadsheet's #N/A is no comment: dropping it would renumber the users.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*|```.*")
_SHORTEST_COUNT = 3  # 0, 1 is as likely to be two symbols

Rows = dict[int, list[str]]  # the cells of each line, by its number


def write_codebook(code: Code, path: PathLike) -> None:
    """Refuses what `read_codebook` would."""
    require(code.n > 1 or code.q <= 10, "a lone symbol above 9 reads as several; write a .json")
    require(code.q <= MAX_SYMBOL, "these symbols are too large for a codebook; write a .json")
    words = code.table()
    whole_rows = np.ascontiguousarray(words).view(f"V{words[0].nbytes}")
    require(
        len(np.unique(whole_rows)) == len(words),
        f"two users of {code} have the same word; make it longer, or write a .json",
    )
    doubtful = _counts(words[0]) or _counts(words[:, 0])
    with atomic(path) as part, open(part, "wb") as file:
        file.write(f"{AS_WRITTEN}\n".encode() * doubtful)
        np.savetxt(file, words, "%d", delimiter="" if code.q == 2 else " ")


def read_codebook(text: str, path: PathLike) -> Code:
    rows, guess = _cells(text), AS_WRITTEN not in text
    require(rows, f"{path} holds no codewords; write one a line, like 0101")
    if guess and _numbered_bit_strings(rows):
        warn(f"{path}: the first column was taken for line numbers; users count from 0")
        rows = {number: cells[1:] for number, cells in rows.items()}
    lines: dict[tuple[int, ...], int] = {}
    for number, cells in rows.items():
        word = _word(cells, where := f"{path}, line {number}")
        length = len(next(iter(lines), word))
        require(
            len(word) == length,
            f"{where}: {len(word)} symbols where earlier lines have {length}; make them equal, "
            "and delete any header or index column",
        )
        require(word not in lines, f"{where}: repeats line {lines.get(word)}; remove one")
        lines[word] = number
    words = np.array(list(lines))
    if guess:
        _check_first(words, path, "row", "a header")
        _check_first(words.T, path, "column", "an index")
    code = Codebook(words)
    code.kind = "file"
    return code


def _cells(text: str) -> Rows:
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        cells = [_whole(c) for c in re.split(r"[\s,;\"'()\[\]]+", _COMMENT.sub("", line)) if c]
        if cells and not line.lower().startswith("sep="):
            rows[number] = cells
    return rows


def _whole(cell: str) -> str:
    """Reads 1.0 and 1e+00, as spreadsheets and numpy write whole numbers."""
    written = not cell.isdecimal() and re.fullmatch(r"\d+(\.\d*)?([eE]\+?0?\d)?", cell)
    return str(int(float(cell))) if written and float(cell).is_integer() else cell


def _word(cells: list[str], where: str) -> tuple[int, ...]:
    symbols = list(cells[0]) if len(cells) == 1 else cells
    for symbol in set(symbols):
        require(
            symbol.isdecimal() and len(symbol) < 9 and int(symbol) < MAX_SYMBOL,
            f"{where}: {symbol[:20]!r} is not a symbol; use whole numbers from 0, "
            "and start titles with #",
        )
    return tuple(map(int, symbols))


def _numbered_bit_strings(rows: Rows) -> bool:
    """Whether the lines are like `1 0011` and `2 0101`."""
    if any(len(cells) != 2 or cells[1].strip("01") for cells in rows.values()):
        return False
    numbers, strings = zip(*rows.values(), strict=True)
    in_order = any(
        [number.rstrip(".:").lstrip("0") or "0" for number in numbers]
        == [str(first + i) for i in range(len(rows))]
        for first in (0, 1)
    )
    return in_order and len(set(map(len, strings))) == 1 and len(strings[0]) > 1


def _counts(symbols: np.ndarray) -> bool:
    """Whether they run 0, 1, 2... or 1, 2, 3..."""
    in_order = symbols[0] <= 1 and (symbols == symbols[0] + np.arange(len(symbols))).all()
    return len(symbols) >= _SHORTEST_COUNT and bool(in_order)


def _check_first(lines: np.ndarray, path: PathLike, line: str, label: str) -> None:
    """A first row or column that counts is surely a label if the rest is binary, and else maybe."""
    if len(lines) > 1 and _counts(lines[0]):
        doubt = f"{path}: the first {line} looks like {label}"
        remedy = f"delete it, or add the line `{AS_WRITTEN}`"
        require(lines[1:].max() > 1, f"{doubt}; {remedy}")
        warn(f"{doubt}, but was read as symbols; {remedy}")
