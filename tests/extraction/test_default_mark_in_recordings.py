"""The checks of tests/recordings/detection, on the perceptual mark that `init` makes by default."""

import numpy as np
import pytest
from helpers.leaks import KEY, check, marked
from scipy import signal

import fpsim
from fpsim import process, trace
from fpsim.extraction import Extractor


@pytest.fixture
def coalition():
    return marked("loop_tabla", 3, perceptual=True)


def spliced(copies, pieces):
    """Joins pieces of the copies. Each is a colluder's index, and a start and a stop in seconds."""
    rate = copies[0].rate
    parts = []
    for colluder, start, stop in pieces:
        parts.append(copies[colluder].samples[int(start * rate) : int(stop * rate)])
    return copies[0].with_samples(np.vstack(parts))


def with_random_phases(samples):
    """Keeps the spectrogram's magnitudes, by which the host is recognised, and erases the mark."""
    _, _, spectra = signal.stft(samples.T, nperseg=1024)
    turns = np.random.default_rng(0).random(spectra.shape[1:])
    _, scrambled = signal.istft(np.abs(spectra) * np.exp(2j * np.pi * turns))
    return scrambled.T


@pytest.mark.parametrize(
    "chain, undone",
    [
        ("speed:0.7", "times 0.70"),
        ("speed:1.5", "times 1.50"),
        ("tempo:0.7", "tempo times 0.7"),
        ("tempo:1.5", "tempo times 1.50"),
        ("pitch:-5", "pitch times 0.75"),
        ("pitch:6,tempo:0.9", "pitch times 1.41"),
        ("cuts:2", "cuts"),
        ("cuts:300", ""),
        ("wow:1", "wow"),
        ("reverb", ""),
        ("aac:96", ""),
        ("lowpass:1500,gain:-1,tempo:1.1", "tempo times 1.10"),
        ("resample:16000,tempo:1.2", "16000"),
    ],
)
def test_recordings_that_bend_and_jump(chain, undone):
    assert undone in check("loop_tabla", 3, chain=f"{chain},mp3:128", perceptual=True)


@pytest.mark.parametrize(
    "pieces",
    [
        [(0, 0, 5), (1, 5.03, 10.6)],
        [(0, 0, 5), (1, 5.00005, 10.6)],
        [(0, 0, 10.6), (1, 0, 10.6)],
        [(2, 8, 10.5), (0, 0, 2.4), (1, 5.2, 7.7), (0, 2.7, 5)],
        [(0, 0, 10.6), (1, 3, 5)],
        [(0, 1, 4), (1, 1, 4), (2, 1, 4)],
    ],
)
def test_every_piece_of_a_spliced_leak_is_read(coalition, pieces):
    leak = process(spliced(coalition.copies, pieces), "mp3:128")
    contributors = {coalition.guilty[colluder] for colluder, _, _ in pieces}
    accusation = coalition.trace(leak)
    assert accusation.verdict == "traced"
    assert accusation.users == sorted(contributors)


def test_pieces_at_different_paces(coalition):
    first = process(coalition.copies[0], "trim:-5,pitch:3")
    second = process(coalition.copies[1], "trim:5,tempo:0.8")
    leak = coalition.host.with_samples(np.vstack([first.samples, second.samples]))
    assert coalition.trace(leak).users == coalition.guilty[:2]


def test_the_pilot_tells_repeats_of_a_loop_apart(music):
    host = music.with_samples(np.tile(music.samples, (6, 1)))
    code = fpsim.build_code("keyed", 99, 2, KEY)
    basis = fpsim.keyed_basis(host, code, KEY, perceptual=True)
    copy = fpsim.embed(host, basis, code[5])
    extractor = Extractor(host, basis.embedding)
    for chain in ("trim:10,trim:-4", "trim:7,trim:-7,tempo:1.1"):
        observation = extractor.observe(process(copy, chain), basis)
        assert trace(code, observation).users == [5], chain


def test_a_part_that_shows_the_host_but_cannot_be_read_makes_the_verdict_partial():
    coalition = marked("loop_garzul", 3, perceptual=True)
    cut = 4 * coalition.host.rate
    intact = coalition.copies[0].samples[:cut]
    scrambled = with_random_phases(coalition.copies[1].samples[cut:])
    accusation = coalition.trace(coalition.host.with_samples(np.vstack([intact, scrambled])))
    assert accusation.verdict == "partial"
    assert accusation.users == coalition.guilty[:1]
    assert accusation.smallest_weight is None
    assert "could not be read" in accusation.reason
