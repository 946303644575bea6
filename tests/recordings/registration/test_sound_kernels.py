"""The numerical kernels of synchronisation, against numpy."""

import numpy as np
import pytest

from fpsim.recordings import Audio, kernels
from fpsim.recordings.interpolation import sample_at


def rng():
    return np.random.default_rng(0)


def test_interpolation_agrees_with_the_waves_themselves():
    times, places = np.arange(5000), np.sort(rng().uniform(100, 4900, 300))
    for cycles in (0.01, 0.2, 0.35):
        wave = Audio.from_array(np.sin(2 * np.pi * cycles * times), 8000)
        assert sample_at(wave, places) == pytest.approx(
            np.sin(2 * np.pi * cycles * places), abs=1.5e-3
        )


def test_line_sums_agree_with_numpy():
    likeness, steps = rng().random((5, 30), np.float32), rng().integers(0, 10, (3, 5))
    expected = [sum(likeness[i, s : s + 20] for i, s in enumerate(row)) for row in steps]
    assert kernels.line_sums(likeness, steps, 20) == pytest.approx(np.array(expected))
