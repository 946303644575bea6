"""Codes as files: a text codebook, or a JSON recipe for one computed on demand."""

import json
import re

import numpy as np

from fpsim.codes.base import Code, Request
from fpsim.codes.building import build
from fpsim.codes.codebook import Codebook
from fpsim.errors import InputError, require
from fpsim.files import PathLike, atomic, read_text, write_text
from fpsim.keys import Key

MAX_TEXT_SYMBOLS = 10**8
MAX_SYMBOL = 2**20
RECIPE_FORMAT = 1
# A row that starts with a spreadsheet's #N/A is no comment: dropping it would renumber the users.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*|```.*")


def save_code(code: Code, path: PathLike, key: Key | None = None) -> str:
    """Writes a codebook, or a recipe if the name ends in .json or the code is huge. Says which.

    A keyed code's recipe holds its `key`.
    """
    if str(path).lower().endswith(".json") or code.size * code.n > MAX_TEXT_SYMBOLS:
        require(
            code.parameters is not None and (key or not code.keyed),
            f"{code} has no recipe; write it to a .txt file, with fewer users if it is huge",
        )
        recipe = {
            "format": RECIPE_FORMAT,
            "kind": code.kind,
            "users": code.size,
            "colluders": code.colluders,
            "parameters": code.parameters,
            "key": key.secret.hex() if key and code.keyed else "",
        }
        write_text(path, json.dumps(recipe, indent=2) + "\n", 0o600 if code.keyed else 0o666)
        return "recipe"
    require(code.n > 1 or code.q <= 10, "a lone symbol above 9 reads as several; write a .json")
    with atomic(path) as part, open(part, "wb") as file:
        for users in code.batches():
            np.savetxt(file, code.words(users), "%d", delimiter="" if code.q == 2 else " ")
    return "codebook"


def load_code(path: PathLike) -> Code:
    """Reads a text codebook or a recipe."""
    text = read_text(path)
    return _from_recipe(text, path) if text.lstrip().startswith("{") else _from_rows(text, path)


def _from_recipe(text: str, path: PathLike) -> Code:
    try:
        recipe = json.loads(text)
        require(
            recipe["format"] <= RECIPE_FORMAT,
            f"{path} has recipe format {recipe['format']}, which is newer; upgrade fpsim",
        )
        request = Request(recipe["users"], recipe["colluders"], Key(bytes.fromhex(recipe["key"])))
        return build(recipe["kind"], request, recipe["parameters"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a code recipe; make one with `fpsim code build`") from None


def _whole(cell: str) -> str:
    """Reads 1.0 and 1e+00, as spreadsheets and numpy write whole numbers."""
    written = not cell.isdecimal() and re.fullmatch(r"\d+(\.\d*)?([eE]\+?0?\d)?", cell)
    return str(int(float(cell))) if written and float(cell).is_integer() else cell


def _from_rows(text: str, path: PathLike) -> Code:
    lines: dict[tuple[int, ...], int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        cells = re.split(r"[\s,;\"'()\[\]]+", _COMMENT.sub("", line))
        symbols = [_whole(cell) for cell in cells if cell]
        if not symbols or line.lower().startswith("sep="):
            continue
        if len(symbols) == 1:
            symbols = list(symbols[0])
        where = f"{path}, line {number}"
        for symbol in set(symbols):
            require(
                symbol.isdecimal() and len(symbol) < 9 and int(symbol) < MAX_SYMBOL,
                f"{where}: {symbol[:20]!r} is not a symbol; use whole numbers from 0, "
                "and start titles with #",
            )
        word = tuple(map(int, symbols))
        length = len(next(iter(lines), word))
        require(
            len(word) == length,
            f"{where}: {len(word)} symbols where earlier lines have {length}; make them equal",
        )
        require(word not in lines, f"{where}: repeats line {lines.get(word)}; remove one")
        lines[word] = number
    require(lines, f"{path} holds no codewords; write one a line, like 0101")
    code = Codebook(list(lines))
    code.kind = "file"
    return code
