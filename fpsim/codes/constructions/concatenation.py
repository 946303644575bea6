"""Construction 2 of the paper (Section VII-B): concatenation, and the one-hot inner code.

Stored campaigns depend on the words that this module derives, so no change may alter one.
"""

from typing import Self

import numpy as np

from fpsim.codes.base import Candidates, Code, Guarantee
from fpsim.errors import require


class Identity(Code):
    """The rows of the identity matrix: M one-hot words. They are t-frameproof for every t."""

    orthogonal = True

    def __init__(self, size: int, colluders: int) -> None:
        super().__init__(n=size, size=size, q=2)
        self.claim(colluders, list_size=colluders, source="each user has a coordinate of their own")

    def words(self, users: np.ndarray) -> np.ndarray:
        words = np.zeros((len(users), self.n), np.uint8)
        words[np.arange(len(users)), users] = 1
        return words

    def law(self) -> np.ndarray:
        return np.tile([1 - 1 / self.n, 1 / self.n], (self.n, 1))

    def scores(self, table: np.ndarray, users: np.ndarray) -> np.ndarray:
        """A word differs from all zeros at one position, so no word need be read."""
        return table[:, 0].sum() + table[users, 1] - table[users, 0]


class Concatenated(Code):
    """A code that replaces each symbol s of an outer code by word s of an inner code.

    If the outer code is a t-SCLD(n2, M, q'; L) and the inner one a t-frameproof (n1, q', q) code,
    the result is a t-SCLD(n1 n2, M, q; L).

    Attributes:
        outer: The outer code.
        inner_words: The q' x n1 table of the inner words that are in use.

    >>> from fpsim.codes import Codebook
    >>> Concatenated(Codebook([[0, 2], [1, 1]]), Identity(3, 2))[0].tolist()
    [1, 0, 0, 0, 0, 1]
    """

    def __init__(self, outer: Code, inner: Code) -> None:
        require(
            inner.size >= outer.q,
            f"the inner code has {inner.size} words for {outer.q} symbols; choose a larger one",
        )
        super().__init__(n=outer.n * inner.n, size=outer.size, q=inner.q)
        self.outer = outer
        self.inner_words = inner.first(outer.q).table()
        self.colluders = outer.colluders
        self.list_size = outer.list_size
        self.keyed = outer.keyed
        self._inherit_guarantee(outer, inner)

    def _inherit_guarantee(self, outer: Code, inner: Code) -> None:
        """The outer code's guarantee carries over, as surely as the inner code is frameproof."""
        # At one position, a coalition that can frame a symbol holds at most q' - 1 others.
        symbols_held = min(outer.colluders, outer.q - 1)
        frameproof = inner.list_size == inner.colluders and inner.colluders >= symbols_held
        surely_frameproof = frameproof and inner.guarantee.grounds in ("proved", "verified")
        if outer.keyed or surely_frameproof:  # a keyed code convicts by its outer words alone
            self.guarantee = outer.guarantee
        elif frameproof and outer.guarantee.grounds != "none":
            statement = f"{outer.guarantee}, if the inner code is {inner.guarantee}"
            self.guarantee = Guarantee(inner.guarantee.grounds, statement)
        else:
            self.list_size = None

    # The words. Stored campaigns depend on them.

    def words(self, users: np.ndarray) -> np.ndarray:
        return self.inner_words[self.outer.words(users)].reshape(len(users), self.n)

    def law(self) -> np.ndarray:
        outer_law = self.outer.law()
        columns = [(outer_law @ (self.inner_words == s)).ravel() for s in range(self.q)]
        return np.stack(columns, axis=1)

    def first(self, users: int) -> Self:
        subcode = super().first(users)
        subcode.outer = self.outer.first(users)
        return subcode

    # Decoding aids. Both leave the search to the outer code.

    def candidates(self, table: np.ndarray) -> Candidates:
        return self.outer.candidates(self._outer_table(table))

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        uncovered_positions = self._outer_table(1.0 - evidence)  # a count for each inner word
        return self.outer.covered(uncovered_positions == 0)

    def _outer_table(self, table: np.ndarray) -> np.ndarray:
        """The n2 x q' score table in which each outer symbol scores as its inner word does."""
        blocks = table.reshape(self.outer.n, -1, self.q)
        by_symbol = [blocks[:, :, s] @ (self.inner_words == s).T for s in range(self.q)]
        return np.sum(by_symbol, axis=0)
