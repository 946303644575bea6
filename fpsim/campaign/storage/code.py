"""Stores a campaign's code: as parameters if the format can rebuild it, and else as its words."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.recipients import Recipient
from fpsim.campaign.storage.records import CodeRecord, FirstList
from fpsim.codes import Code, Codebook, Request
from fpsim.codes.base import symbol_type
from fpsim.codes.building import build
from fpsim.codes.constructions.concatenation import Concatenated
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.codes.custom import KeyedCodebook
from fpsim.errors import require
from fpsim.formats.v1 import codewords
from fpsim.formats.v3.codewords import bind_names
from fpsim.keys import Key


def store_code(folder: Path, code: Code, modulation: str, code_key: Key) -> CodeRecord:
    """Returns the code's record, and writes its words into the folder if they are needed."""
    can_rebuild = _can_rebuild(code, code_key)
    guarantee = code.guarantee
    if not can_rebuild:
        _save_codebook(folder / paths.CODEBOOK, code)
        if code.keyed and not _has_independent_symbols(code):
            guarantee = Code.guarantee
    return CodeRecord(
        kind=code.kind,
        n=code.n,
        q=code.q,
        capacity=code.size,
        colluders=code.colluders,
        list_size=code.list_size,
        parameters=code.parameters if can_rebuild else None,
        guarantee=guarantee,
        modulation=modulation,
        reason=code.reason,
    )


def _can_rebuild(code: Code, code_key: Key) -> bool:
    """Whether the frozen format makes the same code from the kind and the parameters.

    A plugin can take a built-in kind's name, so the words themselves are compared.
    """
    if code.parameters is None:
        return False
    try:
        rebuilt = codewords.rebuild(code.kind, code.parameters, code_key, code.size, code.colluders)
    except (KeyError, TypeError, ValueError):
        return False
    return rebuilt.agrees_with(code)


def _has_independent_symbols(code: Code) -> bool:
    """The bits of one inner word depend on each other, so their law must never convict."""
    return code.keyed and not isinstance(code, Concatenated)


def _save_codebook(path: Path, code: Code) -> None:
    """Writes the words (users x n), and for a keyed code the law of its symbols (n x q)."""
    arrays: dict[str, Any] = {"words": code.table().astype(symbol_type(code.q))}
    if _has_independent_symbols(code):
        arrays["law"] = code.law()
    np.savez_compressed(path, **arrays)


def _load_codebook(path: Path, q: int) -> Code:
    with np.load(path) as arrays:
        words = arrays["words"]
        law = arrays.get("law")
    return Codebook(words, q) if law is None else KeyedCodebook(words, law)


class StoredCode:
    """The code of an open campaign. It is restored on first use, and shared by all the hosts."""

    def __init__(
        self, folder: Path, record: CodeRecord, code_key: Key, first_list: FirstList | None
    ) -> None:
        self.record = record
        self.first_list = first_list
        self._folder = folder
        self._code_key = code_key

    @cached_property
    def code(self) -> Code:
        """The code as `store_code` was given it, in which every word follows from its number."""
        record = self.record
        code = self._restore_words()
        require(
            (code.n, code.q, code.size) == (record.n, record.q, record.capacity),
            f"the code of {self._folder} came out with n = {code.n:,} and q = {code.q:,}, not the "
            f"stored {record.n:,} and {record.q:,}; restore the campaign from a backup",
        )
        code.kind = record.kind
        code.colluders = record.colluders
        code.list_size = record.list_size
        code.reason = record.reason
        # Words that were stored without their law have no bound on false accusation.
        if code.keyed or record.guarantee != BOUNDED:
            code.guarantee = record.guarantee
        return code

    @property
    def first_named_user(self) -> int | None:
        """The number from which words are bound to names, or None if this campaign binds none."""
        if self.first_list is None or not self.code.keyed:
            return None
        return self.first_list.count

    def for_ledger(self, count: int, names: list[str]) -> Code:
        """The code for so many recipients, of whom the last hold the words of these names."""
        return bind_names(self.code, self._code_key, count - len(names), names)

    def word_of(self, recipient: Recipient) -> np.ndarray:
        """The n symbols that a recipient's copies carry."""
        user = recipient.user
        name = self._bound_name(recipient)
        if name is None:
            return self.code[user]
        return bind_names(self.code, self._code_key, user, [name])[user]

    def holder_of_word(self, recipient: Recipient) -> str:
        """What their word follows from. Unlike a number, it is the same in every backup."""
        name = self._bound_name(recipient)
        return f"user/{recipient.user}" if name is None else f"name/{name}"

    def _bound_name(self, recipient: Recipient) -> str | None:
        if self.first_named_user is None or recipient.user < self.first_named_user:
            return None
        return recipient.all_names()[0]

    def for_embedding(self) -> Code:
        """The code whose mean energy sets the watermark's amplitude.

        The format takes the energy of stored words from those words, whatever their law.
        """
        code = self.code
        if self.record.parameters is None and code.keyed:
            return Codebook(code.table(), code.q)
        return code

    def _restore_words(self) -> Code:
        """A code with the right words, which lacks the rest of what the record says of it."""
        record = self.record
        if record.parameters is None:
            return _load_codebook(self._folder / paths.CODEBOOK, record.q)
        if record.kind in codewords.KINDS:
            return codewords.rebuild(
                record.kind, record.parameters, self._code_key, record.capacity, record.colluders
            )
        # A campaign of fpsim 1.0.0 can hold a plugin's parameters, which only the plugin can read.
        request = Request(record.capacity, record.colluders, self._code_key)
        return build(record.kind, request, record.parameters)
