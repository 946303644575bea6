"""A host's index: a few arrays by which a search recognises the host among many."""

from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import numpy as np

from fpsim.media import Media, parts_of
from fpsim.medium import medium_of
from fpsim.support.memory import trim_heap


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
    return [_index_of(part) for part in parts_of(host)]


def write_index(path: Path, host: Media) -> None:
    """Computes the index into one `.npz` file, whose arrays are named like `0/image/thumbnail`.

    `np.savez` would need all parts in memory at once, and a film may have many soundtracks.
    """
    with ZipFile(path, "w") as archive:
        for number, part in enumerate(parts_of(host)):
            trim_heap()  # of what calibration, or the part before, has freed
            _write_part(archive, number, _index_of(part))


def _index_of(part: Media) -> PartIndex:
    return PartIndex(part.medium, medium_of(part).index_entry(part))


def _write_part(archive: ZipFile, number: int, part: PartIndex) -> None:
    for name, array in part.arrays.items():
        with archive.open(f"{number}/{part.medium}/{name}.npy", "w", force_zip64=True) as file:
            np.save(file, array)


def load_index(path: Path) -> HostIndex:
    """Reads what `write_index` wrote."""
    parts: dict[str, PartIndex] = {}
    with np.load(path) as stored:
        for stored_name in stored:
            number, medium, name = stored_name.split("/")
            part = parts.setdefault(number, PartIndex(medium, {}))
            part.arrays[name] = stored[stored_name]
    return list(parts.values())
