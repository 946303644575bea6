"""The kinds whose properties are proved: the paper's constructions, and two baselines.

A size that is left out is the smallest that gives every user a word.
"""

from collections.abc import Callable
from dataclasses import replace

from fpsim.codes.base import Code, Request
from fpsim.codes.building import register_code
from fpsim.codes.constructions.baselines import and_code
from fpsim.codes.constructions.concatenation import Concatenated, Identity
from fpsim.codes.constructions.cubic import Cubic
from fpsim.codes.constructions.fields import MAX_ORDER, MIN_BINARY_DEGREE, next_prime_power
from fpsim.codes.constructions.frameproof import ReedSolomon, TwoFrameproof
from fpsim.codes.constructions.packings import packing_code, projective_plane, truncated_plane
from fpsim.errors import require

# Chosen limits on the search for a Reed-Solomon code.
_DIMENSIONS = range(2, 40)
_MAX_COORDINATES = 2**13  # the basis signals that it may take without counting as too long


def _smallest_order(request: Request, size_at: Callable[[int], int], least: int = 2) -> int:
    """The smallest prime power, from `least`, at which the code has a word for every user."""
    require(least <= MAX_ORDER, "this family has no code that long; use keyed")
    order = next_prime_power(least)
    while size_at(order) < (request.users or 1):
        require(order < MAX_ORDER, "this family has no code that large; use keyed")
        order = next_prime_power(order + 1)
    return order


@register_code("plane")
def plane_code(request: Request, order: int | None = None) -> Code:
    """Construction 1, from a projective plane."""
    order = order or _smallest_order(request, lambda q: (q + 1) * (q * q + q + 1))
    code = packing_code(projective_plane(order), check=False)
    code.parameters = {"order": order}
    return code


@register_code("truncated-plane")
def truncated_plane_code(request: Request, order: int | None = None) -> Code:
    """Construction 1, from a projective plane without one line and one point."""
    order = order or _smallest_order(request, lambda q: q**3 + 2 * q * q)
    code = packing_code(truncated_plane(order), check=False)
    code.parameters = {"order": order}
    return code


@register_code("reed-solomon")
def reed_solomon(request: Request, q: int | None = None, l: int | None = None) -> Code:
    """Construction 3, of length l over GF(q)."""
    t = request.colluders or 2
    if l is None:
        return _shortest_reed_solomon(request, t, q)
    require(l >= 1, "l must be at least 1")
    dimension = -(-l // t)
    q = q or _smallest_order(request, lambda order: order**dimension, least=l)
    return ReedSolomon(q, l, t)


def _shortest_reed_solomon(request: Request, t: int, q: int | None) -> Code:
    """The code with the fewest positions that fits the room: each is then as strong as can be.

    If none fits, it is the one that takes the fewest coordinates.
    """
    users = request.users or 1
    room = min(request.room or _MAX_COORDINATES, _MAX_COORDINATES)
    options = []
    for dimension in _DIMENSIONS:
        length = t * (dimension - 1) + 1  # the least l with ceil(l / t) = dimension
        root_of_users = int(users ** (1 / dimension) - 1e-6) + 1  # rounded up
        least_order = max(length, root_of_users)
        order = q or next_prime_power(min(least_order, MAX_ORDER + 1))
        if length <= order <= MAX_ORDER and order**dimension >= users:
            cost = max(order * length, room)  # all that fit are equal in this
            options.append((cost, length, order))
    require(options, f"no Reed-Solomon code with q = {q} serves {users:,} users; raise q")
    _, length, order = min(options)
    return ReedSolomon(order, length, t)


@register_code("fp2")
def two_frameproof(request: Request, l: int = 4, m: int | None = None) -> Code:
    """Construction 4, of length l over pairs from GF(m)."""
    require(4 <= l < 62, f"Construction 4 needs an even l of at least 4, and below 62, not {l}")
    m = m or _smallest_order(request, lambda order: 2 * order**l - order ** (l - 1), least=l + 1)
    return TwoFrameproof(l, m)


@register_code("cubic")
def cubic(request: Request, l: int | None = None) -> Code:
    """Construction 5, over GF(2^l)."""
    last_user = (request.users or 1) - 1
    return Cubic(l or max(MIN_BINARY_DEGREE, last_user.bit_length()))


def _register_concatenated_planes(name: str, build_plane: Callable[..., Code]) -> None:
    """The corollary after Construction 4: a plane, with Construction 3 or 4 as the inner code."""

    @register_code(f"{name}-rs")
    def with_reed_solomon(
        request: Request, order: int | None = None, l: int = 3, q: int | None = None
    ) -> Code:
        outer = build_plane(request, order)
        inner = reed_solomon(replace(request, users=outer.q, colluders=2), q, l)
        return _concatenate(outer, inner)

    @register_code(f"{name}-fp2")
    def with_two_frameproof(
        request: Request, order: int | None = None, l: int = 4, m: int | None = None
    ) -> Code:
        outer = build_plane(request, order)
        inner = two_frameproof(replace(request, users=outer.q), l, m)
        return _concatenate(outer, inner)


def _concatenate(outer: Code, inner: Code) -> Code:
    code = Concatenated(outer, inner)
    code.parameters = (outer.parameters or {}) | (inner.parameters or {})
    return code


_register_concatenated_planes("plane", plane_code)
_register_concatenated_planes("truncated-plane", truncated_plane_code)


@register_code("one-hot")
@register_code("orthogonal")
def orthogonal(request: Request, length: int | None = None) -> Code:
    """Orthogonal fingerprints: one basis signal for each user."""
    if not length:
        length, _ = request.sizes()
    require(1 <= length <= 2**20, "orthogonal codes go up to 2^20 users; use keyed")
    code = Identity(length, request.colluders or length)
    code.parameters = {"length": length}
    return code


@register_code("and-acc")
def and_acc(request: Request, order: int | None = None) -> Code:
    """The AND anti-collusion code. One of order k resists k - 1 colluders."""
    t = request.colluders or 3
    order = order or _smallest_order(request, lambda k: k * k + k, least=t + 1)
    return and_code(order)
