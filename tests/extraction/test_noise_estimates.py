"""The noise and the standard errors that a detector reports are the real ones."""

import numpy as np
import pytest
from helpers.leaks import KEY

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, trace


@pytest.mark.parametrize("shaped", [False, True])
def test_clipped_pixels_do_not_blur_a_long_codes_evidence(small_photo, shaped):
    """A sixth of this picture clips, and the code takes half of its slots."""
    code = build_code("keyed", 99, 2, KEY, q=16, positions=256)
    basis, words = keyed_basis(small_photo, code, KEY, shaped=shaped), code.words(np.array([0, 98]))
    seen = extract(fpsim.average([embed(small_photo, basis, w) for w in words]), small_photo, basis)
    error = seen.values - seen.modulation.modulate(words).mean(axis=0)
    assert error.std() < 0.035 and seen.noise == pytest.approx(error.std(), rel=0.1)


@pytest.mark.parametrize(
    "kind, parameters", [("tardos", {"length": 6000}), ("keyed", {"q": 16, "positions": 380})]
)
def test_the_measured_noise_is_honest_after_a_crop(photo, kind, parameters):
    """Understated noise would pass for further colluders, and make the verdict `partial`."""
    code = build_code(kind, 99, 3, KEY, **parameters)
    basis, words = keyed_basis(photo, code, KEY, shaped=True), code.words(np.arange(3))
    blend = fpsim.average([embed(photo, basis, word) for word in words])
    seen = extract(fpsim.process(blend, "crop:0.5", rng=KEY.rng("crop")), photo, basis)
    error = seen.values - seen.modulation.modulate(words).mean(axis=0)
    assert seen.noise == pytest.approx(error.std(), rel=0.1)
    assert trace(code, seen).verdict == "traced"


@pytest.mark.parametrize(
    "sample, chain",
    [("astronaut", "noise:0"), ("astronaut", "crop:0.05"), ("loop_garzul", "lowpass:3000")],
)
def test_standard_errors_match_the_real_errors(sample, chain):
    host, errors = fpsim.load(f"sample:{sample}"), []
    for key in map(Key.from_seed, range(6)):
        code, rng = build_code("keyed", 1000, 3, key), key.rng("attack")
        basis = keyed_basis(host, code, key)
        blend = fpsim.average([embed(host, basis, code[user]) for user in (3, 141, 592)])
        forgery = fpsim.process(blend, chain, distortion=basis.embedding.distortion, rng=rng)
        found = trace(code, extract(forgery, host, basis))
        assert found.users == [3, 141, 592]
        errors += [(accused.weight - 1 / 3) / accused.standard_error for accused in found.accused]
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 1.6
