"""The detector undoes what was done to a leaked recording, and says what it undid."""

import numpy as np
import pytest
from helpers.leaks import KEY, check

import fpsim
from fpsim.extraction import Extractor


@pytest.mark.parametrize(
    "colluders, chain, undone",
    [
        (50, "noise:0", ""),
        (30, "mp3:256", ""),
        (5, "trim:0.37,gain:0.7,mp3:128", "cut by 0.3700"),
        (5, "vorbis", ""),
        (5, "opus", "48000"),
        (5, "resample:16000", "16000"),
        (5, "lowpass:3000", "filtered"),
        (5, "downmix,gain:-0.5", "-0.50"),
        (5, "delay:9", "delayed by 9.0"),
        (5, "trim:4.1,trim:-2", "cut by 4.1000"),
        (5, "speed:0.98,mp3:128", "speed times 0.9"),
    ],
)
def test_edited_recordings(colluders, chain, undone):
    assert undone in check("loop_garzul", colluders, chain=chain)


def test_an_excerpt_inside_another_recording():
    other_music = np.tile(fpsim.load("sample:loop_tabla").samples, (6, 1))

    def surround(forgery):
        cut = 19 * forgery.rate
        parts = [other_music[:cut], forgery.samples[:150_000], other_music[cut:]]
        return forgery.with_samples(np.vstack(parts))

    assert "delayed by 19.0" in check("loop_garzul", 5, edit=surround)


@pytest.mark.parametrize("collusion", ["median", "minimum", "mosaic", "randomized-negative"])
def test_non_linear_collusion_of_recordings(collusion):
    check("loop_tabla", 5, collusion, shaped=True)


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
def test_recordings_that_bend_and_jump(chain, undone, mask):
    assert undone in check("loop_tabla", 3, chain=f"{chain},mp3:128", **mask)


def test_the_pilot_tells_repeats_of_a_loop_apart(music, mask):
    host = music.with_samples(np.tile(music.samples, (6, 1)))
    code = fpsim.build_code("keyed", 99, 2, KEY)
    basis = fpsim.keyed_basis(host, code, KEY, **mask)
    copy = fpsim.embed(host, basis, code[5])
    extractor = Extractor(host, basis.embedding)
    for chain in ("trim:10,trim:-4", "trim:7,trim:-7,tempo:1.1"):
        observation = extractor.observe(fpsim.process(copy, chain), basis)
        assert fpsim.trace(code, observation).users == [5], chain
