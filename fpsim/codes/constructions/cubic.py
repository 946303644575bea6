"""Construction 5: the words (x, x^3) over GF(2^l) (Section VII-C)."""

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.constructions.fields import binary_field, digits


class Cubic(Code):
    """A 2-SCLD(2l, 2^l, 2; 2^l) of rate 1/2. User x holds x and x^3, low bits first.

    >>> Cubic(3)[2].tolist()
    [0, 1, 0, 1, 1, 0]
    """

    hard_tracer = "algebraic"

    def __init__(self, l: int) -> None:
        self.field = binary_field(l)
        super().__init__(2 * l, 2**l, 2)
        self.claim(2, 2**l, "Construction 5")
        self.parameters = {"l": l}

    def words(self, users: np.ndarray) -> np.ndarray:
        cubes = np.array([self.field.power(x, 3) for x in users.tolist()], np.int64)
        halves = [digits(half, 2, self.field.l) for half in (users, cubes)]
        return np.hstack(halves).astype(np.uint8)


def is_cubic(code: Code) -> bool:
    """Whether a code has these words, as one read from a file may."""
    if isinstance(code, Cubic):
        return True
    if code.q != 2 or code.n % 2 or not 4 <= code.n <= 120 or code.size > 2 ** (code.n // 2):
        return False
    return np.array_equal(code.table(), Cubic(code.n // 2).first(code.size).table())
