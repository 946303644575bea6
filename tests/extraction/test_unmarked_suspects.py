"""Suspects without this key's mark, and hosts without detail, frame nobody."""

import numpy as np
import pytest
from helpers.leaks import marked

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, trace
from fpsim.pictures import Image
from fpsim.recordings import Audio


@pytest.mark.parametrize("sample, other", [("astronaut", "camera"), ("loop_garzul", "loop_tabla")])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_files_without_this_keys_mark_accuse_nobody(sample, other):
    host, code, basis, _, _ = marked(sample, 5)
    foreign = embed(host, keyed_basis(host, code, Key.from_seed(2)), code[77])
    lossy = fpsim.process(host, "jpeg:60" if host.medium == "image" else "lowpass,mp3:64")
    for suspect in (
        host,
        foreign,
        lossy,
        fpsim.load(f"sample:{other}"),
        host.with_samples(host.samples * 0),
    ):
        seen = extract(suspect, host, basis)
        for tracer in ("scld", "soft", "auto"):
            found = trace(code, seen, tracer)
            assert (found.verdict, found.users) == ("no-fingerprint", [])


@pytest.mark.parametrize("level", [128, 255])
def test_flat_and_white_hosts_never_frame_beyond_the_setting(level):
    host, wrong, caught = Image(np.full((64, 64), level, np.uint8)), 0, 0
    for trial in range(60):
        key = Key.from_seed(trial)
        code = build_code("keyed", 500, 2, key, q=8, positions=96)
        basis, guilty = keyed_basis(host, code, key), set(range(1 + trial % 8))
        copies = [embed(host, basis, code[user]) for user in guilty]
        forgery = fpsim.collude(copies, ["average", "minimum", "median"][trial % 3])
        named = set(trace(code, extract(forgery, host, basis), false_accusation=0.1).users)
        wrong, caught = wrong + bool(named - guilty), caught + bool(named & guilty)
    assert wrong <= 6 and caught > 30


def test_unrelated_files_never_frame_beyond_the_setting(photo):
    host, wrong = fpsim.process(fpsim.load("sample:camera"), "resize:0.125"), 0
    for trial in range(100):
        key = Key.from_seed(trial)
        code = build_code("keyed", 500, 2, key, q=8, positions=96)
        suspect = fpsim.process(photo, "crop:0.015625", rng=key.rng("crop"))
        seen = extract(suspect, host, keyed_basis(host, code, key))
        wrong += bool(trace(code, seen, false_accusation=0.1).users)
    assert wrong <= 10


@pytest.mark.parametrize(
    "sample, suspect",
    [("astronaut", Image(np.zeros((1, 1), np.uint8))), ("astronaut", Image(np.eye(9, 4000, dtype=np.uint8))),
     ("loop_garzul", Audio.from_array(np.ones(1), 8000)), ("loop_garzul", Audio.from_array(np.ones(999), 96_000))],
)  # fmt: skip
def test_tiny_suspects_accuse_nobody(sample, suspect):
    host, code, basis, _, _ = marked(sample, 5)
    assert trace(code, extract(suspect, host, basis)).verdict == "no-fingerprint"


@pytest.mark.parametrize("sample", ["astronaut", "loop_tabla"])
def test_no_weighting_finds_the_pilot_in_another_keys_copy(sample):
    host, code, basis, _, _ = marked(sample, 3, True)
    others = (type(basis)(basis.embedding, code, fpsim.Key.from_seed(seed)) for seed in range(2, 8))
    scores = [extract(embed(host, other, code[0]), host, basis).pilot_score for other in others]
    assert np.mean(scores) < 1.8
