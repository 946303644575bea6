"""The test that an accused user must fail, and the chance that an innocent fails it."""

import itertools
from itertools import product

import numpy as np
import pytest
from helpers.observations import blend
from scipy import stats

from fpsim import Key, build_code, trace
from fpsim.codes import covers, descendant
from fpsim.tracing import conviction
from fpsim.tracing.conviction import ScoreTest

KEY = Key.from_seed(5)


@pytest.mark.parametrize("seed", range(5))
def test_the_chernoff_bound_holds_over_every_possible_codeword(seed):
    rng = np.random.default_rng(seed)
    law = rng.dirichlet(np.ones(3), 9)
    test = ScoreTest(rng.standard_t(2, (9, 3)), law, level=0.01)
    words = np.array(list(product(range(3), repeat=9)))
    chances = test.p_values(test.table[np.arange(9), words].sum(axis=1))
    probabilities = law[np.arange(9), words].prod(axis=1)
    for level in (0.5, 0.1, 0.01, 0.005, 1e-4):
        assert probabilities[chances <= level].sum() <= level
    assert probabilities[chances <= 0.5].sum() > 0


def test_a_sparse_code_is_not_judged_by_a_gaussian_tail():
    table = np.zeros((101, 101))
    table[:, 0] = 1
    test = ScoreTest(table, np.full((101, 101), 1 / 101), level=1e-4)
    exact = stats.binom.sf(7, 101, 1 / 101)
    assert (
        exact < test.p_values(np.array([7 * (test.table[0, 0] - test.table[0, 1])]))[0] < 30 * exact
    )


def test_the_chance_of_being_covered_is_that_of_every_possible_word():
    code = build_code("keyed", 7, 2, KEY, q=4, positions=6)
    evidence = descendant(code.words(np.arange(2)), 4)
    share = covers(evidence, list(itertools.product(range(4), repeat=6))).mean()
    assert conviction.cover_bound(code, evidence) == pytest.approx(7 * share)


def test_the_two_sides_of_a_test_share_its_level():
    law = np.full((400, 2), 0.5)
    test = conviction.ScoreTest(np.random.default_rng(0).normal(size=(400, 2)), law, 1e-6)
    sides = [np.exp(tail.offset - tail.theta * tail.cut) for tail in (test.upper, test.lower)]
    assert sum(sides) == pytest.approx(1e-6)
    assert test.p_values(np.array([test.upper.cut, -test.lower.cut])) == pytest.approx(1e-6)


def test_a_user_at_the_edge_of_conviction_is_charged_the_whole_setting():
    code = build_code("keyed", 1000, 2, KEY, q=16, positions=64)
    seen, convicts, acquits = blend(code, [3], noise=1.1), 0.9, 1e-30
    for _ in range(12):
        middle = (convicts * acquits) ** 0.5
        named = trace(code, seen, false_accusation=middle).users
        convicts, acquits = (middle, acquits) if named else (convicts, middle)
    (accused,) = trace(code, seen, false_accusation=convicts).accused
    assert accused.error_bound == pytest.approx(convicts, rel=0.1)
