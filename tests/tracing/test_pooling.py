"""Pooling several observations of one code."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.observations import blend

import fpsim
from fpsim import Key
from fpsim.tracing.pooling import pool

RNG = np.random.default_rng


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_pooled_traces_keep_the_bound(setting):
    framed = 0
    for seed in range(trials := 300):
        code = fpsim.build_code("keyed", 100_000, 3, Key.from_seed(seed), q=16, positions=32)
        pieces = [blend(code, [k, 50 + k], noise=1 + k, seed=[seed, k]) for k in range(3)]
        seen = pool(
            [replace(piece, pilot_score=9 - 3 * k, sensitivity=9) for k, piece in enumerate(pieces)]
        )
        framed += bool(
            set(fpsim.trace(code, seen, false_accusation=setting).users) - {0, 1, 2, 50, 51, 52}
        )
    assert framed <= setting * trials + 2 * np.sqrt(setting * trials) and (framed or setting < 0.1)


def test_the_same_noise_twice_is_not_taken_for_less():
    code = fpsim.build_code("keyed", 300, 3, Key.from_seed(1), q=16, positions=32)
    one = replace(
        blend(code, [1], noise=0.5),
        pilot_score=4,
        sensitivity=4,
        empties=RNG(0).normal(0, 0.5, 8192),
    )
    assert (twice := pool([one, one])).noise == pytest.approx(0.5, rel=0.03) and not twice.marked
