"""The kinds whose words are drawn under a key, and so carry the bound on false accusation."""

from math import ceil, isqrt, log, sqrt

from fpsim.codes.base import SEGMENTS_KIND, Code, Request
from fpsim.codes.building import register_code
from fpsim.codes.constructions.baselines import Tardos
from fpsim.codes.constructions.bias_based import DirichletTardos, Nuida
from fpsim.codes.constructions.boneh_shaw import BonehShaw, ConcatenatedBonehShaw
from fpsim.codes.constructions.keyed import KeyedCode, LocatedCode
from fpsim.errors import require

# The defaults of the keyed code, which are chosen.
_MAX_COORDINATES = 2**15  # the basis signals that it takes, if the host has room
_MIN_ALPHABET = 4
_MAX_ALPHABET = 256  # the most symbols that a draw of one byte can give
_MIN_POSITIONS = 16
_WANTED_POSITIONS = 96  # the alphabet is the largest that leaves room for this many
_MAX_POSITIONS = 256
_MAX_USERS_WITHOUT_LOCATOR = 2**24  # above this, scoring every user takes too long
_USUAL_GROUP_SIZE = 2**12
_MAX_GROUPS = 2**22  # groups grow beyond their usual size, to keep to this number

_MAX_BASELINE_LENGTH = 2**14  # of a Tardos or Gaussian code, by default
_GAUSSIAN_LEVELS = 32  # stored campaigns rebuild the code with this number too
_JEFFREYS_CONCENTRATION = 0.5  # which is best for large coalitions (Huang and Moulin, 2012)
_MAX_BONEH_SHAW_LENGTH = 2**24  # a chosen limit on memory

# The defaults of the code for segments. Its biases were chosen by simulation, for q up to 16 and t
# up to 20, to keep short both one leaker's length and the longest under the usual strategies.
_USUAL_SEGMENTS = 7200  # a film of two hours
_SEGMENTS_CONCENTRATION = 0.1  # so that most positions favour one symbol
_MOST_UNIFORM_SHARE = 0.999  # of a bias: Dirichlet biases cannot be wholly uniform


@register_code("keyed")
def keyed(
    request: Request,
    q: int | None = None,
    positions: int | None = None,
    locator: int | None = None,
    group: int | None = None,
) -> Code:
    """The default code. Its `positions` one-hot symbols take `positions` x q basis signals.

    For very many users, the first `locator` positions are shared by each `group` of users.
    """
    users, _ = request.sizes()
    room = min(request.room or _MAX_COORDINATES, _MAX_COORDINATES)
    if q is None:
        q = _largest_alphabet(room, positions or _WANTED_POSITIONS)
    if positions is None:
        positions_that_fit = room // max(q, 1)
        positions = max(_MIN_POSITIONS, min(positions_that_fit, _MAX_POSITIONS))
    if locator is None:
        locator = positions // 4 if users > _MAX_USERS_WITHOUT_LOCATOR else 0

    code: Code
    if locator:
        require(users <= 2**40, "keyed codes go up to 2^40 users")
        group = group or _group_size(users)
        code = LocatedCode(request.key, users, q, positions, locator, group)
    else:
        code = KeyedCode(request.key, users, q, positions)
    code.parameters = {"q": q, "positions": positions, "locator": locator, "group": group}
    return code


def _largest_alphabet(room: int, positions: int) -> int:
    """The largest power of 2, within the limits, with which that many positions fit the room."""
    coordinates_each = room // max(positions, 1)
    power_of_two = 2 ** coordinates_each.bit_length() // 2
    return min(_MAX_ALPHABET, max(_MIN_ALPHABET, power_of_two))


def _group_size(users: int) -> int:
    usual_size = min(isqrt(users), _USUAL_GROUP_SIZE)
    least_size = -(-users // _MAX_GROUPS)
    return max(usual_size, least_size)


@register_code("tardos")
def tardos(
    request: Request,
    length: int | None = None,
    cutoff: float | None = None,
    q: int = 2,
    concentration: float | None = None,
) -> Code:
    """Tardos's code. With a larger q or a concentration, it has Dirichlet biases.

    The default cutoff is his, 1 / (300 t), as far as 16-bit draws and the alphabet allow.
    """
    users, t = request.sizes()
    if q == 2 and concentration is None:
        length = length or _baseline_length(request)
        return Tardos(request.key, users, length, cutoff or max(1 / (300 * t), 2**-16))
    require(q >= 2, "q must be at least 2")
    coordinates_each = q if q > 2 else 1  # a larger alphabet is sent one-hot
    length = length or max(_baseline_length(request) // coordinates_each, 1)
    cutoff = cutoff or max(1 / (150 * q * t), 2**-15)
    if concentration is None:
        concentration = _JEFFREYS_CONCENTRATION
    return DirichletTardos(request.key, users, length, q, concentration, cutoff)


@register_code(SEGMENTS_KIND)
def segments(request: Request, q: int = 2, length: int | None = None) -> Code:
    """Tardos's code for `length` segments in q variants, with biases that suit t colluders.

    A share sqrt(q) / t of each bias is uniform, up to nearly all, and the rest is drawn. A uniform
    law tells the most about a few colluders, but those who hold every variant can hide in it.
    """
    users, t = request.sizes()
    require(q >= 2, "q must be at least 2")
    length = length or min(request.room or _USUAL_SEGMENTS, _USUAL_SEGMENTS)
    uniform_share = 1.0 if t <= 2 else sqrt(q) / t
    cutoff = max(min(uniform_share, _MOST_UNIFORM_SHARE) / q, 2**-15)
    code = DirichletTardos(request.key, users, length, q, _SEGMENTS_CONCENTRATION, cutoff)
    code.parameters = {"q": q, "length": length}
    return code


@register_code("nuida")
def nuida(request: Request, length: int | None = None) -> Code:
    """Tardos's code with Nuida's discrete biases for t colluders."""
    users, t = request.sizes()
    return Nuida(request.key, users, length or _baseline_length(request), t)


@register_code("boneh-shaw")
def boneh_shaw(
    request: Request,
    length: int | None = None,
    symbols: int | None = None,
    positions: int | None = None,
    error: float = 1e-3,
) -> Code:
    """Boneh and Shaw's code: `positions` outer symbols, over an inner code of `symbols` words.

    The defaults are theirs for this probability of `error`. With as many symbols as users, it is
    the inner code alone, which has no bound. Blocks are shortened to fit the `length` or the host.
    """
    users, t = request.sizes()
    require(0 < error < 1, "error is a probability; give a value between 0 and 1")
    symbols = symbols or min(2 * t, users)
    require(
        2 <= symbols <= users, "this code needs at least 2 symbols, and at most one for each user"
    )
    is_inner_alone = symbols == users and positions is None
    if is_inner_alone:
        outer_length = 1
        repeats = ceil(2 * symbols**2 * log(2 * symbols / error))
    else:
        outer_length = positions or ceil(2 * t * log(2 * users / error))
        require(outer_length >= 1, "positions must be at least 1")
        repeats = ceil(2 * symbols**2 * log(4 * symbols * outer_length / error))

    block_count = outer_length * (symbols - 1)
    if length:
        repeats = length // block_count
    elif request.room:
        repeats = min(repeats, request.room // block_count)
    require(repeats >= 1, f"this code needs a length of at least {block_count:,}; raise it")
    require(
        repeats * block_count <= _MAX_BONEH_SHAW_LENGTH,
        f"this code would have {repeats * block_count:,} bits; give a shorter length",
    )
    code: Code
    if is_inner_alone:
        code = BonehShaw(request.key, users, repeats)
    else:
        code = ConcatenatedBonehShaw(request.key, users, symbols, outer_length, repeats)
        positions = outer_length
    code.parameters = {"length": code.n, "symbols": symbols, "positions": positions}
    return code


@register_code("gaussian")
def gaussian(request: Request, length: int | None = None) -> Code:
    """Independent Gaussian fingerprints: a keyed code whose symbols are normal quantiles."""
    users, _ = request.sizes()
    length = length or _baseline_length(request)
    code = KeyedCode(request.key, users, _GAUSSIAN_LEVELS, length)
    code.modulation = "gaussian"
    code.parameters = {"length": length}
    return code


def _baseline_length(request: Request) -> int:
    return min(request.room or _MAX_BASELINE_LENGTH, _MAX_BASELINE_LENGTH)
