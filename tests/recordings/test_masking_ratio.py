"""The noise-to-mask ratio, which measures how audible a mark is."""

import numpy as np
import pytest

from fpsim import Key
from fpsim.recordings import Audio
from fpsim.recordings.noise_to_mask import noise_to_mask

KEY, RATE = Key.from_seed(3), 44_100


def test_the_noise_to_mask_ratio_knows_where_noise_hides():
    time = np.arange(RATE) / RATE
    tone = 0.3 * np.sin(2 * np.pi * 1000 * time)

    def with_tone(hertz, size):
        louder = tone + size * np.sin(2 * np.pi * hertz * time)
        return noise_to_mask(
            *(Audio.from_array(s * np.hanning(RATE), RATE, "FLOAT") for s in (tone, louder))
        )

    assert (
        with_tone(1150, 1e-3) < with_tone(500, 1e-3) - 15
        and with_tone(1150, 1e-3) < with_tone(5000, 1e-3) - 15
    )
    assert with_tone(5000, 1e-2) - with_tone(5000, 1e-3) == pytest.approx(20, abs=0.1)


def test_the_ears_bands_are_those_of_the_standards_table():
    from fpsim.recordings.noise_to_mask import EarModel

    centres = EarModel(48_000).centres
    assert len(centres) == 109
    assert centres[[0, 30, 107, 108]] == pytest.approx(
        [91.708, 995.408, 17_077.504, 17_690.045], abs=0.1
    )
