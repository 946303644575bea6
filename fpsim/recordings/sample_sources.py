"""Functions that give any range of a recording's samples, from memory or from a file."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import IO

import numpy as np

# Takes a start and a stop within the recording, and gives samples x channels as float32.
SampleSource = Callable[[int, int], np.ndarray]


def file_source(file: IO[bytes], channels: int, dtype: str) -> SampleSource:
    """Reads raw, interleaved samples from an open file, which is closed with the source."""
    lock = threading.Lock()
    sample_type = np.dtype(dtype)
    bytes_per_sample = channels * sample_type.itemsize

    def source(start: int, stop: int) -> np.ndarray:
        with lock:
            file.seek(start * bytes_per_sample)
            data = file.read((stop - start) * bytes_per_sample)
        return as_floats(np.frombuffer(data, sample_type).reshape(-1, channels))

    weakref.finalize(source, file.close)
    return source


def spooled_source(
    blocks: Iterable[np.ndarray], channels: int, dtype: str
) -> tuple[SampleSource, int]:
    """Writes blocks to an anonymous temporary file, and returns its source and its length."""
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the source closes it)
    length = 0
    for block in blocks:
        file.write(np.ascontiguousarray(block, dtype).data)
        length += len(block)
    file.flush()
    return file_source(file, channels, dtype), length


def as_floats(samples: np.ndarray) -> np.ndarray:
    """Scales int16 to float32 with full scale at 1, and leaves floats as they are."""
    if samples.dtype != np.int16:
        return samples
    values = samples.astype(np.float32)  # converting first is several times as fast
    values *= np.float32(2.0**-15)
    return values
