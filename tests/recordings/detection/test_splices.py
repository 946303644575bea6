"""Recordings that are spliced from several copies."""

import numpy as np
import pytest
from helpers.leaks import marked
from scipy import signal

from fpsim import extract, process, trace


def rng():
    return np.random.default_rng(0)


def spliced(copies, pieces):
    """`pieces` lists (colluder, first second, last second)."""
    rate = copies[0].rate
    return copies[0].with_samples(
        np.vstack([copies[c].samples[int(a * rate) : int(b * rate)] for c, a, b in pieces])
    )


@pytest.mark.parametrize(
    "pieces",
    [[(0, 0, 5), (1, 5.03, 10.6)], [(0, 0, 5), (1, 5.00005, 10.6)], [(0, 0, 10.6), (1, 0, 10.6)],
     [(2, 8, 10.5), (0, 0, 2.4), (1, 5.2, 7.7), (0, 2.7, 5)], [(0, 0, 10.6), (1, 3, 5)], [(0, 1, 4), (1, 1, 4), (2, 1, 4)]],
)  # fmt: skip
def test_every_piece_of_a_spliced_leak_is_read(pieces):
    host, code, basis, guilty, copies = marked("loop_tabla", 3, True)
    found = trace(code, extract(process(spliced(copies, pieces), "mp3:128"), host, basis))
    assert (found.verdict, found.users) == ("traced", sorted({guilty[c] for c, _, _ in pieces}))


def test_pieces_at_different_paces():
    host, code, basis, guilty, copies = marked("loop_tabla", 3, True)
    halves = process(copies[0], "trim:-5,pitch:3"), process(copies[1], "trim:5,tempo:0.8")
    leak = host.with_samples(np.vstack([half.samples for half in halves]))
    assert trace(code, extract(leak, host, basis)).users == guilty[:2]


def test_a_part_that_shows_the_host_but_cannot_be_read_makes_the_verdict_partial():
    host, code, basis, guilty, copies = marked("loop_garzul", 3, True)
    spectra = signal.stft(copies[1].samples[4 * host.rate :].T, nperseg=1024)[2]
    scrambled = signal.istft(
        np.abs(spectra) * np.exp(2j * np.pi * rng().random(spectra.shape[1:]))
    )[1].T
    leak = host.with_samples(np.vstack([copies[0].samples[: 4 * host.rate], scrambled]))
    found = trace(code, extract(leak, host, basis))
    assert (found.verdict, found.users, found.smallest_weight) == ("partial", guilty[:1], None)
    assert "could not be read" in found.reason
