"""Collusions of copies follow their definitions, block by block as well as whole."""

import numpy as np
import pytest

from fpsim import collude
from fpsim.attacks.collusions import COLLUSIONS, Plan, linear_weights
from fpsim.pictures import Image
from fpsim.recordings import Audio
from fpsim.recordings.audio import BLOCK

STACK = np.random.default_rng(0).integers(0, 256, (4, 24, 24, 3), np.uint8)
COPIES = [Image(samples) for samples in STACK]
LOW, HIGH, MIDDLE = STACK.min(axis=0) * 1.0, STACK.max(axis=0) * 1.0, np.median(STACK, axis=0)


@pytest.fixture(scope="module")
def takes():
    noises = np.random.default_rng(0).integers(-9000, 9000, (3, BLOCK + 5000, 2)) / 2**15
    return [Audio.from_array(noise, 8000) for noise in noises]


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
