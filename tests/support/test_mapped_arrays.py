import sys
from pathlib import Path

import numpy as np
import pytest

from fpsim.support import mapped_arrays
from fpsim.support.mapped_arrays import in_batches, join_batches, save_in_batches

ARRAY = np.random.default_rng(0).integers(256, size=(10_000, 18, 32), dtype=np.uint8)


@pytest.fixture
def mapped(tmp_path):
    np.save(tmp_path / "array.npy", ARRAY)
    return np.load(tmp_path / "array.npy", mmap_mode="r")


def resident_kilobytes(path):
    """Of this process's map of that file, as the kernel counts them."""
    _, facts = Path("/proc/self/smaps").read_text().split(str(path))
    return int(facts.split("Rss:")[1].split()[0])


def test_batches_hold_all_rows_of_a_mapped_array_or_an_ordinary_one(mapped):
    for array in (mapped, ARRAY):
        batches = list(in_batches(array[::3], 1000))
        assert [len(batch) for batch in batches] == [1000, 1000, 1000, 334]
        assert np.array_equal(np.concatenate(batches), ARRAY[::3])


@pytest.mark.parametrize(("limit", "is_mapped"), [(1000, True), (10**9, False)])
def test_joined_batches_are_the_same_in_memory_and_in_a_file(limit, is_mapped, monkeypatch):
    monkeypatch.setattr(mapped_arrays, "_MOST_BYTES_IN_MEMORY", limit)
    transposed = ARRAY.transpose(0, 2, 1)
    joined = join_batches(np.array_split(transposed, 7), transposed.shape, np.float16)
    assert isinstance(joined, np.memmap) == is_mapped
    assert joined.dtype == np.float16
    assert np.array_equal(joined, transposed)


def test_saving_in_batches_writes_numpys_own_file(mapped, tmp_path):
    save_in_batches(tmp_path / "again.npy", mapped)
    assert (tmp_path / "again.npy").read_bytes() == (tmp_path / "array.npy").read_bytes()


def test_an_array_that_is_stored_by_column_is_saved_with_the_same_values(tmp_path):
    save_in_batches(tmp_path / "array.npy", np.asfortranarray(ARRAY))
    assert np.array_equal(np.load(tmp_path / "array.npy"), ARRAY)


def test_reading_a_private_map_keeps_what_was_written_to_it(mapped):
    private = np.load(mapped.filename, mmap_mode="c")
    private[:] = 7
    assert all((batch == 7).all() for batch in in_batches(private, 1000))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_batches_leave_nothing_of_the_file_in_memory(mapped):
    mapped.sum()
    assert resident_kilobytes(mapped.filename) > 5000
    list(in_batches(mapped[::3], 1000))
    assert resident_kilobytes(mapped.filename) == 0
