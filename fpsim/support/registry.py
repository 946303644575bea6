"""Named plug points: codes, collusions, processing steps and tracers."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from fpsim.errors import InputError, require, unknown

MAX_NUMBER = 2**62  # what numpy's integers hold, with room to add
T = TypeVar("T")


class Registry(dict[str, T]):
    """Entries by name, in which a missing name is an `InputError` that suggests the nearest one.

    `what` names an entry in messages. If the entries are functions, their first `fixed` arguments
    come from fpsim, and the rest are parameters that a user may set.
    """

    def __init__(self, what: str, fixed: int = 0) -> None:
        super().__init__()
        self.what = what
        self._fixed = fixed

    def __missing__(self, name: str) -> T:
        raise unknown(self.what, name, self)

    def check(self, name: str) -> None:
        """Refuses an unknown name before any work is done."""
        self[name]

    def parameters(self, name: str) -> dict[str, Any]:
        """The types of an entry's parameters."""
        signature = inspect.signature(cast(Callable, self[name]), eval_str=True)
        settable = list(signature.parameters.values())[self._fixed :]
        return {p.name: Any if p.annotation is p.empty else p.annotation for p in settable}

    def checked(
        self, name: str, given: dict[str, Any], also: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """The given parameters in their types. `also` names what a misspelt one may have meant."""
        self.check(name)
        if not given:
            return {}
        from pydantic import TypeAdapter, ValidationError

        types = self.parameters(name)
        checked = {}
        for key, value in given.items():
            if key not in types:
                raise unknown(f"parameter of the {name} {self.what}", key, [*types, *also])
            try:
                checked[key] = TypeAdapter(types[key]).validate_python(value)
            except ValidationError as error:
                raise InputError(f"{key} = {value!r}: {error.errors()[0]['msg'].lower()}") from None
            if isinstance(checked[key], int | float):
                require(
                    abs(checked[key]) < MAX_NUMBER, f"{key} is too large, or no number; lower it"
                )
        return checked

    def register(self, name: str) -> Callable[[T], T]:
        """A decorator that makes its function available under `name`."""

        def add(entry: T) -> T:
            self[name] = entry
            return entry

        return add


def parse_settings(settings: list[str]) -> dict[str, str]:
    """Reads `key=value` words. The paper's M, t and L stand for the longer names."""
    aliases = {"M": "users", "t": "colluders", "L": "list_size"}
    parsed = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        require(equals and value, f"{setting!r} is not a setting; write key=value")
        parsed[aliases.get(name.strip(), name.strip())] = value.strip()
    return parsed


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Reads `KIND` or `KIND:key=value,key=value`."""
    kind, _, rest = spec.partition(":")
    return kind, parse_settings(rest.split(",") if rest else [])
