"""The expected number of bad sets in a random code, at a finite M.

A bad set is a set of words that violates Definition 1: two coalitions with the same descendant, or
a coalition whose descendant covers more than L words. The sums here are those in the proofs of
Theorems 2 and 5, with exact counts in place of their asymptotic bounds.
"""

from dataclasses import dataclass
from functools import cached_property
from math import comb, lgamma, log

import numpy as np

_MAX_LENGTH = 2**30  # the search for a length gives up here
_MAX_MOMENT_ORDER = 200  # every order gives a valid bound, so this only limits the work


def log_comb(n: int, k: int) -> float:
    """The natural logarithm of the binomial coefficient C(n, k)."""
    if not 0 <= k <= n:
        return -np.inf
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def pair_shapes(t: int) -> list[tuple[int, int, int]]:
    """The set Xi of Theorem 2's proof: two different coalitions' sizes t1 <= t2, and overlap m."""
    shapes = []
    for t2 in range(1, t + 1):
        for t1 in range(1, t2 + 1):
            shapes += [(t1, t2, m) for m in range(t1 + 1) if m != t2]
    return shapes


def binary_agreement(t1: np.ndarray, t2: np.ndarray, m: np.ndarray, p: float) -> np.ndarray:
    """1 - P_g(t1, t2, m) of Theorem 2: the probability that two descendants agree at a position.

    Each bit is 1 with probability p.
    """

    def all_equal(words: np.ndarray) -> np.ndarray:
        return p**words + (1 - p) ** words

    first_equal = all_equal(t1)
    second_equal = all_equal(t2)
    union_equal = all_equal(t1 + t2 - m)
    if_overlapping = 1 - first_equal - second_equal + 2 * union_equal
    if_disjoint = union_equal + (1 - first_equal) * (1 - second_equal)
    return np.where(m > 0, if_overlapping, if_disjoint)


def uniform_agreement(t1: int, t2: int, m: int, q: int) -> float:
    """The same probability for uniform symbols from an alphabet of q."""
    ways = 0
    for shared in range(min(m, q) + 1):  # the symbols that the overlap holds
        overlap_ways = comb(q, shared) * _count_sequences(m, shared, shared)
        for total in range(max(shared, 1), min(t1, q) + 1):  # those that each coalition holds
            extra = total - shared
            first_ways = _count_sequences(t1 - m, total, extra)
            second_ways = _count_sequences(t2 - m, total, extra)
            ways += overlap_ways * comb(q - shared, extra) * first_ways * second_ways
    return ways / q ** (t1 + t2 - m)


def _count_sequences(length: int, allowed: int, required: int) -> int:
    """The sequences over `allowed` symbols in which each of `required` given ones occurs.

    They are counted by inclusion and exclusion, over the required symbols that are missing.
    """
    return sum(
        (-1) ** missing * comb(required, missing) * (allowed - missing) ** length
        for missing in range(required + 1)
    )


@dataclass(frozen=True)
class Ensemble:
    """The random codes of M independent words, and the property that is wanted of them.

    Attributes:
        size: The number of words, M.
        t: The largest coalition.
        q: The size of the alphabet. If it is above 2, symbols are uniform.
        p: The probability that a binary symbol is 1.
        list_size: The most words, L, that a descendant may cover.
        separable: Whether descendants must also differ, which makes a t-HLD a t-SCLD.
    """

    size: int
    t: int
    q: int
    p: float
    list_size: int
    separable: bool

    def log_bad_sets(self, n: int) -> float:
        """The log of a bound on the expected number of bad sets at length n.

        By Markov's inequality it also bounds the probability that there is any.
        """
        terms = [-np.inf]
        if self.separable:
            log_counts, log_agreements = self._separability_terms
            terms.extend(log_counts + n * log_agreements)
        if self.list_size < self.size:
            log_counts, log_moments = self._list_size_terms
            terms.append(np.min(log_counts + n * log_moments))
            log_repeated_words = log_comb(self.size, 2) + n * log(self._cover_probability(1, 1))
            terms.append(log_repeated_words)
        return float(np.logaddexp.reduce(terms))

    def length(self, bad_sets: float) -> int:
        """The shortest n at which that bound is at most `bad_sets`, by doubling and bisection."""

        def too_short(n: int) -> bool:
            return self.log_bad_sets(n) > log(bad_sets)

        low = 0
        high = 1
        while too_short(high) and high < _MAX_LENGTH:
            low = high
            high *= 2
        while high - low > 1:
            middle = (low + high) // 2
            if too_short(middle):
                low = middle
            else:
                high = middle
        return high

    @cached_property
    def _separability_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """For each shape of a pair of coalitions: the logs of their number and their agreement."""
        shapes = pair_shapes(self.t)
        log_counts = np.array([self._log_pair_count(*shape) for shape in shapes])
        if self.q == 2:
            t1, t2, m = np.transpose(shapes)
            return log_counts, np.log(binary_agreement(t1, t2, m, self.p))
        return log_counts, np.log([uniform_agreement(*shape, self.q) for shape in shapes])

    def _log_pair_count(self, t1: int, t2: int, m: int) -> float:
        ordered = log_comb(self.size, t2) + log_comb(t2, m) + log_comb(self.size - t2, t1 - m)
        orderings = 2 if t1 == t2 else 1
        return ordered - log(orderings)

    @cached_property
    def _list_size_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """For each order s, the two logs in a bound on the coalitions that cover too many words.

        A coalition is bad if it covers X >= x = L - t + 1 innocents, and by Markov's inequality

            P(X >= x) <= E[C(X, s)] / C(x, s),   with E[C(X, s)] = C(M - t, s) c_s^n.

        c_s is the probability that t words cover s others at one position. The second array holds
        log c_s, and the first the log of all other factors, times the C(M, t) coalitions.
        """
        too_many = self.list_size - self.t + 1
        log_coalitions = log_comb(self.size, self.t)
        log_counts = []
        probabilities = []
        for s in range(1, min(too_many, _MAX_MOMENT_ORDER) + 1):
            log_innocent_sets = log_comb(self.size - self.t, s)
            log_counts.append(log_coalitions + log_innocent_sets - log_comb(too_many, s))
            probabilities.append(max(self._cover_probability(self.t, s), 1e-300))
        return np.array(log_counts), np.log(probabilities)

    def _cover_probability(self, t: int, s: int) -> float:
        """The probability that t words cover s others at one position."""
        p = self.p
        q = self.q
        if q == 2:
            misses_a_zero = p**t * (1 - p**s)
            misses_a_one = (1 - p) ** t * (1 - (1 - p) ** s)
            return 1 - misses_a_zero - misses_a_one
        terms = []
        for k in range(1, min(t, q) + 1):
            holds_k_symbols = comb(q, k) * _count_sequences(t, k, k) / q**t
            terms.append(holds_k_symbols * (k / q) ** s)
        return sum(terms)
