"""Construction 2: concatenation (Section VII-B)."""

from typing import Self

import numpy as np

from fpsim.codes.base import Candidates, Code, Guarantee
from fpsim.errors import require


class Identity(Code):
    """The one-hot words of length M. They are t-frameproof for every t."""

    orthogonal = True

    def __init__(self, size: int, colluders: int) -> None:
        super().__init__(size, size, 2)
        self.claim(colluders, colluders, "each user has a coordinate of their own")

    def words(self, users: np.ndarray) -> np.ndarray:
        return (users[:, None] == np.arange(self.n)).astype(np.uint8)

    def law(self) -> np.ndarray:
        return np.tile([1 - 1 / self.n, 1 / self.n], (self.n, 1))


class Concatenated(Code):
    """Each symbol of an outer t-SCLD(n2, M, q'; L), spelt as a word of an inner t-FPC(n1, q', q).

    The result is a t-SCLD(n1 n2, M, q; L).

    >>> from fpsim.codes import Codebook
    >>> Concatenated(Codebook([[0, 2], [1, 1]]), Identity(3, 2))[0].tolist()
    [1, 0, 0, 0, 0, 1]
    """

    def __init__(self, outer: Code, inner: Code) -> None:
        require(
            inner.size >= outer.q,
            f"the inner code has {inner.size} words for {outer.q} symbols; choose a larger one",
        )
        super().__init__(outer.n * inner.n, outer.size, inner.q)
        self.outer, self.spelling = outer, inner.first(outer.q).table()
        self.colluders, self.list_size, self.keyed = outer.colluders, outer.list_size, outer.keyed
        frameproof = inner.list_size == inner.colluders >= min(outer.colluders, outer.q - 1)
        if outer.keyed or (frameproof and inner.guarantee.grounds in ("proved", "verified")):
            self.guarantee = outer.guarantee
        elif frameproof and outer.guarantee.grounds != "none":
            statement = f"{outer.guarantee}, if the inner code is {inner.guarantee}"
            self.guarantee = Guarantee(inner.guarantee.grounds, statement)
        else:
            self.list_size = None

    def words(self, users: np.ndarray) -> np.ndarray:
        return self.spelling[self.outer.words(users)].reshape(len(users), self.n)

    def law(self) -> np.ndarray:
        outer = self.outer.law()
        return np.stack([(outer @ (self.spelling == s)).ravel() for s in range(self.q)], axis=1)

    def first(self, users: int) -> Self:
        subcode = super().first(users)
        subcode.outer = self.outer.first(users)
        return subcode

    def candidates(self, table: np.ndarray) -> Candidates:
        return self.outer.candidates(self.fold(table))

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        return self.outer.covered(self.fold(1.0 - evidence) == 0)

    def fold(self, table: np.ndarray) -> np.ndarray:
        """A table of additive scores for this code's symbols, as one for the outer code's."""
        blocks = table.reshape(self.outer.n, -1, self.q)
        return np.sum([blocks[:, :, s] @ (self.spelling == s).T for s in range(self.q)], axis=0)
