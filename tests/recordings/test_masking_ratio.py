"""The noise-to-mask ratio, which measures how audible a mark is."""

import numpy as np
import pytest

from fpsim.recordings import Audio
from fpsim.recordings.noise_to_mask import EarModel, noise_to_mask

RATE = 44_100


def sine(hertz, amplitude):
    """One second, faded in and out."""
    times = np.arange(RATE) / RATE
    return amplitude * np.sin(2 * np.pi * hertz * times) * np.hanning(RATE)


def ratio_beside_1_khz(hertz, amplitude):
    """The noise-to-mask ratio of a faint tone that is added to a loud one."""
    masker = sine(1000, 0.3)
    host = Audio.from_array(masker, RATE, "FLOAT")
    copy = Audio.from_array(masker + sine(hertz, amplitude), RATE, "FLOAT")
    return noise_to_mask(host, copy)


def test_the_noise_to_mask_ratio_knows_where_noise_hides():
    just_above = ratio_beside_1_khz(1150, 1e-3)
    far_below = ratio_beside_1_khz(500, 1e-3)
    far_above = ratio_beside_1_khz(5000, 1e-3)
    assert just_above < far_below - 15
    assert just_above < far_above - 15
    assert ratio_beside_1_khz(5000, 1e-2) - far_above == pytest.approx(20, abs=0.1)


def test_the_ears_bands_are_those_of_the_standards_table():
    centres = EarModel(48_000).centres
    assert len(centres) == 109
    expected = [91.708, 995.408, 17_077.504, 17_690.045]
    assert centres[[0, 30, 107, 108]] == pytest.approx(expected, abs=0.1)


def test_the_standards_sine_reads_92_db():
    times = np.arange(48_000) / 48_000
    magnitudes = EarModel(48_000).magnitudes(np.sin(2 * np.pi * 1019.5 * times)[:, None])
    assert 20 * np.log10(magnitudes.max()) == pytest.approx(92, abs=0.02)


def ratio_with_silence(arrange, noise_in_silence=0.0):
    rng = np.random.default_rng(0)
    sound = 0.1 * rng.standard_normal(2 * RATE)
    changed = sound + 0.001 * rng.standard_normal(2 * RATE)
    silence = np.zeros(2 * RATE)
    changed_silence = noise_in_silence * rng.standard_normal(2 * RATE)
    host = Audio.from_array(np.concatenate(arrange(sound, silence)), RATE, "FLOAT")
    copy = Audio.from_array(np.concatenate(arrange(changed, changed_silence)), RATE, "FLOAT")
    return noise_to_mask(host, copy)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda sound, silence: [sound, silence],
        lambda sound, silence: [silence, sound],
        lambda sound, silence: [sound[:RATE], silence, sound[RATE:]],
    ],
    ids=["after", "before", "within"],
)
def test_silence_does_not_flatter_the_ratio_and_noise_in_it_counts(arrange):
    alone = ratio_with_silence(lambda sound, silence: [sound])
    assert ratio_with_silence(arrange) == pytest.approx(alone, abs=0.2)
    assert ratio_with_silence(arrange, noise_in_silence=0.001) > alone + 10
