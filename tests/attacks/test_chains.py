"""Chains of processing steps: how they are parsed, and the level of the noise that they add."""

import numpy as np
import pytest

from fpsim import InputError, process
from fpsim.distortion import mean_square_error
from fpsim.pictures import Image


def test_noise_is_measured_against_one_fingerprint(music):
    noisy = process(music, "noise:10", distortion=1e-4, rng=np.random.default_rng(0))
    assert mean_square_error(music, noisy) == pytest.approx(1e-5, rel=0.02)


@pytest.mark.parametrize(
    "chain, message",
    [
        ("jpg:75", "did you mean 'jpeg'"),
        ("jpeg:high", "number"),
        ("jpeg:0", "1 to 100"),
        ("mp3", "does not apply"),
        ("noise:0", "--campaign"),
        ("blur:nan", "number"),
    ],
)
def test_a_bad_chain_is_refused(chain, message):
    picture = Image(np.zeros((24, 24, 3), np.uint8))
    with pytest.raises(InputError, match=message):
        process(picture, chain)
