"""Codes as files: a text codebook, or a JSON recipe for one computed on demand."""

import json
import os

from fpsim.codes.base import Code, Request
from fpsim.codes.building import build
from fpsim.codes.text_codebook import read_codebook, write_codebook
from fpsim.errors import InputError, require
from fpsim.keys import Key
from fpsim.support.files import PRIVATE, PathLike, read_bytes, write_text
from fpsim.support.text import parse_document, read_text

MAX_TEXT_SYMBOLS = 10**8
RECIPE_FORMAT = 1


def save_code(code: Code, path: PathLike, key: Key | None = None) -> str:
    """Writes a codebook, or a recipe if the name ends in .json or the code is huge. Says which.

    The recipe of a code that was drawn from `key` holds that key.
    """
    if not str(path).lower().endswith(".json") and code.size * code.n <= MAX_TEXT_SYMBOLS:
        write_codebook(code, path)
        return "codebook"
    secret = key.secret.hex() if key else ""
    for stated in [secret] if code.keyed else ["", secret]:  # an inner code may need it too
        if _restores(text := _recipe(code, stated), code):
            if not (os.path.isfile(path) and read_bytes(path, len(text) + 1) == text.encode()):
                write_text(path, text, PRIVATE if stated else 0o666)
            return "recipe"
    raise InputError(
        f"{code} has no recipe; write it to a .txt file, with fewer users if it is huge"
    )


def _recipe(code: Code, key: str) -> str:
    recipe = {
        "format": RECIPE_FORMAT,
        "kind": code.kind,
        "users": code.size,
        "colluders": code.colluders,
        "parameters": code.parameters,
        "key": key,
    }
    return json.dumps(recipe, indent=2) + "\n"


def _restores(recipe: str, code: Code) -> bool:
    try:
        return code.parameters is not None and _from_recipe(recipe, "").agrees_with(code)
    except InputError:
        return False


def load_code(path: PathLike) -> Code:
    """Reads a text codebook or a recipe.

    Args:
        path: A file as docs/codes.md describes it, or as `fpsim code build` writes it.
    """
    text = read_text(path)
    return _from_recipe(text, path) if text.lstrip().startswith("{") else read_codebook(text, path)


def _from_recipe(text: str, path: PathLike) -> Code:
    try:
        recipe = parse_document(json.loads, text)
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
