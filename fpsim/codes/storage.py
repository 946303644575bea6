"""Saves and loads codes: as a text codebook, or as a JSON recipe that builds the code again."""

import json
import os

from fpsim.codes.base import Code, Request
from fpsim.codes.building import build
from fpsim.codes.text_codebook import read_codebook, write_codebook
from fpsim.errors import InputError, require
from fpsim.keys import Key
from fpsim.support.files import PRIVATE, PathLike, read_bytes, write_text
from fpsim.support.text import parse_document, read_text

MAX_TEXT_SYMBOLS = 10**8  # a larger code is saved as a recipe, whatever the file's name
RECIPE_FORMAT = 1  # the version of the recipes that are written, and the newest that is read
_USUAL_PERMISSIONS = 0o666  # of a recipe without a key, before the umask


def save_code(code: Code, path: PathLike, key: Key | None = None) -> str:
    """Writes a codebook, or a recipe if the name ends in .json or the code is huge.

    The recipe of a code that was drawn from `key` holds that key, and only its owner may read it.

    Returns:
        "codebook" or "recipe", whichever was written.
    """
    wants_recipe = str(path).lower().endswith(".json")
    if not wants_recipe and code.size * code.n <= MAX_TEXT_SYMBOLS:
        write_codebook(code, path)
        return "codebook"

    secret = key.secret.hex() if key else ""
    # A code that is not keyed is tried without the key first. Its inner code may still need it.
    secrets_to_try = [secret] if code.keyed else ["", secret]
    for stated_secret in secrets_to_try:
        recipe = _format_recipe(code, stated_secret)
        if _rebuilds(recipe, code):
            if not _file_holds(path, recipe):
                write_text(path, recipe, PRIVATE if stated_secret else _USUAL_PERMISSIONS)
            return "recipe"
    raise InputError(
        f"{code} has no recipe; write it to a .txt file, with fewer users if it is huge"
    )


def load_code(path: PathLike) -> Code:
    """Reads a text codebook or a recipe.

    Args:
        path: A file as docs/codes.md describes it, or as `fpsim code build` writes it.
    """
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return _build_from_recipe(text, path)
    return read_codebook(text, path)


def _format_recipe(code: Code, secret: str) -> str:
    recipe = {
        "format": RECIPE_FORMAT,
        "kind": code.kind,
        "users": code.size,
        "colluders": code.colluders,
        "parameters": code.parameters,
        "key": secret,
    }
    return json.dumps(recipe, indent=2) + "\n"


def _rebuilds(recipe: str, code: Code) -> bool:
    """Whether the recipe gives this code's words."""
    if code.parameters is None:
        return False
    try:
        return _build_from_recipe(recipe, path="").agrees_with(code)
    except InputError:
        return False


def _file_holds(path: PathLike, text: str) -> bool:
    return os.path.isfile(path) and read_bytes(path, len(text) + 1) == text.encode()


def _build_from_recipe(text: str, path: PathLike) -> Code:
    """Builds the code that a recipe describes. `path` only names the file in errors."""
    try:
        recipe = parse_document(json.loads, text)
        require(
            recipe["format"] <= RECIPE_FORMAT,
            f"{path} has recipe format {recipe['format']}, which is newer; upgrade fpsim",
        )
        key = Key(bytes.fromhex(recipe["key"]))
        request = Request(recipe["users"], recipe["colluders"], key)
        return build(recipe["kind"], request, recipe["parameters"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a code recipe; make one with `fpsim code build`") from None
