"""The error that means "the input is at fault", and the one that ends a long search."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_CHOICES = 40  # more names than this make no readable line
_MOST_LISTED = 8  # the same for paths, which are longer


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class InputWarning(UserWarning):
    """Something in the input was guessed, skipped or could not be kept."""


def warn(message: str) -> None:
    """Issues an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


def list_some(names: Sequence[str]) -> str:
    """The names with commas, or the first few of them and the number of the rest."""
    listing = ", ".join(names[:_MOST_LISTED])
    rest = len(names) - _MOST_LISTED
    return f"{listing} and {rest} more" if rest > 0 else listing


def require(condition: object, message: str) -> None:
    """Raises an `InputError` unless the condition holds."""
    if not condition:
        raise InputError(message)


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a misspelt name, which suggests the nearest known one."""
    names = sorted(known)
    if near := get_close_matches(name, names, n=1):
        return InputError(f"unknown {what} {name!r}; did you mean {near[0]!r}?")
    if len(names) > _MOST_CHOICES:
        return InputError(f"unknown {what} {name!r}; none of the {len(names):,} is like it")
    remedy = f"choose from {', '.join(names)}" if names else "remove it"
    return InputError(f"unknown {what} {name!r}; {remedy}")


class WorkLimitError(Exception):
    """A search would take more steps than it may. Tracing answers with `inconclusive`."""
