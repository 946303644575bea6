"""Collusions of copies follow their definitions, block by block as well as whole."""

import numpy as np
import pytest

from fpsim import collude
from fpsim.attacks.collusions import COLLUSIONS, Plan, linear_weights
from fpsim.pictures import Image
from fpsim.recordings import Audio
from fpsim.recordings.audio import BLOCK

STACK = np.random.default_rng(0).integers(0, 256, (4, 24, 24, 3), np.uint8)  # four colluders
COPIES = [Image(samples) for samples in STACK]
MINIMUM = STACK.min(axis=0).astype(float)
MAXIMUM = STACK.max(axis=0).astype(float)
MEDIAN = np.median(STACK, axis=0)
RATE = 8000


@pytest.fixture(scope="module")
def recordings():
    """Three copies that are longer than one block."""
    noises = np.random.default_rng(0).integers(-9000, 9000, (3, BLOCK + 5000, 2)) / 2**15
    return [Audio.from_array(noise, RATE) for noise in noises]


@pytest.mark.parametrize(
    "kind, weights, expected",
    [
        ("average", None, STACK.mean(axis=0)),
        ("median", None, MEDIAN),
        ("minimum", None, MINIMUM),
        ("maximum", None, MAXIMUM),
        ("min-max", None, (MINIMUM + MAXIMUM) / 2),
        ("modified-negative", None, MINIMUM + MAXIMUM - MEDIAN),
        ("dominant:0.625", None, np.tensordot([0.625, 0.125, 0.125, 0.125], STACK, 1)),
        ("linear", [1, 1, -1, 0], np.tensordot([1.0, 1, -1, 0], STACK, 1)),
    ],
)
def test_collusions_follow_their_definitions(kind, weights, expected):
    forged = collude(COPIES, kind, weights=weights).samples
    assert np.array_equal(forged, np.clip(np.rint(expected), 0, 255))


def test_randomized_negative_takes_the_minimum_or_the_maximum():
    forged = collude(COPIES, "randomized-negative", rng=np.random.default_rng(0)).samples
    is_minimum = forged == MINIMUM
    is_maximum = forged == MAXIMUM
    assert (is_minimum | is_maximum).all()
    assert 0.4 < is_minimum.mean() < 0.6


def test_a_mosaic_takes_equally_many_tiles_from_each_copy():
    forged = collude(COPIES, "mosaic:6", rng=np.random.default_rng(0)).samples
    # The axes are the colluder, the tile and the pixel down, the same across, and the channel.
    same_sample = (forged == STACK).reshape(4, 4, 6, 4, 6, 3)
    same_tile = same_sample.all(axis=(2, 4, 5))
    assert same_tile.sum(axis=(1, 2)).tolist() == [4, 4, 4, 4]


def test_random_weights_respect_their_floor():
    plans = [Plan(np.random.default_rng(seed)) for seed in range(200)]
    weights = np.array([linear_weights("linear", 5, plan) for plan in plans])
    assert weights.sum(axis=1) == pytest.approx(1)
    assert 0.05 <= weights.min() < 0.052
    assert weights.max() > 0.5


@pytest.mark.parametrize("kind", ["linear", "median", "randomized-negative", "mosaic"])
def test_blending_in_blocks_equals_blending_whole(recordings, kind):
    plan = Plan(np.random.default_rng(1), samples_per_unit=RATE, usual_piece=0.1)
    whole = COLLUSIONS[kind]([recording.samples for recording in recordings], plan)
    in_blocks = collude(recordings, kind, rng=np.random.default_rng(1))
    assert np.abs(in_blocks.samples - whole).max() <= 0.51 * in_blocks.step


def test_a_users_own_collusion_gets_whole_recordings(recordings, monkeypatch):
    monkeypatch.setitem(COLLUSIONS, "backwards", lambda copies, plan: copies[0][::-1])
    forged = collude(recordings, "backwards")
    assert np.array_equal(forged.samples, recordings[0].samples[::-1])
