import numpy as np
import pytest
import soundfile
from scipy import signal

import fpsim
from fpsim import InputError, collude, process
from fpsim.attacks.collusions import COLLUSIONS, Plan, linear_weights
from fpsim.distortion import mean_square_error
from fpsim.pictures import Image
from fpsim.recordings import Audio
from fpsim.recordings.audio import BLOCK

STACK = np.random.default_rng(0).integers(0, 256, (4, 24, 24, 3), np.uint8)
COPIES = [Image(samples) for samples in STACK]
LOW, HIGH, MIDDLE = STACK.min(axis=0) * 1.0, STACK.max(axis=0) * 1.0, np.median(STACK, axis=0)


@pytest.mark.parametrize(
    "kind, weights, expected",
    [("average", None, STACK.mean(axis=0)), ("median", None, MIDDLE), ("minimum", None, LOW),
     ("maximum", None, HIGH), ("min-max", None, (LOW + HIGH) / 2),
     ("modified-negative", None, LOW + HIGH - MIDDLE),
     ("dominant:0.625", None, np.tensordot([0.625, 0.125, 0.125, 0.125], STACK, 1)),
     ("linear", [1, 1, -1, 0], np.tensordot([1.0, 1, -1, 0], STACK, 1))],
)  # fmt: skip
def test_collusions_follow_their_definitions(kind, weights, expected):
    forged = collude(COPIES, kind, weights=weights).samples
    assert np.array_equal(forged, np.clip(np.rint(expected), 0, 255))


def test_random_collusions_pick_from_the_copies():
    rng = np.random.default_rng(0)
    negative = collude(COPIES, "randomized-negative", rng=rng).samples
    assert ((negative == LOW) | (negative == HIGH)).all() and 0.4 < (negative == LOW).mean() < 0.6
    tiles = (collude(COPIES, "mosaic:6", rng=rng).samples == STACK).reshape(4, 4, 6, 4, 6, 3)
    assert tiles.all(axis=(2, 4, 5)).sum(axis=(1, 2)).tolist() == [4, 4, 4, 4]


def test_random_weights_respect_their_floor():
    weights = np.array(
        [linear_weights("linear", 5, Plan(np.random.default_rng(s))) for s in range(200)]
    )
    assert weights.sum(axis=1) == pytest.approx(1)
    assert 0.05 <= weights.min() < 0.052 and weights.max() > 0.5


def test_noise_is_measured_against_one_fingerprint(music):
    noisy = process(music, "noise:10", distortion=1e-4, rng=np.random.default_rng(0))
    assert mean_square_error(music, noisy) == pytest.approx(1e-5, rel=0.02)


@pytest.mark.parametrize("kilobits", [32, 64, 128, 320])
def test_mp3_has_the_asked_bit_rate(tmp_path, music, kilobits):
    fpsim.save(music, tmp_path / "a.mp3", kilobits)
    seconds = soundfile.info(tmp_path / "a.mp3").duration
    assert (tmp_path / "a.mp3").stat().st_size * 8 / seconds == pytest.approx(
        1000 * kilobits, rel=0.04
    )


@pytest.mark.parametrize(
    "chain, message",
    [("jpg:75", "did you mean 'jpeg'"), ("jpeg:high", "number"), ("jpeg:0", "1 to 100"),
     ("mp3", "does not apply"), ("noise:0", "--campaign"), ("blur:nan", "number")],
)  # fmt: skip
def test_bad_chains(chain, message):
    with pytest.raises(InputError, match=message):
        process(COPIES[0], chain)


@pytest.fixture(scope="module")
def takes():
    noises = np.random.default_rng(0).integers(-9000, 9000, (3, BLOCK + 5000, 2)) / 2**15
    return [Audio.from_array(noise, 8000) for noise in noises]


@pytest.mark.parametrize("kind", ["linear", "median", "randomized-negative", "mosaic"])
def test_blending_in_blocks_equals_blending_whole(takes, kind):
    whole = COLLUSIONS[kind](
        [t.samples for t in takes],
        Plan(np.random.default_rng(1), samples_per_unit=8000, usual_piece=0.1),
    )
    forged = collude(takes, kind, rng=np.random.default_rng(1))
    assert np.abs(forged.samples - whole).max() <= 0.51 * forged.step


def test_a_users_own_collusion_gets_whole_recordings(takes, monkeypatch):
    monkeypatch.setitem(COLLUSIONS, "backwards", lambda copies, plan: copies[0][::-1])
    assert np.array_equal(collude(takes, "backwards").samples, takes[0].samples[::-1])


@pytest.mark.parametrize(
    "chain, whole",
    [("trim:0.25", lambda x: x[2000:]), ("trim:-0.25", lambda x: x[:-2000]),
     ("delay:40", lambda x: np.pad(x, [(320_000, 0), (0, 0)])),
     ("lowpass:1000", lambda x: signal.lfilter(*signal.butter(8, 0.25), x, axis=0))],
)  # fmt: skip
def test_steps_leave_no_seam_between_blocks(takes, chain, whole):
    processed = process(takes[0], chain)
    assert np.abs(processed.samples - whole(takes[0].samples)).max() <= 0.51 * processed.step


def peak_hertz(audio):
    return np.abs(np.fft.rfft(audio.samples[:, 0])).argmax() * audio.rate / audio.length


@pytest.mark.parametrize(
    "chain, seconds, hertz",
    [("tempo:1.25", 3.2, 440), ("pitch:12", 4, 880), ("cuts:400", 3.6, 440), ("wow:0.1", 4, 440), ("reverb", 4, 440)],
)  # fmt: skip
def test_steps_change_length_and_pitch_as_they_say(chain, seconds, hertz):
    tone = Audio.from_array(0.2 * np.sin(2 * np.pi * 440 / 8000 * np.arange(32_000)), 8000)
    edited = process(tone, chain, rng=np.random.default_rng(0))
    assert (edited.length / 8000, peak_hertz(edited)) == pytest.approx((seconds, hertz), rel=0.02)
    assert not np.array_equal(edited.samples, tone.samples)
