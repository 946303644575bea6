"""Finite fields. An element is an integer, whose base-p digits are a polynomial's coefficients.

Stored campaigns depend on this numbering, and on each field's modulus: the monic primitive
polynomial that is smallest as such an integer. No change may alter either.
"""

from functools import cache
from itertools import count

import numpy as np

from fpsim.errors import require

MAX_ORDER = 2**16  # of a field with logarithm tables
MIN_BINARY_DEGREE = 2  # the least l of GF(2^l)
MAX_BINARY_DEGREE = 60  # its elements number users, so they must fit numpy's integers


def prime_factors(number: int) -> list[int]:
    """The distinct primes that divide a number, in rising order, by trial division."""
    factors = []
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            factors.append(divisor)
            while number % divisor == 0:
                number //= divisor
        divisor += 1
    if number > 1:
        factors.append(number)
    return factors


def is_prime_power(number: int) -> bool:
    return len(prime_factors(number)) == 1


def next_prime_power(least: int) -> int:
    """The smallest prime power that is at least `least`."""
    return next(q for q in count(max(least, 2)) if is_prime_power(q))


def digits(numbers: np.ndarray, base: int, length: int) -> np.ndarray:
    """One row of `length` digits for each number, least significant first."""
    place_values = base ** np.arange(length, dtype=np.int64)
    return numbers[:, None] // place_values % base


class Field:
    """GF(q) for q = p^k, with arithmetic on arrays by logarithm tables.

    Attributes:
        q: The number of elements.
        p: The characteristic.
        modulus: The primitive polynomial, as an integer.
        exp: The powers of x, twice over, so that a sum of two logarithms needs no reduction.
        log: The logarithm of each non-zero element to the base x.

    >>> int(field(4).multiply(np.array(2), np.array(3)))
    1
    """

    def __init__(self, q: int) -> None:
        require(2 <= q <= MAX_ORDER, f"a field's order must be 2 to {MAX_ORDER:,}, not {q}")
        require(is_prime_power(q), f"{q} is no prime power; try {next_prime_power(q)}")
        self.q = q
        self.p = prime_factors(q)[0]
        self._place_values = [self.p**i for i in range(q.bit_length()) if self.p**i < q]

        for lower_terms in range(1, q):
            powers = self._powers_of_x(lower_terms)
            if len(powers) == q - 1:  # x generates every non-zero element
                break
        self.modulus = q + lower_terms
        self.exp = np.array(powers * 2)
        self.log = np.zeros(q, np.int64)
        self.log[powers] = np.arange(q - 1)

    def _powers_of_x(self, lower_terms: int) -> list[int]:
        """1, x, x^2, ... modulo the polynomial x^k + `lower_terms`, until they return to 1."""
        p = self.p
        if lower_terms % p == 0:  # x divides the polynomial, so they never return
            return []
        # Multiplying by x shifts the digits up. The leading digit overflows to x^k = -lower_terms.
        leading_digits, other_digits = np.divmod(np.arange(self.q), self._place_values[-1])
        overflow = np.zeros_like(leading_digits)
        for place in self._place_values:
            coefficient = lower_terms // place % p
            overflow += (-leading_digits * coefficient) % p * place
        times_x = self.add(other_digits * p, overflow).tolist()

        powers = [1]
        while times_x[powers[-1]] != 1:
            powers.append(times_x[powers[-1]])
        return powers

    def add(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Adds digit by digit, modulo p."""
        if self.p == 2:
            return a ^ b
        terms = ((a // place + b // place) % self.p * place for place in self._place_values)
        return np.asarray(sum(terms))

    def negate(self, a: np.ndarray) -> np.ndarray:
        return self.multiply(a, np.array(self.p - 1))

    def subtract(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.add(a, self.negate(b))

    def multiply(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.where((a == 0) | (b == 0), 0, self.exp[self.log[a] + self.log[b]])

    def divide(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        inverse = self.exp[self.q - 1 - self.log[b]]
        return self.multiply(a, inverse)

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Evaluates polynomials by Horner's rule, and gives polynomials x points.

        Each row of `coefficients` is one polynomial, with its constant term first.
        """
        values = np.zeros((len(coefficients), len(points)), np.int64)
        for column in coefficients.T[::-1]:
            values = self.add(self.multiply(values, points), column[:, None])
        return values

    def interpolate(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The inverse of `evaluate`: the polynomial through each row of values at k points."""
        k = len(points)
        table = values.astype(np.int64)
        for step in range(1, k):  # Newton's divided differences
            rise = self.subtract(table[:, step:], table[:, step - 1 : -1])
            run = self.subtract(points[step:], points[:-step])
            table[:, step:] = self.divide(rise, run)
        for step in range(k - 2, -1, -1):  # from Newton's form to the powers of x
            shifted = self.multiply(table[:, step + 1 :], self.negate(points[step]))
            table[:, step:-1] = self.add(table[:, step:-1], shifted)
        return table


field = cache(Field)  # each field's tables are built once


class BinaryField:
    """GF(2^l) on Python integers. It has no tables, so that l can be large. Addition is XOR.

    Attributes:
        l: The degree.
        order: The number of non-zero elements, 2^l - 1.
        modulus: The primitive polynomial, as an integer.
        omega: The smallest primitive element whose trace is 1, which Algorithm 2 needs.
    """

    def __init__(self, l: int) -> None:
        require(
            MIN_BINARY_DEGREE <= l <= MAX_BINARY_DEGREE,
            f"l must be {MIN_BINARY_DEGREE} to {MAX_BINARY_DEGREE}, not {l}",
        )
        self.l = l
        self.order = 2**l - 1
        self._cofactors = [self.order // prime for prime in prime_factors(self.order)]

        x = 0b10
        self.modulus = 2**l + 1
        while not self._is_primitive(x):
            self.modulus += 2  # the constant term must be 1

        # The trace is linear, so no element below the first power of x with trace 1 has it.
        start = next(2**i for i in range(l) if self.trace(2**i))
        self.omega = next(a for a in count(start) if self.trace(a) and self._is_primitive(a))

    def _is_primitive(self, a: int) -> bool:
        """Whether the powers of `a` run through all non-zero elements."""
        if self.power(a, self.order) != 1:
            return False
        return all(self.power(a, cofactor) != 1 for cofactor in self._cofactors)

    def multiply(self, a: int, b: int) -> int:
        """Multiplies by shifting and adding, and reduces after each shift."""
        product = 0
        while b:
            if b & 1:
                product ^= a
            b >>= 1
            a <<= 1
            if a >> self.l:
                a ^= self.modulus
        return product

    def power(self, a: int, exponent: int) -> int:
        """Raises to a power by repeated squaring."""
        result = 1
        for bit in f"{exponent:b}":
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, a)
        return result

    def divide(self, a: int, b: int) -> int:
        inverse = self.power(b, self.order - 1)
        return self.multiply(a, inverse)

    def conjugates(self, a: int) -> list[int]:
        """a^(2^i) for i from 0 to l - 1."""
        powers = [a]
        while len(powers) < self.l:
            powers.append(self.multiply(powers[-1], powers[-1]))
        return powers

    def trace(self, a: int) -> int:
        """The field trace: the sum of the conjugates, which is 0 or 1."""
        return int(np.bitwise_xor.reduce(self.conjugates(a)))


binary_field = cache(BinaryField)  # each modulus is sought once
