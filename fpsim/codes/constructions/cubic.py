"""Construction 5 of the paper (Section VII-C): the words (x, x^3) over GF(2^l).

Stored campaigns depend on the words that this module derives, so no change may alter one.
"""

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.constructions.fields import (
    MAX_BINARY_DEGREE,
    MIN_BINARY_DEGREE,
    binary_field,
    digits,
)


class Cubic(Code):
    """A 2-SCLD(2l, 2^l, 2; 2^l), of rate 1/2. User x holds the bits of x and x^3, lowest first.

    >>> Cubic(3)[2].tolist()
    [0, 1, 0, 1, 1, 0]
    """

    hard_tracer = "algebraic"

    def __init__(self, l: int) -> None:
        self.field = binary_field(l)
        super().__init__(n=2 * l, size=2**l, q=2)
        self.claim(colluders=2, list_size=2**l, source="Construction 5")
        self.parameters = {"l": l}

    # The words. Stored campaigns depend on them.

    def words(self, users: np.ndarray) -> np.ndarray:
        cubes = np.array([self.field.power(x, 3) for x in users.tolist()], np.int64)
        halves = [digits(half, base=2, length=self.field.l) for half in (users, cubes)]
        return np.hstack(halves).astype(np.uint8)


# Decoding aids.


def is_cubic(code: Code) -> bool:
    """Whether a code has the words of Construction 5, as one that was read from a file may."""
    if isinstance(code, Cubic):
        return True
    if code.q != 2 or code.n % 2:
        return False
    l = code.n // 2
    if not MIN_BINARY_DEGREE <= l <= MAX_BINARY_DEGREE or code.size > 2**l:
        return False
    return np.array_equal(code.table(), Cubic(l).first(code.size).table())
