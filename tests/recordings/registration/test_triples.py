"""A long recording's triples are found in chunks, and must be those that campaigns have stored."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import fpsim
from fpsim.recordings.audio import Audio
from fpsim.recordings.registration import index, triples
from fpsim.support import mapped_arrays

STORED_HOST = Path(__file__).parents[2] / "fixtures/format-3/release/hosts/2"


def test_the_triples_are_those_that_format_3_stored():
    stored = set(zip(*np.load(STORED_HOST / "index.npz")["1/audio/triples"].tolist(), strict=True))
    entry = index.entry(fpsim.load(STORED_HOST / "original.mkv").tracks[0])
    found = set(zip(*entry["triples"].tolist(), strict=True))
    assert len(found & stored) > 0.95 * len(found | stored)  # rounding may differ by processor


@pytest.mark.parametrize("sample", ["guit_em9", "loop_tabla"])
def test_the_size_of_the_chunks_changes_no_triple(sample, monkeypatch):
    audio = fpsim.load(f"sample:{sample}")

    def entry_in_chunks_of(size):
        monkeypatch.setattr(triples, "_FRAMES_AT_A_TIME", size)
        monkeypatch.setattr(triples, "_PEAKS_AT_A_TIME", size)
        return index.entry(audio)["triples"]

    whole = entry_in_chunks_of(10**9)
    assert whole.shape[1] > 1000
    monkeypatch.setattr(mapped_arrays, "_MOST_BYTES_IN_MEMORY", 0)
    assert np.array_equal(entry_in_chunks_of(7), whole)


def test_an_entry_has_all_triples_in_order_of_their_hashes():
    audio = fpsim.load("sample:loop_tabla")
    found = triples.find_triples(audio, triples.HOPS_PER_FRAME).T.tolist()
    assert index.entry(audio)["triples"].T.tolist() == sorted(found, key=lambda triple: triple[0])


def test_silence_has_no_triples():
    assert index.entry(Audio.from_array(np.zeros(8000), 8000))["triples"].shape == (4, 0)


def test_a_longer_recording_needs_little_more_memory_than_its_entry():
    def peak_and_entry_bytes(minutes):
        noise = np.random.default_rng(0).normal(0, 0.1, minutes * 60 * triples.RATE)
        audio = Audio.from_array(noise, triples.RATE)
        tracemalloc.start()
        entry = index.entry(audio)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([peak, entry["triples"].nbytes])

    peak_growth, entry_growth = peak_and_entry_bytes(10) - peak_and_entry_bytes(5)
    assert peak_growth < 3 * entry_growth
