"""The kinds that carry the bound on false accusation: `keyed`, `tardos` and `gaussian`."""

from math import isqrt

from fpsim.codes.base import Code, Request
from fpsim.codes.building import register_code
from fpsim.codes.constructions.baselines import Tardos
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
def tardos(request: Request, length: int | None = None, cutoff: float | None = None) -> Code:
    """Tardos's code. The default cutoff is his, 1 / (300 t), as far as 16-bit draws allow."""
    users, t = request.sizes()
    length = length or _baseline_length(request)
    cutoff = cutoff or max(1 / (300 * t), 2**-16)
    return Tardos(request.key, users, length, cutoff)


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
