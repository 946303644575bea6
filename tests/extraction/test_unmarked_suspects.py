"""Suspects without this key's mark, and hosts without detail, frame nobody."""

import numpy as np
import pytest
from helpers.leaks import marked

import fpsim
from fpsim import Key, build_code, embed, trace
from fpsim.calibration.target_quality import design_embedding
from fpsim.embedding import Basis
from fpsim.extraction import Extractor
from fpsim.pictures import Image
from fpsim.recordings import Audio


def copy_under_another_key(coalition, seed, user):
    basis = Basis(coalition.basis.embedding, coalition.code, Key.from_seed(seed))
    return embed(coalition.host, basis, coalition.code[user])


def short_code(key):
    """A code that fits in 64 x 64 pixels."""
    return build_code("keyed", 500, 2, key, q=8, positions=96)


@pytest.mark.parametrize(
    "sample, other, lossy_chain",
    [("astronaut", "camera", "jpeg:60"), ("loop_garzul", "loop_tabla", "lowpass,mp3:64")],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_files_without_this_keys_mark_accuse_nobody(sample, other, lossy_chain):
    coalition = marked(sample, 5)
    host = coalition.host
    suspects = {
        "the host": host,
        "another key's copy": copy_under_another_key(coalition, seed=2, user=77),
        "the compressed host": fpsim.process(host, lossy_chain),
        "another file": fpsim.load(f"sample:{other}"),
        "a blank file": host.with_samples(host.samples * 0),
    }
    for name, suspect in suspects.items():
        observation = coalition.observe(suspect)
        for tracer in ("scld", "soft", "auto"):
            accusation = trace(coalition.code, observation, tracer)
            assert accusation.verdict == "no-fingerprint", (name, tracer)
            assert accusation.users == [], (name, tracer)


@pytest.mark.parametrize("level", [128, 255])
def test_flat_and_white_hosts_never_frame_beyond_the_setting(level):
    host = Image(np.full((64, 64), level, np.uint8))
    embedding = design_embedding(host)
    extractor = Extractor(host, embedding)
    framed = 0
    caught = 0
    for trial in range(60):
        key = Key.from_seed(trial)
        code = short_code(key)
        basis = Basis(embedding, code, key)
        guilty = set(range(1 + trial % 8))
        copies = [embed(host, basis, code[user]) for user in guilty]
        forgery = fpsim.collude(copies, ["average", "minimum", "median"][trial % 3])
        accusation = trace(code, extractor.observe(forgery, basis), false_accusation=0.1)
        framed += not guilty.issuperset(accusation.users)
        caught += not guilty.isdisjoint(accusation.users)
    assert framed <= 6
    assert caught > 30


def test_unrelated_files_never_frame_beyond_the_setting(photo):
    host = fpsim.process(fpsim.load("sample:camera"), "resize:0.125")
    embedding = design_embedding(host)
    extractor = Extractor(host, embedding)
    framed = 0
    for trial in range(100):
        key = Key.from_seed(trial)
        code = short_code(key)
        suspect = fpsim.process(photo, "crop:0.015625", rng=key.rng("crop"))
        observation = extractor.observe(suspect, Basis(embedding, code, key))
        framed += bool(trace(code, observation, false_accusation=0.1).users)
    assert framed <= 10


@pytest.mark.parametrize(
    "sample, suspect",
    [
        ("astronaut", Image(np.zeros((1, 1), np.uint8))),
        ("astronaut", Image(np.eye(9, 4000, dtype=np.uint8))),
        ("loop_garzul", Audio.from_array(np.ones(1), 8000)),
        ("loop_garzul", Audio.from_array(np.ones(999), 96_000)),
    ],
)
def test_tiny_suspects_accuse_nobody(sample, suspect):
    assert marked(sample, 5).trace(suspect).verdict == "no-fingerprint"


@pytest.mark.parametrize("mask", ["shaped", "perceptual"])
@pytest.mark.parametrize("sample", ["astronaut", "loop_tabla"])
def test_no_weighting_finds_the_pilot_in_another_keys_copy(sample, mask):
    coalition = marked(sample, 3, **{mask: True})
    copies = [copy_under_another_key(coalition, seed, user=0) for seed in range(2, 8)]
    scores = [coalition.observe(copy).pilot_score for copy in copies]
    assert np.mean(scores) < 1.8
