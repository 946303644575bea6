"""Pooling several observations of one code."""

from dataclasses import replace
from math import hypot, sqrt

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Key, build_code, trace
from fpsim.codes.constructions.keyed import KeyedCode
from fpsim.tracing.combining.pooling import pool


def test_pooled_traces_keep_the_bound():
    """Each of three observations has two colluders of its own, and the last shows no pilot."""
    trials = 300
    guilty = {0, 1, 2, 50, 51, 52}
    wrong = {0.1: 0, 0.01: 0}
    for trial in range(trials):
        code = KeyedCode(Key.from_seed(trial), users=100_000, q=16, positions=32)
        observations = []
        for k in range(3):
            observation = blend(code, [k, 50 + k], noise=1 + k, seed=[trial, k])
            observations.append(replace(observation, pilot_score=9 - 3 * k, sensitivity=9))
        pooled = pool(observations)
        for setting in wrong:
            named = trace(code, pooled, colluders=3, false_accusation=setting).users
            wrong[setting] += not set(named) <= guilty

    assert wrong[0.1] > 0, "this test must be able to see a false accusation"
    for setting, count in wrong.items():
        expected = setting * trials
        assert count <= expected + 2 * sqrt(expected)


def test_signal_to_noise_ratios_add_up():
    """No linear combination of independent observations does better."""
    code = build_code("keyed", 300, 3, Key.from_seed(1), q=64, positions=256)
    noises = [1, 2, 4]
    observations = []
    for seed, noise in enumerate(noises):
        observation = blend(code, [1], noise=noise, seed=seed)
        observations.append(replace(observation, pilot_score=0, sensitivity=4 / noise))
    pooled = pool(observations)

    least_noise = 1 / hypot(*(1 / noise for noise in noises))
    errors = pooled.values - pooled.modulation.modulate(code[1])
    assert pooled.noise == pytest.approx(least_noise)
    assert errors.std() == pytest.approx(least_noise, rel=0.02)


def test_the_same_noise_twice_is_not_taken_for_less():
    code = build_code("keyed", 300, 3, Key.from_seed(1), q=16, positions=32)
    empties = np.random.default_rng(0).normal(0, 0.5, 8192)
    once = replace(blend(code, [1], noise=0.5), pilot_score=4, sensitivity=4, empties=empties)
    twice = pool([once, once])
    assert twice.noise == pytest.approx(0.5, rel=0.03)
    assert not twice.marked
