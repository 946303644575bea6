"""The field's other fingerprinting codes, for comparison."""

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.codebook import Codebook
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.codes.constructions.packings import affine_plane
from fpsim.errors import require
from fpsim.keys import Key


class Tardos(KeyedCode):
    """Tardos's code: bit i is 1 with a secret probability p_i.

    The p_i follow the arcsine law on [cutoff, 1 - cutoff]: p = sin^2 r with r uniform. They are
    rounded to multiples of 2^-16.
    """

    modulation = "antipodal"
    _keeper = Code._keeper  # its symbols are no plain function of a draw

    def __init__(self, key: Key, users: int, length: int, cutoff: float) -> None:
        require(2**-16 <= cutoff < 0.5, "the cutoff must be between 2^-16 and 0.5")
        super().__init__(key, users, 2, length)
        self.draw_bits = 16
        margin = np.arcsin(np.sqrt(cutoff))
        angles = margin + key.uniform("biases", length) * (np.pi / 2 - 2 * margin)
        self._limits = np.rint(np.sin(angles) ** 2 * 2**16).astype(np.uint16)
        self.parameters = {"length": length, "cutoff": cutoff}

    def words(self, users: np.ndarray) -> np.ndarray:
        return (self.draws(users) < self._limits).view(np.uint8)

    def law(self) -> np.ndarray:
        biases = self._limits / 2**16
        return np.column_stack([1 - biases, biases])


def and_code(order: int) -> Codebook:
    """The AND anti-collusion code of Trappe, Wu, Wang and Liu, from a (k^2, k, 1) design.

    A user's word is the complement of a block. Fewer than k other blocks meet it in fewer
    than k points, so the AND of up to k - 1 words identifies them.

    >>> code = and_code(4)
    >>> code.n, code.size, code.colluders
    (16, 20, 3)
    """
    require(order <= 128, "AND codes go up to order 128; use fewer users")
    blocks = np.array(affine_plane(order))
    words = np.ones((len(blocks), order**2), np.uint8)
    np.put_along_axis(words, blocks, 0, axis=1)
    code = Codebook(words)
    code.claim(order - 1, order - 1, f"a ({order**2}, {order}, 1) design")
    code.modulation, code.parameters = "antipodal", {"order": order}
    return code
