"""From a code's stored kind and parameters to its words, with no default and no plugin."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from fpsim.codes.base import Code
from fpsim.codes.constructions.baselines import Tardos, and_code
from fpsim.codes.constructions.concatenation import Concatenated, Identity
from fpsim.codes.constructions.cubic import Cubic
from fpsim.codes.constructions.frameproof import ReedSolomon, TwoFrameproof
from fpsim.codes.constructions.keyed import KeyedCode, LocatedCode
from fpsim.codes.constructions.packings import packing_code, projective_plane, truncated_plane
from fpsim.formats.v1 import constants
from fpsim.keys import Key


@dataclass(frozen=True)
class _Given:
    """What a campaign stores of any code, beside the parameters of its kind."""

    key: Key
    users: int
    colluders: int


def rebuild(kind: str, parameters: dict[str, Any], key: Key, users: int, colluders: int) -> Code:
    """The first `users` words of the stored code. `kind` is one of `KINDS`."""
    code = KINDS[kind](_Given(key, users, colluders), **parameters)
    if code.list_size is None:  # else a theorem has fixed its t
        code.colluders = colluders
    return code.first(users) if users < code.size else code


def _keyed(given: _Given, q: int, positions: int, locator: int, group: int | None = None) -> Code:
    if locator and group:
        return LocatedCode(given.key, given.users, q, positions, locator, group)
    return KeyedCode(given.key, given.users, q, positions)


def _plane(blocks: Callable[[int], list[list[int]]], given: _Given, order: int) -> Code:
    return packing_code(blocks(order), check=False)


def _plane_rs(blocks: Callable, given: _Given, order: int, q: int, l: int) -> Code:
    return Concatenated(_plane(blocks, given, order), ReedSolomon(q, l, colluders=2))


def _plane_fp2(blocks: Callable, given: _Given, order: int, l: int, m: int) -> Code:
    return Concatenated(_plane(blocks, given, order), TwoFrameproof(l, m))


def _concatenated(given: _Given, outer: str, inner: str) -> Code:
    first = rebuild(*_parse(outer), given.key, given.users, given.colluders)
    inner_key = given.key.derive(constants.Subkey.INNER)
    return Concatenated(first, rebuild(*_parse(inner), inner_key, first.q, first.colluders))


def _parse(spec: str) -> tuple[str, dict[str, float]]:
    """Reads `KIND:name=number,name=number`."""
    kind, _, settings = spec.partition(":")
    pairs = (setting.split("=") for setting in settings.split(","))
    return kind, {name: int(text) if text.isdecimal() else float(text) for name, text in pairs}


KINDS: dict[str, Callable[..., Code]] = {
    "keyed": _keyed,
    "tardos": lambda given, length, cutoff: Tardos(given.key, given.users, length, cutoff),
    "gaussian": lambda given, length: _keyed(given, constants.GAUSSIAN_LEVELS, length, locator=0),
    "orthogonal": lambda given, length: Identity(length, given.colluders),
    "one-hot": lambda given, length: Identity(length, given.colluders),
    "and-acc": lambda given, order: and_code(order),
    "reed-solomon": lambda given, q, l: ReedSolomon(q, l, given.colluders),
    "fp2": lambda given, l, m: TwoFrameproof(l, m),
    "cubic": lambda given, l: Cubic(l),
    "plane": partial(_plane, projective_plane),
    "plane-rs": partial(_plane_rs, projective_plane),
    "plane-fp2": partial(_plane_fp2, projective_plane),
    "truncated-plane": partial(_plane, truncated_plane),
    "truncated-plane-rs": partial(_plane_rs, truncated_plane),
    "truncated-plane-fp2": partial(_plane_fp2, truncated_plane),
    "concatenated": _concatenated,
}
