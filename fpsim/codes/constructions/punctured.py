"""Puncturing: a code without some of its positions, such as those that a channel has erased."""

import numpy as np

from fpsim.codes.base import Code


class Punctured(Code):
    """The words of a code at the positions where `is_kept` is true. It has no guarantee."""

    def __init__(self, code: Code, is_kept: np.ndarray) -> None:
        super().__init__(n=int(is_kept.sum()), size=code.size, q=code.q)
        self._code = code
        self._is_kept = is_kept

    def words(self, users: np.ndarray) -> np.ndarray:
        return self._code.words(users)[:, self._is_kept]

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        """Leaves the search to the whole code, with every symbol allowed at the other positions."""
        whole_evidence = np.ones((self._code.n, self.q), bool)
        whole_evidence[self._is_kept] = evidence
        return self._code.covered(whole_evidence)
