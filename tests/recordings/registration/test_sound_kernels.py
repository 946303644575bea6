"""The numerical kernels of synchronisation, against numpy."""

import numpy as np
import pytest

from fpsim.recordings import Audio, kernels
from fpsim.recordings.interpolation import sample_at


@pytest.mark.parametrize("cycles_per_sample", [0.01, 0.2, 0.35])
def test_interpolation_agrees_with_the_waves_themselves(cycles_per_sample):
    def sine(times):
        return np.sin(2 * np.pi * cycles_per_sample * times)

    wave = Audio.from_array(sine(np.arange(5000)), 8000)
    positions = np.sort(np.random.default_rng(0).uniform(100, 4900, 300))
    assert sample_at(wave, positions) == pytest.approx(sine(positions), abs=1.5e-3)


def test_line_sums_agree_with_numpy():
    rng = np.random.default_rng(0)
    similarity = rng.random((5, 30), np.float32)
    offsets = rng.integers(0, 10, (3, 5))
    expected = np.zeros((3, 20))
    for (slope, row), offset in np.ndenumerate(offsets):
        expected[slope] += similarity[row, offset : offset + 20]
    assert kernels.line_sums(similarity, offsets, 20) == pytest.approx(expected)
