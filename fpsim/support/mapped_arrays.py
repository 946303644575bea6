"""Reads and saves memory-mapped arrays, so that they are never in memory as a whole."""

import mmap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

_SAVED_ROWS = 4096  # at a time; chosen: so many thumbnails take 2 MB


def in_batches(array: np.ndarray, rows: int) -> Iterator[np.ndarray]:
    """Copies of so many rows at a time. The array may also be an ordinary one."""
    for first in range(0, len(array), rows):
        yield copy_rows(array, slice(first, first + rows))


def copy_rows(array: np.ndarray, rows: slice | np.ndarray) -> np.ndarray:
    """A page that was read through a map would count as this process's memory from then on."""
    copy = np.array(array[rows])
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)
    return copy


def save_in_batches(path: Path, array: np.ndarray) -> None:
    """Writes the file that `np.save` would."""
    with open(path, "wb") as file:
        npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
        file.writelines(batch.tobytes() for batch in in_batches(array, _SAVED_ROWS))
