"""The processing steps for sound do what they say."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import fpsim
from fpsim import process
from fpsim.recordings import Audio
from fpsim.recordings.audio import BLOCK

RATE = 8000


@pytest.fixture(scope="module")
def two_blocks_of_noise():
    samples = np.random.default_rng(0).integers(-9000, 9000, (BLOCK + 5000, 2)) / 2**15
    return Audio.from_array(samples, RATE)


def peak_hertz(audio):
    spectrum = np.abs(np.fft.rfft(audio.samples[:, 0]))
    return spectrum.argmax() * audio.rate / audio.length


@pytest.mark.parametrize("kilobits", [32, 64, 128, 320])
def test_mp3_has_the_asked_bit_rate(tmp_path, music, kilobits):
    path = tmp_path / "a.mp3"
    fpsim.save(music, path, kilobits)
    bits_per_second = path.stat().st_size * 8 / soundfile.info(path).duration
    assert bits_per_second == pytest.approx(1000 * kilobits, rel=0.04)


@pytest.mark.parametrize(
    "chain, edit_at_once",
    [
        ("trim:0.25", lambda samples: samples[2000:]),
        ("trim:-0.25", lambda samples: samples[:-2000]),
        ("delay:40", lambda samples: np.pad(samples, [(320_000, 0), (0, 0)])),
        ("lowpass:1000", lambda samples: signal.lfilter(*signal.butter(8, 0.25), samples, axis=0)),
    ],
)
def test_steps_leave_no_seam_between_blocks(two_blocks_of_noise, chain, edit_at_once):
    processed = process(two_blocks_of_noise, chain)
    expected = edit_at_once(two_blocks_of_noise.samples)
    assert np.abs(processed.samples - expected).max() <= 0.51 * processed.step


@pytest.mark.parametrize(
    "chain, seconds, hertz",
    [
        ("tempo:1.25", 3.2, 440),
        ("pitch:12", 4, 880),
        ("cuts:400", 3.6, 440),
        ("wow:0.1", 4, 440),
        ("reverb", 4, 440),
    ],
)
def test_steps_change_length_and_pitch_as_they_say(chain, seconds, hertz):
    tone = Audio.from_array(0.2 * np.sin(2 * np.pi * 440 / RATE * np.arange(4 * RATE)), RATE)
    edited = process(tone, chain, rng=np.random.default_rng(0))
    assert edited.length / RATE == pytest.approx(seconds, rel=0.02)
    assert peak_hertz(edited) == pytest.approx(hertz, rel=0.02)
    assert not np.array_equal(edited.samples, tone.samples)
