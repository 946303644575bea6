"""Constructions 3 and 4: frameproof codes from polynomials, computed on demand."""

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.fields import digits, field
from fpsim.errors import require


class ReedSolomon(Code):
    """Construction 3: {(f(a_1), ..., f(a_l)) : deg f < ceil(l / t)}, a t-FPC over GF(q).

    The points are 0 to l - 1, and a user's base-q digits are the coefficients of f.

    >>> ReedSolomon(q=5, l=4, colluders=2)[7].tolist()  # f = 2 + x
    [2, 3, 4, 0]
    """

    def __init__(self, q: int, l: int, colluders: int) -> None:
        self.field, self.dimension = field(q), -(-l // colluders)
        require(1 <= l <= q, f"a Reed-Solomon code needs 1 <= l <= q; lower l = {l} or raise q")
        super().__init__(l, q**self.dimension, q)
        self.claim(colluders, colluders, "Construction 3")
        self.parameters = {"q": q, "l": l}

    def words(self, users: np.ndarray) -> np.ndarray:
        return self.field.evaluate(digits(users, self.q, self.dimension), np.arange(self.n))

    def users_through(self, positions: np.ndarray, choices: list[np.ndarray]) -> np.ndarray:
        """The users who hold one of the given symbols at each of `dimension` positions."""
        values = np.stack(np.meshgrid(*choices), axis=-1).reshape(-1, self.dimension)
        users = self.field.interpolate(positions, values) @ self.q ** np.arange(self.dimension)
        return np.sort(users[users < self.size])


class TwoFrameproof(Code):
    """Construction 4: a 2-FPC(l, 2 m^l - m^(l-1), m^2 + 1), for even l and a prime power m > l.

    The pair (a, b) is the symbol a m + b, and infinity is m^2.

    >>> TwoFrameproof(l=4, m=5).size
    1125
    """

    def __init__(self, l: int, m: int) -> None:
        require(l >= 4 and l % 2 == 0, f"Construction 4 needs an even l of at least 4, not {l}")
        require(m > l, f"Construction 4 needs m > l; raise m to a prime power above {l}")
        self.field, self.m = field(m), m
        super().__init__(l, 2 * m**l - m ** (l - 1), m * m + 1)
        self.claim(2, 2, "Construction 4")
        self.parameters = {"l": l, "m": m}

    def words(self, users: np.ndarray) -> np.ndarray:
        l, m, half = self.n, self.m, self.n // 2
        betas, alphas = np.arange(2), np.arange(2, l + 1)
        evaluate = self.field.evaluate
        in_first = users < m**l - m ** (l - 1)
        # Skipping m^(l-1) numbers keeps the top digit, f's leading coefficient, off zero.
        coefficients = digits((users + m ** (l - 1)) % m**l, m, l)
        g, f = coefficients[:, :half], coefficients[:, half:]
        s, t = coefficients[:, : half - 1], coefficients[:, half - 1 :]
        head = np.where(in_first, m * m, evaluate(t, betas) @ [m, 1])
        first = evaluate(f, alphas) * m + evaluate(g, alphas)
        second = evaluate(s, alphas) * m + evaluate(t, alphas)
        return np.column_stack([head, np.where(in_first[:, None], first, second)])
