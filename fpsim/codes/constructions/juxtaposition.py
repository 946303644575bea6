"""Several keyed codes side by side, so that leaks of several films can be traced as one."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from fpsim.codes.base import Code


class Juxtaposition(Code):
    """The code in which a user's word is their word in each of some codes, one after another.

    The codes must have the same users and alphabet, and independent keys.

    Attributes:
        starts: The position at which each code's part starts, and then the length n.
    """

    keyed = True

    def __init__(self, parts: Sequence[Code]) -> None:
        first = parts[0]
        self.starts = [0, *accumulate(part.n for part in parts)]
        super().__init__(self.starts[-1], first.size, first.q)
        self.kind = first.kind
        self.colluders = first.colluders
        self.guarantee = first.guarantee
        self.modulation = first.modulation
        self._parts = parts

    def words(self, users: np.ndarray) -> np.ndarray:
        return np.hstack([part.words(users) for part in self._parts])

    def law(self) -> np.ndarray:
        return np.vstack([part.law() for part in self._parts])

    def scores(self, table: np.ndarray, users: np.ndarray) -> np.ndarray:
        tables = np.split(table, self.starts[1:-1])
        pairs = zip(self._parts, tables, strict=True)
        return np.sum([part.scores(own_table, users) for part, own_table in pairs], axis=0)
