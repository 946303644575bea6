"""Builds a code by name, from checked parameters."""

from collections.abc import Callable
from typing import Any

from fpsim.codes.base import Code, Request
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.errors import require
from fpsim.keys import Key
from fpsim.support.registry import MAX_NUMBER, Registry

MAX_COLLUDERS = 2**20  # as many as the largest orthogonal code has users
CODES: Registry[Callable[..., Code]] = Registry("code", fixed=1)
register_code = CODES.register


def build_code(
    kind: str,
    users: int | None = None,
    colluders: int | None = None,
    key: Key | None = None,
    room: int | None = None,
    **parameters: Any,
) -> Code:
    """Builds a code by name.

    Args:
        kind: The construction, as docs/codes.md lists them.
        users: The number of codewords M.
        colluders: The design size t.
        key: What a random code is drawn from; by default a fresh key.
        room: The most basis signals to plan for.
        **parameters: The construction's own. Those left out are chosen from M and t.

    >>> print(build_code("plane", order=3))
    plane (n = 2, M = 52, q = 13)
    """
    return build(kind, Request(users, colluders, key or Key.generate(), room), parameters)


def build(kind: str, request: Request, parameters: dict[str, Any]) -> Code:
    users, colluders = request.users, request.colluders
    require(users is None or 1 <= users < MAX_NUMBER, "users must be at least 1, and below 2^62")
    require(
        colluders is None or 1 <= colluders <= MAX_COLLUDERS,
        f"colluders must be at least 1, and at most {MAX_COLLUDERS:,}",
    )
    parameters = CODES.checked(kind, parameters, also=("users", "colluders"))
    code = CODES[kind](request, **parameters)
    if kind != "auto":
        code.kind = kind
    if not CODES[kind].__module__.startswith("fpsim."):
        code.parameters = parameters  # a plugin's recipe is what it was given
        code.guarantee = BOUNDED if code.keyed else code.guarantee
    if users is not None:
        require(users <= code.size, f"{code} has fewer than {users:,} words; enlarge it")
        code = code.first(users) if users < code.size else code
    if colluders is not None and code.list_size is None:
        code.colluders = colluders
    require(
        (colluders or 0) <= code.colluders,
        f"{kind} is built for {code.colluders} colluders, not {colluders}; lower t or use auto",
    )
    return code
