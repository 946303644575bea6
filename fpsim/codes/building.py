"""Builds a code by name.

`catalogue` fills the registry with fpsim's own kinds, and plugins add more.
"""

from collections.abc import Callable
from typing import Any

from fpsim.codes.base import Code, Request
from fpsim.codes.constructions.keyed import BOUNDED
from fpsim.errors import require
from fpsim.keys import Key
from fpsim.support.registry import MAX_NUMBER, Registry

MAX_COLLUDERS = 2**20  # as many as the largest orthogonal code has users

# Each entry takes a `Request`, and then the parameters that a user may set.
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
    request = Request(users, colluders, key or Key.generate(), room)
    return build(kind, request, parameters)


def build(kind: str, request: Request, parameters: dict[str, Any]) -> Code:
    """Checks the request and the parameters, runs the construction, and cuts it down to M words."""
    users = request.users
    colluders = request.colluders
    require(users is None or 1 <= users < MAX_NUMBER, "users must be at least 1, and below 2^62")
    require(
        colluders is None or 1 <= colluders <= MAX_COLLUDERS,
        f"colluders must be at least 1, and at most {MAX_COLLUDERS:,}",
    )
    parameters = CODES.checked(kind, parameters, also=("users", "colluders"))
    construct = CODES[kind]
    code = construct(request, **parameters)
    if kind != "auto":  # which keeps the name of the kind that it chose
        code.kind = kind
    is_plugin = not construct.__module__.startswith("fpsim.")
    if is_plugin:
        code.parameters = parameters  # a plugin's recipe is what it was given
        if code.keyed:
            code.guarantee = BOUNDED

    if users is not None:
        require(users <= code.size, f"{code} has fewer than {users:,} words; enlarge it")
        if users < code.size:
            code = code.first(users)
    if colluders is not None and code.list_size is None:  # else the construction has fixed its t
        code.colluders = colluders
    require(
        (colluders or 0) <= code.colluders,
        f"{kind} is built for {code.colluders} colluders, not {colluders}; lower t or use auto",
    )
    return code
