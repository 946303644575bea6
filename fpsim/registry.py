"""Named plug points: codes, collusions, processing steps and tracers."""

from collections.abc import Callable
from typing import TypeVar

from fpsim.errors import unknown

T = TypeVar("T")


class Registry(dict[str, T]):
    """A dict whose missing names are input errors."""

    def __init__(self, what: str) -> None:
        super().__init__()
        self.what = what

    def __missing__(self, name: str) -> T:
        raise unknown(self.what, name, self)

    def check(self, name: str) -> None:
        """Refuses an unknown name before any work is done."""
        self[name]

    def register(self, name: str) -> Callable[[T], T]:
        """A decorator that makes its function available under `name`."""

        def add(entry: T) -> T:
            self[name] = entry
            return entry

        return add
