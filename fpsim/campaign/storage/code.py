"""A campaign's code: its parameters where the format can rebuild it, and else its words."""

from pathlib import Path
from typing import Any

import numpy as np

from fpsim.campaign.storage.records import CodeRecord
from fpsim.codes import Code, Codebook, Request
from fpsim.codes.base import symbol_type
from fpsim.codes.building import build
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.codes.custom import KeyedCodebook
from fpsim.errors import require
from fpsim.formats.v1 import codewords
from fpsim.keys import Key

CODEBOOK = "codebook.npz"


def store(folder: Path, code: Code, modulation: str, key: Key) -> CodeRecord:
    rebuildable = _rebuildable(code, key)
    if not rebuildable:
        law: dict[str, Any] = {"law": code.law()} if code.keyed else {}
        np.savez_compressed(
            folder / CODEBOOK, words=code.table().astype(symbol_type(code.q)), **law
        )
    return CodeRecord(
        kind=code.kind,
        n=code.n,
        q=code.q,
        capacity=code.size,
        colluders=code.colluders,
        list_size=code.list_size,
        parameters=code.parameters if rebuildable else None,
        guarantee=code.guarantee,
        modulation=modulation,
        reason=code.reason,
    )


def _rebuildable(code: Code, key: Key) -> bool:
    """A plugin can take a built-in kind's name, so the words themselves are compared."""
    if code.parameters is None:
        return False
    try:
        again = codewords.rebuild(code.kind, code.parameters, key, code.size, code.colluders)
    except (KeyError, TypeError, ValueError):
        return False
    return again.agrees_with(code)


def restore(folder: Path, stored: CodeRecord, key: Key) -> Code:
    kind, parameters = stored.kind, stored.parameters
    if parameters is None:
        with np.load(folder / CODEBOOK) as arrays:
            words, law = arrays["words"], arrays.get("law")
        code: Code = Codebook(words, stored.q) if law is None else KeyedCodebook(words, law)
    elif kind in codewords.KINDS:
        code = codewords.rebuild(kind, parameters, key, stored.capacity, stored.colluders)
    else:  # fpsim 1.0.0 stored a plugin's parameters, which that plugin alone can read
        code = build(kind, Request(stored.capacity, stored.colluders, key), parameters)
    require(
        (code.n, code.q, code.size) == (stored.n, stored.q, stored.capacity),
        f"the code of {folder} came out with n = {code.n:,} and q = {code.q:,}, not the stored "
        f"{stored.n:,} and {stored.q:,}; restore the campaign from a backup",
    )
    code.kind, code.colluders, code.list_size = kind, stored.colluders, stored.list_size
    code.reason = stored.reason
    if code.keyed or stored.guarantee != BOUNDED:  # stored words have no bound without their law
        code.guarantee = stored.guarantee
    return code


def as_embedded(code: Code, stored: CodeRecord) -> Code:
    """The format takes the amplitude of stored words from those words, whatever their law."""
    return Codebook(code.table(), code.q) if stored.parameters is None and code.keyed else code
