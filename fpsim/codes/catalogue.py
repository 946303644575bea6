"""Every construction by name, with the parameters that it leaves to choose."""

from collections.abc import Callable
from dataclasses import replace
from math import isqrt

from fpsim.codes.base import Code, Request
from fpsim.codes.building import build, register_code
from fpsim.codes.constructions.baselines import Tardos, and_code
from fpsim.codes.constructions.concatenation import Concatenated, Identity
from fpsim.codes.constructions.cubic import Cubic
from fpsim.codes.constructions.fields import MAX_ORDER, next_prime_power
from fpsim.codes.constructions.frameproof import ReedSolomon, TwoFrameproof
from fpsim.codes.constructions.keyed import KeyedCode, LocatedCode
from fpsim.codes.constructions.packings import packing_code, projective_plane, truncated_plane
from fpsim.codes.expurgation import random_code
from fpsim.codes.storage import load_code
from fpsim.errors import InputError, require, warn
from fpsim.support.registry import parse_spec

LOCATOR_USERS = 2**24  # above this, visiting every user takes too long
KEYED_COORDINATES = 2**15


def _smallest_order(request: Request, size: Callable[[int], int], least: int = 2) -> int:
    """The smallest prime power, from `least`, whose code has enough words."""
    require(least <= MAX_ORDER, "this family has no code that long; use keyed")
    order = next_prime_power(least)
    while size(order) < (request.users or 1):
        require(order < MAX_ORDER, "this family has no code that large; use keyed")
        order = next_prime_power(order + 1)
    return order


def _random_family(separable: bool, fixed_list: str | None) -> Callable[..., Code]:
    def family(
        request: Request,
        q: int = 2,
        list_size: int | None = None,
        alpha: float | None = None,
        bias: float | None = None,
        length: int | None = None,
        failure: float = 1e-6,
        shortest: bool = False,
    ) -> Code:
        users, t = request.sizes()
        given = (list_size is not None) + (alpha is not None)
        require(not (fixed_list and given), "this code fixes its list size; use scld to set one")
        require(given < 2, "give list_size or alpha, not both")
        require(alpha is None or 0 < alpha <= 1, "alpha must be above 0 and at most 1")
        if fixed_list:
            list_size = max(users, t) if fixed_list == "M" else t
        elif list_size is None:
            asked = int(users ** (alpha or 1 / t) + 1e-9)
            list_size = max(t + 1, asked)
            if alpha and asked < list_size:
                warn(
                    f"alpha = {alpha:g} gives a list of {asked}, too short for t; {t + 1} was used"
                )
        return random_code(
            request.key, users, t, list_size, separable=separable and list_size > t, q=q,
            bias=bias, length=length, failure=failure, shortest=shortest,
        )  # fmt: skip

    return family


register_code("scld")(_random_family(separable=True, fixed_list=None))
register_code("random")(_random_family(separable=True, fixed_list=None))
register_code("hld")(_random_family(separable=False, fixed_list=None))
register_code("separable")(_random_family(separable=True, fixed_list="M"))
register_code("frameproof")(_random_family(separable=False, fixed_list="t"))


@register_code("keyed")
def keyed(
    request: Request,
    q: int | None = None,
    positions: int | None = None,
    locator: int | None = None,
    group: int | None = None,
) -> Code:
    users, _ = request.sizes()
    room = min(request.room or KEYED_COORDINATES, KEYED_COORDINATES)
    if q is None:
        q = min(256, max(4, 2 ** (room // max(positions or 96, 1)).bit_length() // 2))
    if positions is None:
        positions = max(16, min(room // max(q, 1), 256))
    if locator is None:
        locator = positions // 4 if users > LOCATOR_USERS else 0
    code: Code
    if locator:
        require(users <= 2**40, "keyed codes go up to 2^40 users")
        group = group or max(min(isqrt(users), 2**12), -(-users // 2**22))
        code = LocatedCode(request.key, users, q, positions, locator, group)
    else:
        code = KeyedCode(request.key, users, q, positions)
    code.parameters = {"q": q, "positions": positions, "locator": locator, "group": group}
    return code


@register_code("plane")
def plane(request: Request, order: int | None = None) -> Code:
    order = order or _smallest_order(request, lambda q: (q + 1) * (q * q + q + 1))
    code = packing_code(projective_plane(order), check=False)
    code.parameters = {"order": order}
    return code


@register_code("truncated-plane")
def truncated(request: Request, order: int | None = None) -> Code:
    order = order or _smallest_order(request, lambda q: q**3 + 2 * q * q)
    code = packing_code(truncated_plane(order), check=False)
    code.parameters = {"order": order}
    return code


@register_code("reed-solomon")
def reed_solomon(request: Request, q: int | None = None, l: int | None = None) -> Code:
    """Left to choose, takes the fewest positions that fit: each is then as strong as can be."""
    t, users = request.colluders or 2, request.users or 1
    if l is not None:
        require(l >= 1, "l must be at least 1")
        return ReedSolomon(q or _smallest_order(request, lambda q: q ** -(-l // t), l), l, t)
    options = []
    for dimension in range(2, 40):
        length = t * (dimension - 1) + 1
        least = max(length, int(users ** (1 / dimension) - 1e-6) + 1)
        order = q or next_prime_power(min(least, MAX_ORDER + 1))
        if length <= order <= MAX_ORDER and order**dimension >= users:
            options.append((max(order * length, min(request.room or 2**13, 2**13)), length, order))
    require(options, f"no Reed-Solomon code with q = {q} serves {users:,} users; raise q")
    _, length, order = min(options)
    return ReedSolomon(order, length, t)


@register_code("fp2")
def two_frameproof(request: Request, l: int = 4, m: int | None = None) -> Code:
    require(4 <= l < 62, f"Construction 4 needs an even l of at least 4, and below 62, not {l}")
    return TwoFrameproof(l, m or _smallest_order(request, lambda m: 2 * m**l - m ** (l - 1), l + 1))


@register_code("cubic")
def cubic(request: Request, l: int | None = None) -> Code:
    return Cubic(l or max(2, ((request.users or 1) - 1).bit_length()))


@register_code("concatenated")
def concatenated(request: Request, outer: str = "reed-solomon", inner: str = "one-hot") -> Code:
    kind, settings = parse_spec(outer)
    first = build(kind, request, settings)
    kind, settings = parse_spec(inner)
    spelling = Request(first.q, first.colluders, request.key.derive("inner"))
    second = build(kind, spelling, settings)
    code = Concatenated(first, second)
    if first.parameters is not None and second.parameters is not None:
        code.parameters = {"outer": _spec(first), "inner": _spec(second)}
    return code


def _spec(code: Code) -> str:
    settings = [f"{k}={v}" for k, v in (code.parameters or {}).items() if v is not None]
    return f"{code.kind}:{','.join(settings)}"


def _register_corollary(name: str, packing: Callable[..., Code]) -> None:
    """The four families after Construction 4: either plane, in Construction 3 or 4."""

    def join(outer: Code, inner: Code) -> Code:
        code = Concatenated(outer, inner)
        code.parameters = (outer.parameters or {}) | (inner.parameters or {})
        return code

    @register_code(f"{name}-rs")
    def in_reed_solomon(
        request: Request, order: int | None = None, l: int = 3, q: int | None = None
    ) -> Code:
        outer = packing(request, order)
        return join(outer, reed_solomon(replace(request, users=outer.q, colluders=2), q, l))

    @register_code(f"{name}-fp2")
    def in_two_frameproof(
        request: Request, order: int | None = None, l: int = 4, m: int | None = None
    ) -> Code:
        outer = packing(request, order)
        return join(outer, two_frameproof(replace(request, users=outer.q), l, m))


_register_corollary("plane", plane)
_register_corollary("truncated-plane", truncated)


@register_code("one-hot")
@register_code("orthogonal")
def orthogonal(request: Request, length: int | None = None) -> Code:
    length = length or request.sizes()[0]
    require(1 <= length <= 2**20, "orthogonal codes go up to 2^20 users; use keyed")
    code = Identity(length, request.colluders or length)
    code.parameters = {"length": length}
    return code


@register_code("tardos")
def tardos(request: Request, length: int | None = None, cutoff: float | None = None) -> Code:
    users, t = request.sizes()
    length = length or min(request.room or 2**14, 2**14)
    return Tardos(request.key, users, length, cutoff or max(1 / (300 * t), 2**-16))


@register_code("gaussian")
def gaussian(request: Request, length: int | None = None) -> Code:
    length = length or min(request.room or 2**14, 2**14)
    code = KeyedCode(request.key, request.sizes()[0], 32, length)
    code.modulation, code.parameters = "gaussian", {"length": length}
    return code


@register_code("and-acc")
def and_acc(request: Request, order: int | None = None) -> Code:
    least = (request.colluders or 3) + 1
    return and_code(order or _smallest_order(request, lambda k: k * k + k, least))


@register_code("file")
def from_file(request: Request, file: str | None = None) -> Code:
    require(file, "the file code needs file=PATH")
    code = load_code(str(file))
    code.parameters = None  # the file may change or vanish, so its words must be stored
    return code


@register_code("auto")
def auto(request: Request) -> Code:
    """The keyed code, unless the tracer reads hard evidence."""
    if not request.hard:
        code = build("keyed", request, {})
        code.reason = "it bounds false accusation for any coalition and any attack"
        return code
    users, t = request.sizes()
    reasons = {
        "reed-solomon": "hard evidence needs strong coordinates, and it has the fewest ones",
        "cubic": "Reed-Solomon does not fit the host, and this is the shortest code for t = 2",
        "scld": "Reed-Solomon does not fit the host, and a random SCLD is shorter",
    }
    needs = []
    for kind, reason in reasons.items():
        try:
            code = build(kind, request, {})
        except InputError:
            continue
        needs.append(code.n * (code.q if code.q > 2 else 1))
        if needs[-1] <= (request.room or needs[-1]):
            code.reason = reason
            return code
    raise InputError(
        f"the host is too small: it holds a code of length {request.room or 0:,}, "
        f"and M = {users:,} at t = {t} needs {min(needs, default=0):,}; "
        "use a larger host, or fewer users or colluders"
    )
