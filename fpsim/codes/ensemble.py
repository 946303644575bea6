"""Expected numbers of bad sets in a random code, at a finite M.

These are the sums in the proofs of Theorems 2 and 5 with exact counts. Binary symbols are 1
with probability p; q-ary symbols are uniform.
"""

from dataclasses import dataclass
from functools import cached_property
from math import comb, lgamma, log

import numpy as np


def log_comb(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) if 0 <= k <= n else -np.inf


def pair_shapes(t: int) -> list[tuple[int, int, int]]:
    """The set Xi of (t1, t2, m): two coalitions' sizes and their overlap."""
    return [
        (t1, t2, m) for t2 in range(1, t + 1) for t1 in range(1, t2 + 1) for m in range(t1 + 1)
        if m != t2
    ]  # fmt: skip


def binary_agreement(t1: np.ndarray, t2: np.ndarray, m: np.ndarray, p: float) -> np.ndarray:
    """1 - P_g(t1, t2, m) of Theorem 2: the chance that two descendants agree at a position."""
    pure1, pure2, both = (p**k + (1 - p) ** k for k in (t1, t2, t1 + t2 - m))
    return np.where(m > 0, 1 - pure1 - pure2 + 2 * both, both + (1 - pure1) * (1 - pure2))


def _onto(draws: int, allowed: int, required: int) -> int:
    """The words of that many draws from `allowed` symbols that use `required` given ones."""
    return sum((-1) ** i * comb(required, i) * (allowed - i) ** draws for i in range(required + 1))


def uniform_agreement(t1: int, t2: int, m: int, q: int) -> float:
    """The same chance for uniform symbols: j symbols in the overlap, k in all."""
    ways = sum(
        comb(q, j) * _onto(m, j, j) * comb(q - j, k - j)
        * _onto(t1 - m, k, k - j) * _onto(t2 - m, k, k - j)
        for j in range(min(m, q) + 1)
        for k in range(max(j, 1), min(t1, q) + 1)
    )  # fmt: skip
    return ways / q ** (t1 + t2 - m)


@dataclass(frozen=True)
class Ensemble:
    """M independent random words, to be a t-HLD with list size L and perhaps separable."""

    size: int
    t: int
    q: int
    p: float
    list_size: int
    separable: bool

    def log_bad_sets(self, n: int) -> float:
        """The log of a bound on the expected number of violations at length n.

        By Markov's inequality it also bounds the chance that there is any.
        """
        terms = [-np.inf]
        if self.separable:
            terms.extend(self._pairs[0] + n * self._pairs[1])
        if self.list_size < self.size:
            terms.append(np.min(self._lists[0] + n * self._lists[1]))
            terms.append(log_comb(self.size, 2) + n * log(self._cover_moment(1, 1)))
        return float(np.logaddexp.reduce(terms))

    def length(self, bad_sets: float) -> int:
        """The shortest n at which that bound is at most `bad_sets`."""
        low, high = 0, 1
        while self.log_bad_sets(high) > log(bad_sets) and high < 2**30:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            too_short = self.log_bad_sets(middle) > log(bad_sets)
            low, high = (middle, high) if too_short else (low, middle)
        return high

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """For each shape, the logs of the number of pairs and of their agreement."""
        shapes, size = pair_shapes(self.t), self.size
        counts = [
            log_comb(size, t2) + log_comb(t2, m) + log_comb(size - t2, t1 - m) - log(1 + (t1 == t2))
            for t1, t2, m in shapes
        ]
        if self.q == 2:
            t1, t2, m = np.transpose(shapes)
            return np.array(counts), np.log(binary_agreement(t1, t2, m, self.p))
        return np.array(counts), np.log([uniform_agreement(*s, self.q) for s in shapes])

    @cached_property
    def _lists(self) -> tuple[np.ndarray, np.ndarray]:
        """P(X >= x) <= E[C(X, s)] / C(x, s) for the X innocents covered, for each order s."""
        excess = self.list_size - self.t + 1
        orders = range(1, min(excess, 200) + 1)
        coalitions = log_comb(self.size, self.t)
        counts = [
            coalitions + log_comb(self.size - self.t, s) - log_comb(excess, s) for s in orders
        ]
        moments = [max(self._cover_moment(self.t, s), 1e-300) for s in orders]
        return np.array(counts), np.log(moments)

    def _cover_moment(self, t: int, s: int) -> float:
        """The chance that t words cover s others at one position."""
        p, q = self.p, self.q
        if q == 2:
            return 1 - p**t * (1 - p**s) - (1 - p) ** t * (1 - (1 - p) ** s)
        return sum(
            comb(q, k) * _onto(t, k, k) / q**t * (k / q) ** s for k in range(1, min(t, q) + 1)
        )
