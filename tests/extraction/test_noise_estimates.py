"""The noise and the standard errors that a detector reports are the real ones."""

import numpy as np
import pytest
from helpers.leaks import KEY

import fpsim
from fpsim import Key, build_code, embed, extract, keyed_basis, trace
from fpsim.calibration.target_quality import design_embedding
from fpsim.embedding import Basis
from fpsim.extraction import Extractor


def average_of_copies(host, basis, words):
    return fpsim.average([embed(host, basis, word) for word in words])


def real_noise(observation, words):
    """The standard deviation of an observation about the average of these words."""
    expected = observation.modulation.modulate(words).mean(axis=0)
    return (observation.values - expected).std()


@pytest.mark.parametrize("shaped", [False, True])
def test_clipped_pixels_do_not_blur_a_long_codes_evidence(small_photo, shaped):
    """A sixth of this picture clips, and the code takes half of its slots."""
    code = build_code("keyed", 99, 2, KEY, q=16, positions=256)
    basis = keyed_basis(small_photo, code, KEY, shaped=shaped)
    words = code.words(np.array([0, 98]))
    observation = extract(average_of_copies(small_photo, basis, words), small_photo, basis)
    assert real_noise(observation, words) < 0.035
    assert observation.noise == pytest.approx(real_noise(observation, words), rel=0.1)


@pytest.mark.parametrize(
    "kind, parameters", [("tardos", {"length": 6000}), ("keyed", {"q": 16, "positions": 380})]
)
def test_the_measured_noise_is_honest_after_a_crop(photo, kind, parameters):
    """Understated noise would pass for further colluders, and make the verdict `partial`."""
    code = build_code(kind, 99, 3, KEY, **parameters)
    basis = keyed_basis(photo, code, KEY, shaped=True)
    words = code.words(np.arange(3))
    leak = fpsim.process(average_of_copies(photo, basis, words), "crop:0.5", rng=KEY.rng("crop"))
    observation = extract(leak, photo, basis)
    assert observation.noise == pytest.approx(real_noise(observation, words), rel=0.1)
    assert trace(code, observation).verdict == "traced"


@pytest.mark.parametrize(
    "sample, chain",
    [("astronaut", "noise:0"), ("astronaut", "crop:0.05"), ("loop_garzul", "lowpass:3000")],
)
def test_standard_errors_match_the_real_errors(sample, chain):
    host = fpsim.load(f"sample:{sample}")
    embedding = design_embedding(host)
    extractor = Extractor(host, embedding)
    guilty = [3, 141, 592]
    z_scores = []
    for seed in range(6):
        key = Key.from_seed(seed)
        code = build_code("keyed", 1000, 3, key)
        basis = Basis(embedding, code, key)
        blend = average_of_copies(host, basis, code.words(np.array(guilty)))
        leak = fpsim.process(blend, chain, distortion=embedding.distortion, rng=key.rng("attack"))
        accusation = trace(code, extractor.observe(leak, basis))
        assert accusation.users == guilty
        for accused in accusation.accused:
            z_scores.append((accused.weight - 1 / 3) / accused.standard_error)
    assert 0.3 < np.sqrt(np.mean(np.square(z_scores))) < 1.6
