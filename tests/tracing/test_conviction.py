"""The test that an accused user must fail, and the probability that an innocent fails it."""

from itertools import product

import numpy as np
import pytest
from helpers.observations import blend
from scipy import stats

from fpsim import Key, build_code, trace
from fpsim.codes import covers, descendant
from fpsim.tracing.conviction import ScoreTest, cover_bound

KEY = Key.from_seed(5)


def all_words(n, q):
    return np.array(list(product(range(q), repeat=n)))


@pytest.mark.parametrize("seed", range(5))
def test_the_chernoff_bound_holds_over_every_possible_codeword(seed):
    rng = np.random.default_rng(seed)
    law = rng.dirichlet(np.ones(3), 9)
    test = ScoreTest(rng.standard_t(2, (9, 3)), law, level=0.01)
    words = all_words(n=9, q=3)
    positions = np.arange(9)
    p_values = test.p_values(test.table[positions, words].sum(axis=1))
    probabilities = law[positions, words].prod(axis=1)
    for level in (0.5, 0.1, 0.01, 0.005, 1e-4):
        assert probabilities[p_values <= level].sum() <= level
    assert probabilities[p_values <= 0.5].sum() > 0


def test_a_sparse_code_is_not_judged_by_a_gaussian_tail():
    table = np.zeros((101, 101))
    table[:, 0] = 1
    test = ScoreTest(table, np.full((101, 101), 1 / 101), level=1e-4)
    # One match is expected, so a word with eight lies seven matches above the mean.
    score = 7 * (test.table[0, 0] - test.table[0, 1])
    exact = stats.binom.sf(7, 101, 1 / 101)
    assert exact < test.p_values(np.array([score]))[0] < 30 * exact


def test_the_probability_of_being_covered_is_that_over_every_possible_word():
    code = build_code("keyed", 7, 2, KEY, q=4, positions=6)
    evidence = descendant(code.words(np.arange(2)), 4)
    covered_share = covers(evidence, all_words(n=6, q=4)).mean()
    assert cover_bound(code, evidence) == pytest.approx(7 * covered_share)


def test_the_two_sides_of_a_test_share_its_level():
    table = np.random.default_rng(0).normal(size=(400, 2))
    test = ScoreTest(table, np.full((400, 2), 0.5), level=1e-6)
    sides = [np.exp(tail.offset - tail.theta * tail.cut) for tail in (test.upper, test.lower)]
    assert sum(sides) == pytest.approx(1e-6)
    assert test.p_values(np.array([test.upper.cut, -test.lower.cut])) == pytest.approx(1e-6)


def test_a_user_at_the_edge_of_conviction_is_charged_the_whole_setting():
    code = build_code("keyed", 1000, 2, KEY, q=16, positions=64)
    observation = blend(code, [3], noise=1.1)
    convicting = 0.9
    acquitting = 1e-30
    for _ in range(12):  # bisection, on a logarithmic scale
        middle = (convicting * acquitting) ** 0.5
        if trace(code, observation, false_accusation=middle).users:
            convicting = middle
        else:
            acquitting = middle
    (accused,) = trace(code, observation, false_accusation=convicting).accused
    assert accused.error_bound == pytest.approx(convicting, rel=0.1)
