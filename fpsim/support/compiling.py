"""Compiles numeric loops, and keeps the result on disk wherever that is possible."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numba

compiled_inner = numba.njit(nogil=True)  # for a loop that only other compiled loops call


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator that compiles a loop with numba. Without a usable cache it compiles anew."""
    try:
        loop = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # neither the install nor a home can be written
        return compiled_inner(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal loop
        try:
            return loop(*arguments)
        except OSError:  # the cache could not be written or read; a loop itself opens no file
            loop = compiled_inner(function)
            return loop(*arguments)

    return call
