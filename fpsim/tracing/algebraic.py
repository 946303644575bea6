"""Theorem 6 and Algorithm 2: tracing Construction 5 without its codebook."""

from collections.abc import Iterable
from functools import reduce
from operator import xor

import numpy as np

from fpsim.codes import Code
from fpsim.codes.constructions.cubic import is_cubic
from fpsim.codes.constructions.fields import BinaryField, binary_field
from fpsim.errors import require
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.scld import conclude, explains


def _sum(terms: Iterable[int]) -> int:
    return reduce(xor, terms, 0)


def solve_quadratic(gf: BinaryField, k: int) -> int:
    """Algorithm 2: a z with z^2 + z = k, for any k of trace 0.

    >>> gf = binary_field(4)
    >>> z = solve_quadratic(gf, 6)
    >>> gf.multiply(z, z) ^ z
    6
    """
    l, omega = gf.l, gf.omega
    half_trace = _sum(gf.conjugates(k)[::2])
    if l % 2:
        return half_trace
    if l % 4 == 2:
        z = _sum(gf.conjugates(k ^ gf.multiply(k, k))[2::4])
        return z ^ gf.power(omega, gf.order // 3) if half_trace else z
    if half_trace:
        return _solve_case_4(gf, k)
    return omega ^ _solve_case_4(gf, omega ^ gf.multiply(omega, omega) ^ k)


def _solve_case_4(gf: BinaryField, k: int) -> int:
    l, powers = gf.l, gf.conjugates(k)
    s = _sum(
        gf.multiply(powers[2 * i - 1 + l // 2], powers[2 * j - 2])
        for j in range(1, l // 4)
        for i in range(j, l // 4)
    )
    return s ^ gf.multiply(s, s) ^ gf.multiply(powers[-1], 1 ^ _sum(powers[l // 2 :: 2]))


def trace_algebraic(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """The mixed positions spell u = x + y and v = x^3 + y^3.

    Then x / u solves z^2 + z = 1 + v / u^3. One colluder leaves nothing mixed and is read off.
    Either answer is checked against the evidence, since no pair may have made it.

    >>> from fpsim.codes import descendant
    >>> from fpsim.codes.constructions.cubic import Cubic
    >>> code = Cubic(32)
    >>> trace_algebraic(code, descendant([code[5], code[4_000_000_000]]), Settings(2)).users
    [5, 4000000000]
    """
    require(is_cubic(code), "the algebraic tracer needs the cubic code; use scld for this one")
    gf = binary_field(code.n // 2)
    places = 2 ** np.arange(gf.l)
    u, v = (evidence.all(axis=1).reshape(2, -1) @ places).tolist()
    if u:
        x = gf.multiply(u, solve_quadratic(gf, 1 ^ gf.divide(v, gf.power(u, 3))))
        users = [x, x ^ u]
    else:
        users = [int(evidence[: gf.l, 1] @ places)]
    possible = max(users) < code.size and len(users) <= settings.colluders
    fits = [users] if possible and explains(code, users, evidence) else []
    return conclude(fits, len(users) * len(fits), settings)
