"""A host's index: a few small arrays by which a search recognises the host among many."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fpsim.media import Media, parts_of
from fpsim.medium import medium_of


class PartIndex(NamedTuple):
    """The index of one part of a host, which is the host itself or one of its tracks.

    Attributes:
        medium: The name of the part's medium.
        arrays: What that medium's `index_entry` made of the part.
    """

    medium: str
    arrays: dict[str, np.ndarray]


HostIndex = list[PartIndex]


def compute_index(host: Media) -> HostIndex:
    return [PartIndex(part.medium, medium_of(part).index_entry(part)) for part in parts_of(host)]


def save_index(path: Path, index: HostIndex) -> None:
    """Writes one `.npz` file, whose arrays are named like `0/image/thumbnail`."""
    stored: dict[str, Any] = {}
    for number, part in enumerate(index):
        for name, array in part.arrays.items():
            stored[f"{number}/{part.medium}/{name}"] = array
    np.savez(path, **stored)


def load_index(path: Path) -> HostIndex:
    """The inverse of `save_index`."""
    parts: dict[str, PartIndex] = {}
    with np.load(path) as stored:
        for stored_name in stored:
            number, medium, name = stored_name.split("/")
            part = parts.setdefault(number, PartIndex(medium, {}))
            part.arrays[name] = stored[stored_name]
    return list(parts.values())
