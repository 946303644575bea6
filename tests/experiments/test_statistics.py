"""Confidence intervals, and the model channel that stands for a real host."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fpsim
from fpsim.experiments.intervals import clustered_interval, wilson_interval


def test_the_signal_host_agrees_with_media_under_gaussian_noise(cli):
    # The picture has 135,300 pixels. The noise leaves about half of the colluders uncaught.
    Path("e.toml").write_text("""
        trials = 60
        host = { files = ["sample:chelsea", "signal"], mono = true, samples = 135300 }
        code = { kind = "keyed", users = 1000, q = 64, positions = 128 }
        attack = { coalition = 10, then = "noise:-15" }
    """)
    media, model = fpsim.run("e.toml", jobs=1).rows
    assert 0.2 < model["recall"] < 0.8
    assert media["recall"] == pytest.approx(model["recall"], abs=0.1)


@pytest.mark.parametrize("successes", [0, 3, 40])
def test_the_interval_is_wilsons(successes):
    expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
    assert wilson_interval(successes, 40) == pytest.approx(tuple(expected), abs=1e-6)


def test_pooled_intervals_cover_the_mean_where_plain_ones_do_not():
    rng = np.random.default_rng(0)
    repeats = 400
    hosts = 12
    trials = 50
    true_mean = 0.8  # of Beta(1.6, 0.4), from which each host's rate of success is drawn
    pooled_covers = 0
    plain_covers = 0
    for _ in range(repeats):
        successes = rng.binomial(trials, rng.beta(1.6, 0.4, hosts))
        low, high = clustered_interval(successes.tolist(), [trials] * hosts)
        pooled_covers += low < true_mean < high
        plain = stats.binomtest(int(successes.sum()), hosts * trials).proportion_ci(method="wilson")
        plain_covers += plain.low < true_mean < plain.high
    assert pooled_covers > 0.92 * repeats
    assert plain_covers < 0.46 * repeats
