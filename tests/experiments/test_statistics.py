"""Confidence intervals, and the model channel that stands for a real host."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fpsim
from fpsim.experiments.intervals import clustered_interval, wilson_interval


def test_the_signal_host_agrees_with_media_under_gaussian_noise(cli):
    Path("e.toml").write_text("""
        trials = 60
        host = { files = ["sample:chelsea", "signal"], mono = true, samples = 135300 }
        code = { kind = "keyed", users = 1000, q = 64, positions = 128 }
        attack = { coalition = 10, then = "noise:-15" }
    """)
    media, model = fpsim.run("e.toml", jobs=1).rows
    assert 0.2 < model["recall"] < 0.8
    assert media["recall"] == pytest.approx(model["recall"], abs=0.1)


def test_the_interval_is_wilsons():
    for successes in (0, 3, 40):
        expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
        assert wilson_interval(successes, 40) == pytest.approx(tuple(expected), abs=1e-6)


def test_pooled_intervals_cover_the_mean_where_plain_ones_do_not():
    rng, covered, plain = np.random.default_rng(0), 0, 0
    for _ in range(400):
        successes = rng.binomial(50, rng.beta(1.6, 0.4, 12))
        low, high = clustered_interval(successes.tolist(), [50] * 12)
        naive = stats.binomtest(int(successes.sum()), 600).proportion_ci(method="wilson")
        covered, plain = covered + (low < 0.8 < high), plain + (naive.low < 0.8 < naive.high)
    assert covered > 0.92 * 400 > 2 * plain
