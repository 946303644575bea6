"""Recordings that are spliced from several copies."""

import numpy as np
import pytest
from helpers.leaks import marked
from scipy import signal

from fpsim import process


def splice(copies, pieces):
    """`pieces` lists (colluder, start, stop), in seconds."""
    rate = copies[0].rate
    parts = []
    for colluder, start, stop in pieces:
        parts.append(copies[colluder].samples[int(start * rate) : int(stop * rate)])
    return copies[0].with_samples(np.vstack(parts))


def with_random_phases(samples):
    """Keeps the spectrogram, by which the host is recognised, and destroys the waveform."""
    _, _, spectra = signal.stft(samples.T, nperseg=1024)
    turns = np.random.default_rng(0).random(spectra.shape[1:])
    _, channels = signal.istft(np.abs(spectra) * np.exp(2j * np.pi * turns))
    return channels.T


SPLICES = {
    "30 ms cut out": [(0, 0, 5), (1, 5.03, 10.6)],
    "two samples cut out": [(0, 0, 5), (1, 5.00005, 10.6)],
    "two whole copies": [(0, 0, 10.6), (1, 0, 10.6)],
    "shuffled": [(2, 8, 10.5), (0, 0, 2.4), (1, 5.2, 7.7), (0, 2.7, 5)],
    "a whole copy and an excerpt": [(0, 0, 10.6), (1, 3, 5)],
    "one excerpt three times": [(0, 1, 4), (1, 1, 4), (2, 1, 4)],
}


@pytest.mark.parametrize("pieces", SPLICES.values(), ids=SPLICES)
def test_every_piece_of_a_spliced_leak_is_read(pieces, mask):
    coalition = marked("loop_tabla", 3, **mask)
    leak = process(splice(coalition.copies, pieces), "mp3:128")
    contributors = {coalition.guilty[colluder] for colluder, _, _ in pieces}
    accusation = coalition.trace(leak)
    assert accusation.verdict == "traced"
    assert accusation.users == sorted(contributors)


def test_pieces_at_different_pitches_and_tempos(mask):
    coalition = marked("loop_tabla", 3, **mask)
    first_half = process(coalition.copies[0], "trim:-5,pitch:3")
    second_half = process(coalition.copies[1], "trim:5,tempo:0.8")
    leak = coalition.host.with_samples(np.vstack([first_half.samples, second_half.samples]))
    assert coalition.trace(leak).users == coalition.guilty[:2]


def test_a_part_that_shows_the_host_but_cannot_be_read_makes_the_verdict_partial(mask):
    coalition = marked("loop_garzul", 3, **mask)
    cut = 4 * coalition.host.rate
    readable = coalition.copies[0].samples[:cut]
    unreadable = with_random_phases(coalition.copies[1].samples[cut:])
    accusation = coalition.trace(coalition.host.with_samples(np.vstack([readable, unreadable])))
    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]
    assert accusation.smallest_weight is None
    assert "could not be read" in accusation.reason
