"""The scoring kernels, and the bounds on the tail of an innocent's score."""

import numpy as np
import pytest
from scipy import stats

from fpsim import Key, build_code
from fpsim.codes.scores.tables import at_the_end, standardise
from fpsim.codes.scores.tails import lattice_tail, sampled_tail, upper_tail

KEY = Key.from_seed(1)


def binomial_score(n, p):
    """The table and the law under which a word scores its number of ones."""
    table = np.tile([0.0, 1.0], (n, 1))
    law = np.tile([1 - p, p], (n, 1))
    return table, law


@pytest.mark.parametrize("q", [2, 64, 101, 256])
def test_scoring_kernels_agree_with_numpy(q):
    code = build_code("keyed", 40_000, 2, KEY, q=q, positions=37)
    table = np.random.default_rng(q).integers(-9, 9, (37, q)).astype(float)
    expected = table[np.arange(37), code.table()].sum(axis=1)
    assert np.array_equal(code.scores(table, np.arange(code.size)), expected)

    low, high = np.quantile(expected, [0.01, 0.98])
    kept = code.sieve(table, at_the_end(low, high))
    assert np.array_equal(kept, np.flatnonzero((expected < low) | (expected > high)))


@pytest.mark.parametrize("n, p", [(30, 0.5), (128, 0.02), (128, 0.5), (3000, 0.5), (3000, 0.003)])
@pytest.mark.parametrize("level", [0.1, 1e-4, 1e-12])
def test_the_tail_bound_lies_above_the_binomial_tail_and_near_it(n, p, level):
    table, law = binomial_score(n, p)
    tail = upper_tail(table - p, law, level)
    counts = np.arange(n + 1)
    exact = stats.binom.sf(counts - 1, n, p)
    log_bound = tail.offset - tail.theta * (counts - n * p)
    bound = np.exp(np.minimum(log_bound, 10))
    assert (exact <= bound * (1 + 1e-9) + 1e-300).all()
    if (n, p) == (3000, 0.5):  # Chernoff's alone is 3 to 18 times too high
        assert (bound / np.maximum(exact, 1e-300)).min() < 1.7


@pytest.mark.parametrize("n, p", [(30, 0.5), (128, 0.02), (128, 0.3)])
@pytest.mark.parametrize("level", [0.01, 1e-8])
def test_the_lattice_bound_is_the_binomial_tail(n, p, level):
    ones, law = binomial_score(n, p)
    deviation = np.sqrt(n * p * (1 - p))
    table = (ones - p) / deviation
    tail = upper_tail(table, law, level)
    counts_below_cut = np.floor(n * p + tail.cut * deviation) - np.arange(2)
    bounds = lattice_tail(table, law, tail.theta, (counts_below_cut - n * p) / deviation)
    ratios = bounds / stats.binom.sf(counts_below_cut - 1, n, p)
    assert (ratios > 1 - 1e-9).all()
    assert (ratios < 1.2).all()


def test_importance_sampling_agrees_with_counting_and_with_the_binomial_tail():
    rng = np.random.default_rng(0)
    code = build_code("tardos", 400_000, 3, KEY, length=200)
    table = standardise(rng.normal(size=(200, 2)), code.law())
    thresholds = np.array([0.0, 1.0, 2.0, 3.0])
    scores = code.scores(table, np.arange(code.size))
    counted = (scores >= thresholds[:, None]).mean(axis=1)
    sampled = sampled_tail(table, code.law(), thresholds, 40_000, rng)
    assert sampled == pytest.approx(counted, rel=0.1)

    table, law = binomial_score(200, 0.05)
    counts = np.array([10, 25, 40])
    sampled = sampled_tail(table, law, counts, 40_000, rng)
    assert sampled / stats.binom.sf(counts - 1, 200, 0.05) == pytest.approx(1, abs=0.1)
    assert sampled[-1] < 1e-12
