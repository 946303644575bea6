"""The mark in a recording: where its perceptual mask puts it, and where it must be absent."""

import numpy as np
import pytest
from scipy import signal

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis
from fpsim.calibration.target_quality import design_embedding
from fpsim.distortion import quality_db
from fpsim.embedding import Basis
from fpsim.recordings import Audio, audio
from fpsim.recordings.noise_to_mask import noise_to_mask

SCLD_KEY = Key.from_seed(1)
SCLD = build_code("scld", 30, 2, SCLD_KEY)
KEY = Key.from_seed(3)
CODE = build_code("keyed", 100, 3, KEY, room=4096)
RATE = 44_100
RNG = np.random.default_rng


def mark_of(host, **strength):
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True, **strength)
    return fpsim.embed(host, basis, CODE[1]).samples.astype(float) - host.samples


def noise(seconds, seed=0):
    return RNG(seed).normal(0, 0.1, round(seconds * RATE))


def test_silence_stays_silent_in_each_channel(music):
    samples = music.samples.copy()
    samples[30_000:60_000], samples[90_000:, 1] = 0, 0
    host = music.with_samples(samples)
    copy = embed(host, keyed_basis(host, SCLD, SCLD_KEY, shaped=True), SCLD[0]).samples
    assert not copy[30_000:60_000].any() and not copy[90_000:, 1].any()
    assert (copy[90_000:, 0] != samples[90_000:, 0]).mean() > 0.9


def test_a_streamed_recording_gives_the_same_copy(music, monkeypatch):
    design = design_embedding(music, shaped=True)
    whole = embed(music, Basis(design, SCLD, SCLD_KEY), SCLD[4])
    monkeypatch.setattr(audio, "IN_MEMORY", 1000)
    monkeypatch.setattr(audio, "BLOCK", 30_011)
    host = Audio.from_blocks(music.blocks(), music.rate)
    basis = Basis(type(design).restore(host, design.describe()), SCLD, SCLD_KEY)
    copy = embed(host, basis, SCLD[4])
    assert quality_db(whole, copy) > 100
    assert fpsim.trace(SCLD, extract(copy, host, basis)).users == [4]


@pytest.mark.parametrize("offset", [0, 130, 300, 511])
def test_nothing_is_heard_before_an_onset(offset):
    sound, onset = noise(2), RATE + offset
    sound[:onset] *= 1e-3
    mark = mark_of(Audio.from_array(sound, RATE, "FLOAT"), snr=30)[:, 0]
    assert (
        mark[onset - 1024 : onset].std()
        < 0.5 * sound[:onset].std()
        < 0.1 * mark[onset + 4096 :].std()
    )


@pytest.mark.parametrize("pan", [(1, 1), (1, 0), (0.9, 0.3), (1, -1), (0.4, -0.8)])
def test_the_mark_sits_where_the_sound_does_and_is_read_there(pan):
    host = Audio.from_array(noise(2)[:, None] * pan, RATE, "FLOAT")
    basis = fpsim.keyed_basis(host, CODE, KEY, perceptual=True)
    copy = fpsim.embed(host, basis, CODE[1])
    mark = copy.samples - host.samples
    assert np.abs(mark @ [pan[1], -pan[0]]).max() < 1e-3 * mark.std()
    assert fpsim.trace(CODE, fpsim.extract(fpsim.process(copy, "trim:0.3"), host, basis)).users == [
        1
    ]


def test_two_instruments_keep_their_sides():
    low, high = (signal.sosfilt(signal.butter(8, f, kind, fs=RATE, output="sos"), noise(3, f)) for f, kind in ((700, "low"), (4000, "high")))  # fmt: skip
    mark = mark_of(Audio.from_array(np.column_stack([low, high]), RATE, "FLOAT"))
    hertz, powers = signal.welch(mark, RATE, nperseg=2048, axis=0)
    left, right = (
        powers[(hertz > 250) & (hertz < 600)].mean(0),
        powers[(hertz > 5000) & (hertz < 7000)].mean(0),
    )
    assert left[0] > 1000 * left[1] and right[1] > 1000 * right[0]


def test_a_loud_mark_stays_masked_and_carries_more():
    host, ratios, noises = fpsim.process(fpsim.load("sample:guit_em9"), "trim:-6"), [], []
    for snr in (50, 30):
        basis = fpsim.keyed_basis(host, CODE, KEY, snr=snr, perceptual=True)
        ratios.append(noise_to_mask(host, copy := fpsim.embed(host, basis, CODE[1])))
        noises.append(fpsim.extract(fpsim.process(copy, "mp3:128"), host, basis).noise)
    plain = noise_to_mask(host, fpsim.embed(host, fpsim.keyed_basis(host, CODE, KEY), CODE[1]))
    assert max(ratios) < -10 < 0 < plain and noises[1] < noises[0]
