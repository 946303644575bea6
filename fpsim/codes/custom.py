"""Keyed codes of one's own: any law of symbols, with the bound on false accusation."""

import numpy as np
from numpy.typing import ArrayLike

from fpsim.codes.base import Code
from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.keyed import BOUNDED, KeyedCode
from fpsim.errors import require
from fpsim.keys import Key

_DRAWS = 2**16


class _Drawn(KeyedCode):
    _keeper = Code._keeper  # its symbols are no plain function of a draw

    def __init__(self, key: Key, users: int, law: np.ndarray) -> None:
        super().__init__(key, users, law.shape[1], len(law))
        self.draw_bits = 16
        self._edges = np.rint(
            np.cumsum(law, axis=1) / law.sum(axis=1, keepdims=True) * _DRAWS
        ).astype(np.int64)

    def words(self, users: np.ndarray) -> np.ndarray:
        positions = np.arange(self.n)
        edges = (self._edges + _DRAWS * positions[:, None]).ravel()
        return (
            np.searchsorted(edges, self.draws(users) + _DRAWS * positions, "right")
            - self.q * positions
        )

    def law(self) -> np.ndarray:
        return np.diff(self._edges, axis=1, prepend=0) / _DRAWS


def keyed_code(key: Key, users: int, law: ArrayLike, modulation: str = "ook") -> Code:
    """A code whose symbols are drawn independently under a key, so that the bound holds for it.

    Args:
        key: The secret from which the words come.
        users: The number of codewords M.
        law: n x q chances, of each symbol at each position. They are rounded to multiples of 2^-16.
        modulation: The code's usual one.

    >>> keyed_code(Key.from_seed(1), 1000, [[0, 1], [1, 0], [0, 1]])[7].tolist()
    [1, 0, 1]
    """
    chances = np.asarray(law, float)
    require(
        chances.ndim == 2
        and chances.size
        and chances.min() >= 0
        and np.allclose(chances.sum(axis=1), 1),
        "a law needs a row for each position, of chances that add up to 1",
    )
    code = _Drawn(key, users, chances)
    code.modulation = modulation
    return code


class KeyedCodebook(Codebook):
    """A keyed code's words as a table, with the law that they were drawn from."""

    keyed = True
    guarantee = BOUNDED

    def __init__(self, words: np.ndarray, law: np.ndarray) -> None:
        super().__init__(words, law.shape[1])
        self._law = law

    def law(self) -> np.ndarray:
        return self._law
