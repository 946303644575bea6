"""Finite fields, with elements as integers: the base-p digits are a polynomial's coefficients.

Stored campaigns fix each field's modulus: the primitive polynomial that is smallest as such
an integer.
"""

from functools import cache
from itertools import count

import numpy as np

from fpsim.errors import require

MAX_ORDER = 2**16


def prime_factors(number: int) -> list[int]:
    factors, divisor = [], 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            factors.append(divisor)
            while number % divisor == 0:
                number //= divisor
        divisor += 1
    return [*factors, number] if number > 1 else factors


def next_prime_power(least: int) -> int:
    return next(q for q in count(max(least, 2)) if len(prime_factors(q)) == 1)


def digits(numbers: np.ndarray, base: int, length: int) -> np.ndarray:
    """One row of digits for each number, least significant first."""
    return numbers[:, None] // base ** np.arange(length, dtype=np.int64) % base


class Field:
    """GF(q) on arrays, by logarithm tables.

    >>> int(field(4).multiply(np.array(2), np.array(3)))
    1
    """

    def __init__(self, q: int) -> None:
        require(2 <= q <= MAX_ORDER, f"a field's order must be 2 to {MAX_ORDER:,}, not {q}")
        require(len(prime_factors(q)) == 1, f"{q} is no prime power; try {next_prime_power(q)}")
        self.q, self.p = q, prime_factors(q)[0]
        self.places = [self.p**i for i in range(q.bit_length()) if self.p**i < q]
        self.modulus, powers = next(
            (q + tail, cycle) for tail in range(1, q) if len(cycle := self._powers(tail)) == q - 1
        )
        self.exp = np.array(powers * 2)
        self.log = np.zeros(q, np.int64)
        self.log[powers] = np.arange(q - 1)

    def _powers(self, tail: int) -> list[int]:
        """1, x, x^2, ... modulo x^k + tail, until they return to 1."""
        if tail % self.p == 0:
            return []
        elements = np.arange(self.q)
        top, rest = np.divmod(elements, self.places[-1])
        carried = sum(-top * (tail // place % self.p) % self.p * place for place in self.places)
        times_x = self.add(rest * self.p, np.asarray(carried)).tolist()
        powers = [1]
        while times_x[powers[-1]] != 1:
            powers.append(times_x[powers[-1]])
        return powers

    def add(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if self.p == 2:
            return a ^ b
        return np.asarray(sum((a // place + b // place) % self.p * place for place in self.places))

    def negate(self, a: np.ndarray) -> np.ndarray:
        return self.multiply(a, np.array(self.p - 1))

    def multiply(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.where((a == 0) | (b == 0), 0, self.exp[self.log[a] + self.log[b]])

    def divide(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.multiply(a, self.exp[self.q - 1 - self.log[b]])

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Each row's polynomial (constant term first) at each point."""
        values = np.zeros((len(coefficients), len(points)), np.int64)
        for column in coefficients.T[::-1]:
            values = self.add(self.multiply(values, points), column[:, None])
        return values

    def interpolate(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The inverse of `evaluate`, by Newton's divided differences."""
        table, k = values.astype(np.int64), len(points)
        for step in range(1, k):
            rise = self.add(table[:, step:], self.negate(table[:, step - 1 : -1]))
            table[:, step:] = self.divide(
                rise, self.add(points[step:], self.negate(points[:-step]))
            )
        for step in range(k - 2, -1, -1):
            shifted = self.multiply(table[:, step + 1 :], self.negate(points[step]))
            table[:, step:-1] = self.add(table[:, step:-1], shifted)
        return table


field = cache(Field)


class BinaryField:
    """GF(2^l) on Python integers, with no tables, so that l can be large."""

    def __init__(self, l: int) -> None:
        require(2 <= l <= 60, f"l must be 2 to 60, not {l}")
        self.l, self.order = l, 2**l - 1
        self._cofactors = [self.order // prime for prime in prime_factors(self.order)]
        self.modulus = 2**l + 1
        while not self._is_primitive(2):
            self.modulus += 2
        # The trace is linear, so nothing below the first power of x with trace 1 has it.
        start = next(2**i for i in range(l) if self.trace(2**i))
        self.omega = next(a for a in count(start) if self.trace(a) and self._is_primitive(a))

    def _is_primitive(self, a: int) -> bool:
        return self.power(a, self.order) == 1 and all(
            self.power(a, e) != 1 for e in self._cofactors
        )

    def multiply(self, a: int, b: int) -> int:
        product = 0
        while b:
            product ^= a * (b & 1)
            a, b = a << 1, b >> 1
            a ^= self.modulus * (a >> self.l)
        return product

    def power(self, a: int, exponent: int) -> int:
        result = 1
        for bit in bin(exponent)[2:]:
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, a)
        return result

    def divide(self, a: int, b: int) -> int:
        return self.multiply(a, self.power(b, self.order - 1))

    def conjugates(self, a: int) -> list[int]:
        """a^(2^i) for i from 0 to l - 1."""
        powers = [a]
        while len(powers) < self.l:
            powers.append(self.multiply(powers[-1], powers[-1]))
        return powers

    def trace(self, a: int) -> int:
        return int(np.bitwise_xor.reduce(self.conjugates(a)))


binary_field = cache(BinaryField)
