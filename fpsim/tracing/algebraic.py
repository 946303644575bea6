"""Theorem 6 and Algorithm 2 of the paper: tracing Construction 5 without its codebook.

All arithmetic is in GF(2^l), where addition is XOR.
"""

from collections.abc import Iterable
from functools import reduce
from operator import xor

import numpy as np

from fpsim.codes import Code
from fpsim.codes.constructions.cubic import is_cubic
from fpsim.codes.constructions.fields import BinaryField, binary_field
from fpsim.errors import require
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.scld import accuse_if_unique, has_descendant


def trace_algebraic(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Solves for the one or two colluders x and y, whose words are (x, x^3) and (y, y^3).

    The positions that hold both symbols are the bits of u = x + y and v = x^3 + y^3. Then x / u
    solves z^2 + z = 1 + v / u^3. One colluder leaves no such position, and is read off directly.
    Either answer is checked against the evidence, since it may be that no pair made it.

    >>> from fpsim.codes import descendant
    >>> from fpsim.codes.constructions.cubic import Cubic
    >>> code = Cubic(32)
    >>> trace_algebraic(code, descendant([code[5], code[4_000_000_000]]), Settings(2)).users
    [5, 4000000000]
    """
    require(is_cubic(code), "the algebraic tracer needs the cubic code; use scld for this one")
    gf = binary_field(code.n // 2)
    place_values = 2 ** np.arange(gf.l)
    holds_both = evidence.all(axis=1)
    u, v = (holds_both.reshape(2, gf.l) @ place_values).tolist()
    if u:
        k = 1 ^ gf.divide(v, gf.power(u, 3))
        x = gf.multiply(u, solve_quadratic(gf, k))
        users = [x, x ^ u]
    else:
        holds_one = evidence[: gf.l, 1]
        users = [int(holds_one @ place_values)]

    is_coalition = max(users) < code.size and len(users) <= settings.colluders
    if is_coalition and has_descendant(code, users, evidence):
        return accuse_if_unique([users], len(users), settings)
    return accuse_if_unique([], 0, settings)


def solve_quadratic(gf: BinaryField, k: int) -> int:
    """Algorithm 2: a z with z^2 + z = k, for any k of trace 0.

    >>> gf = binary_field(4)
    >>> z = solve_quadratic(gf, 6)
    >>> gf.multiply(z, z) ^ z
    6
    """
    half_trace = _field_sum(gf.conjugates(k)[::2])  # the sum of k^(4^i)
    if gf.l % 2 == 1:
        return half_trace  # Case 1

    if gf.l % 4 == 2:
        z = _field_sum(gf.conjugates(_square_plus_itself(gf, k))[2::4])
        if not half_trace:
            return z  # Case 2
        cube_root_of_unity = gf.power(gf.omega, gf.order // 3)
        return z ^ cube_root_of_unity  # Case 3

    if half_trace:
        return _solve_case_4(gf, k)
    # Case 5. Adding omega to z adds omega^2 + omega to k, which leads back to Case 4.
    shifted_k = k ^ _square_plus_itself(gf, gf.omega)
    return gf.omega ^ _solve_case_4(gf, shifted_k)


def _solve_case_4(gf: BinaryField, k: int) -> int:
    """The solution if 4 divides l, and the half trace of k is 1."""
    l = gf.l
    conjugates = gf.conjugates(k)
    s = 0
    for j in range(1, l // 4):
        for i in range(j, l // 4):
            s ^= gf.multiply(conjugates[2 * i - 1 + l // 2], conjugates[2 * j - 2])
    upper_half_trace = _field_sum(conjugates[l // 2 :: 2])
    return _square_plus_itself(gf, s) ^ gf.multiply(conjugates[-1], 1 ^ upper_half_trace)


def _square_plus_itself(gf: BinaryField, a: int) -> int:
    return gf.multiply(a, a) ^ a


def _field_sum(terms: Iterable[int]) -> int:
    return reduce(xor, terms, 0)
