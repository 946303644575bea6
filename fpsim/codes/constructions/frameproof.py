"""Constructions 3 and 4 of the paper (Section VII-B): frameproof codes from polynomials.

Their words are computed on demand. Stored campaigns depend on them, so no change may alter one.
"""

from math import prod

import numpy as np

from fpsim.codes.base import MAX_CANDIDATES, Candidates, Code
from fpsim.codes.constructions.fields import digits, field
from fpsim.codes.definitions import covers
from fpsim.codes.scores.tables import standardise
from fpsim.errors import require

# Chosen limits on the work of searching a large Reed-Solomon code.
_INFORMATION_SETS = 3  # the disjoint sets of positions that are tried
_WORDS_PER_SET = 2**17  # the words that are interpolated through each


class ReedSolomon(Code):
    """Construction 3: the words (f(a_1), ..., f(a_l)) with deg f < ceil(l / t), over GF(q).

    The code is t-frameproof. The points a_i are 0 to l - 1, and the coefficients of f are the
    base-q digits of the user's number.

    Attributes:
        field: GF(q).
        dimension: The number of coefficients, k = ceil(l / t). Any k positions are an information
            set: the symbols there determine the word.

    >>> ReedSolomon(q=5, l=4, colluders=2)[7].tolist()  # f = 2 + x
    [2, 3, 4, 0]
    """

    def __init__(self, q: int, l: int, colluders: int) -> None:
        self.field = field(q)
        self.dimension = -(-l // colluders)
        require(1 <= l <= q, f"a Reed-Solomon code needs 1 <= l <= q; lower l = {l} or raise q")
        super().__init__(n=l, size=q**self.dimension, q=q)
        self.claim(colluders, list_size=colluders, source="Construction 3")
        self.parameters = {"q": q, "l": l}

    # The words. Stored campaigns depend on them.

    def words(self, users: np.ndarray) -> np.ndarray:
        coefficients = digits(users, self.q, self.dimension)
        return self.field.evaluate(coefficients, np.arange(self.n))

    # Decoding aids. Both interpolate through an information set, instead of reading every word.

    def candidates(self, table: np.ndarray) -> Candidates:
        """In a large code, only the words through the strongest symbols of a few positions."""
        if self.size <= MAX_CANDIDATES:
            return Candidates(self, table)
        k = self.dimension
        symbols_per_position = max(1, int(_WORDS_PER_SET ** (1 / k)))
        magnitudes = np.abs(standardise(table, self.law()))
        strongest = np.argsort(-magnitudes, axis=1)[:, :symbols_per_position]

        set_count = min(self.n // k, _INFORMATION_SETS)
        found = []
        for positions in np.arange(set_count * k).reshape(-1, k):
            found.append(self._users_holding(positions, list(strongest[positions])))
        users = np.unique(np.concatenate(found))
        return Candidates(self, table, users=lambda quick: users)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        """Tries every word through the k positions where the evidence has the fewest symbols."""
        positions = np.argsort(evidence.sum(axis=1), kind="stable")[: self.dimension]
        symbols = [np.flatnonzero(evidence[i]) for i in positions]
        word_count = prod(map(len, symbols))
        if word_count > min(self.size, MAX_CANDIDATES):
            return self.scan(evidence)
        users = self._users_holding(positions, symbols)
        return users[covers(evidence, self.words(users))]

    def _users_holding(self, positions: np.ndarray, symbols: list[np.ndarray]) -> np.ndarray:
        """The users who hold one of the given symbols at each of k positions, in rising order."""
        combinations = np.stack(np.meshgrid(*symbols), axis=-1).reshape(-1, self.dimension)
        place_values = self.q ** np.arange(self.dimension)
        users = self.field.interpolate(positions, combinations) @ place_values
        return np.sort(users[users < self.size])


class TwoFrameproof(Code):
    """Construction 4: a 2-frameproof (l, 2 m^l - m^(l-1), m^2 + 1) code.

    The length l is even, and m is a prime power above l. A symbol is a pair (a, b) from GF(m),
    numbered a m + b, or infinity, numbered m^2. With alpha running over l - 1 points, the words are

        C1: infinity, then (f(alpha), g(alpha)),             deg f = l/2 - 1, deg g <= l/2 - 1;
        C2: (t(beta_0), t(beta_1)), then (s(alpha), t(alpha)),   deg s <= l/2 - 2, deg t <= l/2.

    The first m^l - m^(l-1) users hold the words of C1.

    >>> TwoFrameproof(l=4, m=5).size
    1125
    """

    def __init__(self, l: int, m: int) -> None:
        require(l >= 4 and l % 2 == 0, f"Construction 4 needs an even l of at least 4, not {l}")
        require(m > l, f"Construction 4 needs m > l; raise m to a prime power above {l}")
        self.field = field(m)
        self.m = m
        super().__init__(n=l, size=2 * m**l - m ** (l - 1), q=m * m + 1)
        self.claim(colluders=2, list_size=2, source="Construction 4")
        self.parameters = {"l": l, "m": m}

    # The words. Stored campaigns depend on them.

    def words(self, users: np.ndarray) -> np.ndarray:
        l = self.n
        m = self.m
        evaluate = self.field.evaluate
        betas = np.arange(2)
        alphas = np.arange(2, l + 1)
        # Skipping m^(l-1) numbers keeps the top digit, f's leading coefficient, off zero in C1.
        coefficients = digits((users + m ** (l - 1)) % m**l, m, l)

        g = coefficients[:, : l // 2]
        f = coefficients[:, l // 2 :]
        c1_head = m * m
        c1_tail = evaluate(f, alphas) * m + evaluate(g, alphas)

        s = coefficients[:, : l // 2 - 1]
        t = coefficients[:, l // 2 - 1 :]
        c2_head = evaluate(t, betas) @ [m, 1]
        c2_tail = evaluate(s, alphas) * m + evaluate(t, alphas)

        in_c1 = users < m**l - m ** (l - 1)
        head = np.where(in_c1, c1_head, c2_head)
        tail = np.where(in_c1[:, None], c1_tail, c2_tail)
        return np.column_stack([head, tail])
