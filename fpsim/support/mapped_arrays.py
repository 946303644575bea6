"""Keeps large arrays in files, and reads them through memory maps a few rows at a time."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from math import prod
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

_MOST_BYTES_IN_MEMORY = 2**25  # chosen: 32 MB, as for a recording's samples
_SAVED_ROWS = 4096  # at a time; chosen: so many thumbnails take 2 MB


def join_batches(batches: Iterable[np.ndarray], shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """The array of that shape whose rows the batches hold. A large one maps a temporary file."""
    converted: Iterator[np.ndarray] = (np.ascontiguousarray(batch, dtype) for batch in batches)
    if prod(shape) * np.dtype(dtype).itemsize <= _MOST_BYTES_IN_MEMORY:
        return np.concatenate(list(converted))
    with tempfile.TemporaryFile() as file:
        file.writelines(batch.data for batch in converted)
        file.flush()
        return np.memmap(file, dtype, "r", shape=shape)


def copy_rows(array: np.ndarray, rows: slice | np.ndarray) -> np.ndarray:
    """A copy of those rows. If the array is mapped, the pages that were read are given back.

    They would otherwise count as this process's memory for as long as the array lives.
    """
    copy = np.array(array[rows])
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):  # Windows has none
        owner.madvise(mmap.MADV_DONTNEED)
    return copy


def in_batches(array: np.ndarray, rows: int) -> Iterator[np.ndarray]:
    """Copies of so many rows at a time, made by `copy_rows`."""
    for first in range(0, len(array), rows):
        yield copy_rows(array, slice(first, first + rows))


def save_in_batches(path: Path, array: np.ndarray) -> None:
    """Writes the file that `np.save` would."""
    with open(path, "wb") as file:
        npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
        file.writelines(batch.tobytes() for batch in in_batches(array, _SAVED_ROWS))
