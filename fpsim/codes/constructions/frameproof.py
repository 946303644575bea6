"""Constructions 3 and 4: frameproof codes from polynomials, computed on demand."""

from math import prod

import numpy as np

from fpsim.codes.base import MAX_CANDIDATES, Candidates, Code
from fpsim.codes.constructions.fields import digits, field
from fpsim.codes.definitions import covers
from fpsim.codes.scores.tables import standardised
from fpsim.errors import require

_INTERPOLATED, _POSITION_SETS = 2**17, 3  # words through each set of positions, and those sets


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

    def candidates(self, table: np.ndarray) -> Candidates:
        """Of a large code, the words through the strongest symbols of a few sets of positions."""
        if self.size <= MAX_CANDIDATES:
            return Candidates(self, table)
        k, sizes = self.dimension, np.abs(standardised(table, self.law()))
        strongest = np.argsort(-sizes, axis=1)[:, : max(1, int(_INTERPOLATED ** (1 / k)))]
        sets = np.arange(min(self.n // k, _POSITION_SETS) * k).reshape(-1, k)
        users = np.unique(np.concatenate([self.users_through(s, list(strongest[s])) for s in sets]))
        return Candidates(self, table, lambda quick: users)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        positions = np.argsort(evidence.sum(axis=1), kind="stable")[: self.dimension]
        choices = [np.flatnonzero(evidence[i]) for i in positions]
        if prod(map(len, choices)) > min(self.size, MAX_CANDIDATES):
            return self.scan(evidence)
        users = self.users_through(positions, choices)
        return users[covers(evidence, self.words(users))]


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
