"""The processing steps for sound do what they say."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import fpsim
from fpsim import process
from fpsim.recordings import Audio
from fpsim.recordings.audio import BLOCK


@pytest.fixture(scope="module")
def takes():
    noises = np.random.default_rng(0).integers(-9000, 9000, (3, BLOCK + 5000, 2)) / 2**15
    return [Audio.from_array(noise, 8000) for noise in noises]


def peak_hertz(audio):
    return np.abs(np.fft.rfft(audio.samples[:, 0])).argmax() * audio.rate / audio.length


@pytest.mark.parametrize("kilobits", [32, 64, 128, 320])
def test_mp3_has_the_asked_bit_rate(tmp_path, music, kilobits):
    fpsim.save(music, tmp_path / "a.mp3", kilobits)
    seconds = soundfile.info(tmp_path / "a.mp3").duration
    assert (tmp_path / "a.mp3").stat().st_size * 8 / seconds == pytest.approx(
        1000 * kilobits, rel=0.04
    )


@pytest.mark.parametrize(
    "chain, whole",
    [("trim:0.25", lambda x: x[2000:]), ("trim:-0.25", lambda x: x[:-2000]),
     ("delay:40", lambda x: np.pad(x, [(320_000, 0), (0, 0)])),
     ("lowpass:1000", lambda x: signal.lfilter(*signal.butter(8, 0.25), x, axis=0))],
)  # fmt: skip
def test_steps_leave_no_seam_between_blocks(takes, chain, whole):
    processed = process(takes[0], chain)
    assert np.abs(processed.samples - whole(takes[0].samples)).max() <= 0.51 * processed.step


@pytest.mark.parametrize(
    "chain, seconds, hertz",
    [("tempo:1.25", 3.2, 440), ("pitch:12", 4, 880), ("cuts:400", 3.6, 440), ("wow:0.1", 4, 440), ("reverb", 4, 440)],
)  # fmt: skip
def test_steps_change_length_and_pitch_as_they_say(chain, seconds, hertz):
    tone = Audio.from_array(0.2 * np.sin(2 * np.pi * 440 / 8000 * np.arange(32_000)), 8000)
    edited = process(tone, chain, rng=np.random.default_rng(0))
    assert (edited.length / 8000, peak_hertz(edited)) == pytest.approx((seconds, hertz), rel=0.02)
    assert not np.array_equal(edited.samples, tone.samples)
