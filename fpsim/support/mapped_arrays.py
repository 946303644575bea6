"""Keeps large arrays in files, and reads them through memory maps a few rows at a time."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from math import prod
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

_MOST_BYTES_IN_MEMORY = 2**25  # chosen: 32 MB, as for a recording's samples
_ROWS_SAVED_AT_A_TIME = 4096  # chosen: 2 MB of thumbnails


def join_batches(batches: Iterable[np.ndarray], shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """The array of that shape whose rows the batches hold. A large one maps a temporary file."""
    converted: Iterator[np.ndarray] = (np.ascontiguousarray(batch, dtype) for batch in batches)
    if prod(shape) * np.dtype(dtype).itemsize <= _MOST_BYTES_IN_MEMORY:
        joined: np.ndarray = np.zeros(shape, dtype)
        first = 0
        for batch in converted:
            joined[first : first + len(batch)] = batch
            first += len(batch)
        return joined
    with tempfile.TemporaryFile() as file:
        file.writelines(batch.data for batch in converted)
        file.flush()
        return np.memmap(file, dtype, "r", shape=shape)


def copy_rows(array: np.ndarray, rows: slice | np.ndarray) -> np.ndarray:
    """A copy of those rows. If the array is a read-only map, its pages are given back.

    They would otherwise count as this process's memory for as long as the array lives.
    """
    copy = np.array(array[rows])
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    can_give_back = hasattr(mmap, "MADV_DONTNEED") and not array.flags.writeable  # not on Windows
    if isinstance(owner, mmap.mmap) and can_give_back:
        owner.madvise(mmap.MADV_DONTNEED)
    return copy


def in_batches(array: np.ndarray, batch_size: int) -> Iterator[np.ndarray]:
    """Copies of `batch_size` rows at a time, of a mapped array or an ordinary one."""
    for first in range(0, len(array), batch_size):
        yield copy_rows(array, slice(first, first + batch_size))


def save_in_batches(path: Path, array: np.ndarray) -> None:
    """Writes an `.npy` file, row after row."""
    header = npy.header_data_from_array_1_0(array) | {"fortran_order": False}
    with open(path, "wb") as file:
        npy.write_array_header_1_0(file, header)
        file.writelines(batch.tobytes() for batch in in_batches(array, _ROWS_SAVED_AT_A_TIME))
