"""Finite fields, against the `galois` library."""

from itertools import product

import numpy as np
import pytest

from fpsim.codes.constructions.fields import binary_field, field


@pytest.fixture
def galois():
    return pytest.importorskip("galois")


@pytest.mark.parametrize("q", [4, 8, 9, 25])
def test_fields_agree_with_galois(galois, q):
    ours = field(q)
    prime_field = galois.GF(ours.p, compile="python-calculate")

    def polynomial(number):
        digits = [int(digit) for digit in np.base_repr(number, ours.p)]
        return galois.Poly(digits, field=prime_field)

    modulus = polynomial(ours.modulus)
    for a, b in product(range(q), repeat=2):
        x = polynomial(a)
        y = polynomial(b)
        assert ours.multiply(np.array(a), np.array(b)) == int(x * y % modulus)
        assert ours.add(np.array(a), np.array(b)) == int(x + y)


@pytest.mark.parametrize("l", [5, 8, 32])
def test_binary_fields_use_the_smallest_primitive_polynomial(galois, l):
    assert binary_field(l).modulus == int(galois.primitive_poly(2, l))
