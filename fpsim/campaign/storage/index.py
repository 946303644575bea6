"""A host's index: a few small arrays by which a search recognises the host among many."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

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


def compute_index(host: Media) -> Iterator[PartIndex]:
    for part in parts_of(host):
        yield PartIndex(part.medium, medium_of(part).index_entry(part))


def save_index(path: Path, index: Iterable[PartIndex]) -> None:
    """Writes one `.npz` file, whose arrays are named like `0/image/thumbnail`.

    `np.savez` would need all parts in memory at once, and a film may have many soundtracks.
    """
    with ZipFile(path, "w") as archive:
        for number, part in enumerate(index):
            for name, array in part.arrays.items():
                member = f"{number}/{part.medium}/{name}.npy"
                with archive.open(member, "w", force_zip64=True) as file:
                    np.save(file, array)


def load_index(path: Path) -> HostIndex:
    """The inverse of `save_index`."""
    parts: dict[str, PartIndex] = {}
    with np.load(path) as stored:
        for stored_name in stored:
            number, medium, name = stored_name.split("/")
            part = parts.setdefault(number, PartIndex(medium, {}))
            part.arrays[name] = stored[stored_name]
    return list(parts.values())
