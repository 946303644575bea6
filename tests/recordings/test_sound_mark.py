"""The mark in a recording: where its perceptual mask puts it, and where it must be absent."""

import numpy as np
import pytest
from scipy import signal

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, process, trace
from fpsim.calibration.target_quality import design_embedding
from fpsim.distortion import quality_db
from fpsim.embedding import Basis
from fpsim.medium import restore_embedding
from fpsim.recordings import Audio, audio
from fpsim.recordings.noise_to_mask import noise_to_mask

SCLD_KEY = Key.from_seed(1)
SCLD = build_code("scld", 30, 2, SCLD_KEY)
KEY = Key.from_seed(3)
CODE = build_code("keyed", 100, 3, KEY, room=4096)
RATE = 44_100


def perceptual_mark(host, **strength):
    """The difference between user 1's copy and the host, as samples x channels."""
    basis = keyed_basis(host, CODE, KEY, perceptual=True, **strength)
    return embed(host, basis, CODE[1]).samples.astype(float) - host.samples


def white_noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, round(seconds * RATE))


def filtered_noise(kind, hertz):
    sections = signal.butter(8, hertz, kind, fs=RATE, output="sos")
    return signal.sosfilt(sections, white_noise(3, seed=hertz))


def test_silence_stays_silent_in_each_channel(music):
    samples = music.samples.copy()
    samples[30_000:60_000] = 0
    samples[90_000:, 1] = 0
    host = music.with_samples(samples)
    basis = keyed_basis(host, SCLD, SCLD_KEY, shaped=True)
    copy = embed(host, basis, SCLD[0]).samples
    assert not copy[30_000:60_000].any()
    assert not copy[90_000:, 1].any()
    assert (copy[90_000:, 0] != samples[90_000:, 0]).mean() > 0.9


def test_a_streamed_recording_gives_the_same_copy(music, monkeypatch):
    embedding = design_embedding(music, shaped=True)
    copy_in_memory = embed(music, Basis(embedding, SCLD, SCLD_KEY), SCLD[4])

    monkeypatch.setattr(audio, "IN_MEMORY", 1000)
    monkeypatch.setattr(audio, "BLOCK", 30_011)
    host = Audio.from_blocks(music.blocks(), music.rate)
    basis = Basis(restore_embedding(host, embedding.describe()), SCLD, SCLD_KEY)
    streamed_copy = embed(host, basis, SCLD[4])
    assert quality_db(copy_in_memory, streamed_copy) > 100
    assert trace(SCLD, extract(streamed_copy, host, basis)).users == [4]


@pytest.mark.parametrize("offset", [0, 130, 300, 511])
def test_nothing_is_heard_before_an_onset(offset):
    sound = white_noise(2)
    onset = RATE + offset
    sound[:onset] *= 1e-3
    mark = perceptual_mark(Audio.from_array(sound, RATE, "FLOAT"), snr=30)[:, 0]
    mark_before = mark[onset - 1024 : onset].std()
    sound_before = sound[:onset].std()
    mark_after = mark[onset + 4096 :].std()
    assert mark_before < 0.5 * sound_before < 0.1 * mark_after


@pytest.mark.parametrize("left, right", [(1, 1), (1, 0), (0.9, 0.3), (1, -1), (0.4, -0.8)])
def test_the_mark_sits_where_the_sound_does_and_is_read_there(left, right):
    host = Audio.from_array(white_noise(2)[:, None] * [left, right], RATE, "FLOAT")
    basis = keyed_basis(host, CODE, KEY, perceptual=True)
    copy = embed(host, basis, CODE[1])
    mark = copy.samples - host.samples
    orthogonal_to_the_sound = mark @ [right, -left]
    assert np.abs(orthogonal_to_the_sound).max() < 1e-3 * mark.std()
    leak = process(copy, "trim:0.3")
    assert trace(CODE, extract(leak, host, basis)).users == [1]


def test_two_instruments_keep_their_sides():
    channels = [filtered_noise("low", 700), filtered_noise("high", 4000)]
    mark = perceptual_mark(Audio.from_array(np.column_stack(channels), RATE, "FLOAT"))
    hertz, powers = signal.welch(mark, RATE, nperseg=2048, axis=0)
    bass_left, bass_right = powers[(hertz > 250) & (hertz < 600)].mean(axis=0)
    treble_left, treble_right = powers[(hertz > 5000) & (hertz < 7000)].mean(axis=0)
    assert bass_left > 1000 * bass_right
    assert treble_right > 1000 * treble_left


def test_a_loud_mark_stays_masked_and_carries_more():
    host = process(fpsim.load("sample:guit_em9"), "trim:-6")
    noise_by_snr = {}
    for snr in (50, 30):
        basis = keyed_basis(host, CODE, KEY, snr=snr, perceptual=True)
        copy = embed(host, basis, CODE[1])
        assert noise_to_mask(host, copy) < -10
        noise_by_snr[snr] = extract(process(copy, "mp3:128"), host, basis).noise
    assert noise_by_snr[30] < noise_by_snr[50]

    plain_copy = embed(host, keyed_basis(host, CODE, KEY), CODE[1])
    assert noise_to_mask(host, plain_copy) > 0
