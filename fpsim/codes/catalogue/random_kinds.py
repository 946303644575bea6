"""The paper's random codes: `scld` (or `random`), `hld`, `separable` and `frameproof`."""

from collections.abc import Callable
from typing import Literal

from fpsim.codes.base import Code, Request
from fpsim.codes.building import register_code
from fpsim.codes.expurgation import random_code
from fpsim.errors import require, warn


def _random_kind(
    separable: bool, fixed_list_size: Literal["M", "t"] | None = None
) -> Callable[..., Code]:
    """The construction of one kind. By Lemma 1, separable means L = M and frameproof L = t."""

    def construct(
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
        if fixed_list_size:
            require(
                list_size is None and alpha is None,
                "this code fixes its list size; use scld to set one",
            )
            list_size = max(users, t) if fixed_list_size == "M" else t
        elif list_size is None:
            list_size = _list_size_from_alpha(users, t, alpha)
        else:
            require(alpha is None, "give list_size or alpha, not both")
        return random_code(
            request.key,
            users,
            t,
            list_size,
            separable=separable and list_size > t,  # a frameproof code is separable anyway
            q=q,
            bias=bias,
            length=length,
            failure=failure,
            shortest=shortest,
        )

    return construct


def _list_size_from_alpha(users: int, t: int, alpha: float | None) -> int:
    """L = M^alpha, and at least t + 1. The default alpha, 1/t, lets Algorithm 1 run in O(nM)."""
    require(alpha is None or 0 < alpha <= 1, "alpha must be above 0 and at most 1")
    exponent = alpha or 1 / t
    asked = int(users**exponent + 1e-9)  # an exact power must not be rounded down
    if alpha and asked <= t:
        warn(f"alpha = {alpha:g} gives a list of {asked}, too short for t; {t + 1} was used")
    return max(t + 1, asked)


register_code("scld")(_random_kind(separable=True))
register_code("random")(_random_kind(separable=True))
register_code("hld")(_random_kind(separable=False))
register_code("separable")(_random_kind(separable=True, fixed_list_size="M"))
register_code("frameproof")(_random_kind(separable=False, fixed_list_size="t"))
