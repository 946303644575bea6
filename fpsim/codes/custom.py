"""Keyed codes of one's own: any law of symbols, with the bound on false accusation."""

import numpy as np
from numpy.typing import ArrayLike

from fpsim.codes.base import Code
from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.keyed import BOUNDED, KeyedCode
from fpsim.errors import require
from fpsim.keys import Key

_DRAW_VALUES = 2**16  # each symbol comes from a draw of 16 bits


def keyed_code(key: Key, users: int, law: ArrayLike, modulation: str = "ook") -> Code:
    """A code whose symbols are drawn independently under a key, so that the bound holds for it.

    Args:
        key: The secret from which the words come.
        users: The number of codewords M.
        law: The n x q probabilities of each symbol at each position. They are rounded to multiples
            of 2^-16.
        modulation: The code's usual one.

    >>> keyed_code(Key.from_seed(1), 1000, [[0, 1], [1, 0], [0, 1]])[7].tolist()
    [1, 0, 1]
    """
    probabilities = np.asarray(law, float)
    require(
        _is_law(probabilities), "a law needs a row for each position, of chances that add up to 1"
    )
    code = _NonUniformKeyedCode(key, users, probabilities)
    code.modulation = modulation
    return code


def _is_law(table: np.ndarray) -> bool:
    if table.ndim != 2 or not table.size:
        return False
    return table.min() >= 0 and np.allclose(table.sum(axis=1), 1)


class _NonUniformKeyedCode(KeyedCode):
    """A keyed code that turns each draw into a symbol by inverting its position's distribution."""

    _user_filter = Code._user_filter  # `BlockFilter` knows only uniform symbols

    def __init__(self, key: Key, users: int, law: np.ndarray) -> None:
        super().__init__(key, users, q=law.shape[1], positions=len(law))
        self.draw_bits = 16
        cumulative = np.cumsum(law, axis=1) / law.sum(axis=1, keepdims=True)
        self._upper_edges = np.rint(cumulative * _DRAW_VALUES).astype(np.int64)

    def words(self, users: np.ndarray) -> np.ndarray:
        # Each position is shifted to a range of its own, so that one search serves them all.
        positions = np.arange(self.n)
        shifts = _DRAW_VALUES * positions
        edges = (self._upper_edges + shifts[:, None]).ravel()
        entries = np.searchsorted(edges, self.draws(users) + shifts, "right")
        return entries - self.q * positions

    def law(self) -> np.ndarray:
        return np.diff(self._upper_edges, axis=1, prepend=0) / _DRAW_VALUES


class KeyedCodebook(Codebook):
    """A keyed code's words as a table, with the law that they were drawn from.

    A campaign holds a plugin's keyed code in this form, and so traces without the plugin.
    """

    keyed = True
    guarantee = BOUNDED

    def __init__(self, words: np.ndarray, law: np.ndarray) -> None:
        super().__init__(words, q=law.shape[1])
        self._law = law

    def law(self) -> np.ndarray:
        return self._law
