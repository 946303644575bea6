"""A long recording's triples are found in chunks, and must be those that campaigns have stored."""

import tracemalloc

import numpy as np
import pytest

import fpsim
from fpsim.recordings.audio import Audio
from fpsim.recordings.registration import index, triples


@pytest.mark.parametrize("sample", ["guit_em9", "loop_tabla"])
def test_the_size_of_the_chunks_changes_no_triple(sample, monkeypatch):
    audio = fpsim.load(f"sample:{sample}")

    def entry_in_chunks_of(size):
        monkeypatch.setattr(triples, "_FRAMES_AT_A_TIME", size)
        monkeypatch.setattr(triples, "_PEAKS_AT_A_TIME", size)
        return index.entry(audio)["triples"]

    whole = entry_in_chunks_of(10**9)
    assert whole.shape[1] > 1000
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
