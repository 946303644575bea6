"""A code whose words are held in a table.

Stored campaigns depend on the words and the law of a `Codebook`, so no change may alter them.
"""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fpsim.codes.base import Code, symbol_type
from fpsim.codes.scores.tables import USERS_PER_CHUNK
from fpsim.errors import require


def pack_bits(bits: np.ndarray) -> np.ndarray:
    """Packs the last axis of an array of bits into 64-bit integers, and pads it with zeros."""
    packed = np.packbits(bits, axis=-1)
    padding = [(0, 0)] * (packed.ndim - 1) + [(0, -packed.shape[-1] % 8)]
    return np.ascontiguousarray(np.pad(packed, padding)).view(np.uint64)


class Codebook(Code):
    """A code that is given by its codewords, one in each row.

    Attributes:
        columns: The transposed table, with a column for each user. Binary words are packed, 64 bits
            to an entry. So `covered` reads a user's later bits only if the first 64 are covered.

    >>> print(Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]]))
    custom (n = 3, M = 3, q = 2)
    """

    def __init__(self, words: ArrayLike, q: int | None = None, colluders: int = 1) -> None:
        table = np.asarray(words)
        require(
            table.ndim == 2 and table.size and table.dtype.kind in "biu" and table.min() >= 0,
            "a codebook needs rows of equal length, of whole numbers from 0",
        )
        alphabet_size = max(q or 2, int(table.max()) + 1)
        super().__init__(n=table.shape[1], size=len(table), q=alphabet_size)
        self.colluders = colluders
        rows = pack_bits(table) if self.q == 2 else table.astype(symbol_type(self.q))
        self.columns = np.ascontiguousarray(rows.T)

    # The words. Stored campaigns depend on them.

    def words(self, users: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(self.columns[:, users].T)
        if self.q == 2:
            return np.unpackbits(rows.view(np.uint8), axis=1, count=self.n)
        return rows

    def law(self) -> np.ndarray:
        """The share of the stored words that hold each symbol at each position."""
        return self._frequencies

    @cached_property
    def _frequencies(self) -> np.ndarray:
        counts = np.zeros(self.n * self.q)
        for users in self.batches():
            flat_indices = self.words(users) + self.q * np.arange(self.n)
            counts += np.bincount(flat_indices.ravel(), minlength=counts.size)
        return counts.reshape(self.n, self.q) / self.size

    def first(self, users: int) -> Self:
        subcode = super().first(users)
        subcode.columns = self.columns[:, :users]
        vars(subcode).pop("_frequencies", None)  # the cached ones are those of the whole code
        return subcode

    # Decoding aids.

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        """A binary word is covered if it matches the evidence wherever that holds one symbol."""
        if self.q > 2:
            return self.scan(evidence)
        decided = pack_bits(evidence[:, 0] ^ evidence[:, 1])
        ones = pack_bits(~evidence[:, 0])

        matches = []
        for start in range(0, self.size, USERS_PER_CHUNK):
            first_bits = self.columns[0, start : start + USERS_PER_CHUNK]
            matches.append(start + np.flatnonzero((first_bits & decided[0]) == ones[0]))
        users = np.concatenate(matches)

        for bits, mask, expected in zip(self.columns[1:], decided[1:], ones[1:], strict=True):
            users = users[(bits[users] & mask) == expected]
        return users
