"""Random codes, stored or keyed, follow their laws and keep their stated guarantees."""

from itertools import product
from math import exp

import numpy as np
import pytest
from helpers import oracles
from scipy import stats

from fpsim import Codebook, Key, build_code, keyed_code, verify
from fpsim.codes.ensemble import Ensemble, binary_agreement, pair_shapes, uniform_agreement
from fpsim.support.threads import single_threaded

KEY = Key.from_seed(1)


@pytest.mark.parametrize("q", [2, 5])
@pytest.mark.parametrize(
    "kind, parameters, list_size",
    [
        ("scld", {"list_size": 4}, 4),
        ("scld", {"alpha": 0.6}, 6),
        ("hld", {"list_size": 5}, 5),
        ("separable", {}, 20),
        ("frameproof", {"shortest": True}, 3),
    ],
)
def test_expurgated_codes_pass_brute_force(kind, parameters, list_size, q):
    code = build_code(kind, 20, 3, KEY, q=q, **parameters)
    assert (code.size, code.q, code.list_size) == (20, q, list_size)
    assert code.guarantee.grounds == "verified"
    words = code.table().tolist()
    assert oracles.list_size(words, 3) <= list_size
    if kind != "hld":
        assert oracles.separable(words, 3)


def test_a_large_random_code_states_its_probability():
    assert build_code("scld", 1000, 5, KEY).guarantee.grounds == "probabilistic"
    assert build_code("scld", 1000, 5, KEY, length=100).guarantee.grounds == "none"


def agreeing_columns(t1, t2, m, q):
    """The ways to give symbols to two coalitions that share m users, so that their sets agree."""
    columns = product(range(q), repeat=t1 + t2 - m)
    return [column for column in columns if set(column[:t1]) == set(column[t1 - m :])]


@pytest.mark.parametrize("q", [2, 3])
def test_the_probability_of_agreement_matches_enumeration_for_uniform_symbols(q):
    for t1, t2, m in pair_shapes(3):
        expected = len(agreeing_columns(t1, t2, m, q)) / q ** (t1 + t2 - m)
        assert uniform_agreement(t1, t2, m, q) == pytest.approx(expected)


def test_the_probability_of_agreement_matches_enumeration_for_biased_bits():
    for t1, t2, m in pair_shapes(3):
        columns = agreeing_columns(t1, t2, m, q=2)
        expected = sum(0.3 ** column.count(1) * 0.7 ** column.count(0) for column in columns)
        assert binary_agreement(t1, t2, np.array(m), 0.3) == pytest.approx(expected)


def test_the_stated_failure_probability_bounds_the_measured_one():
    ensemble = Ensemble(size=12, t=2, q=2, p=0.4, list_size=3, separable=True)
    n = ensemble.length(bad_sets=0.5)
    rng = np.random.default_rng(0)
    codes = [Codebook(rng.random((12, n)) < 0.4) for _ in range(300)]
    with single_threaded():  # threads take longer to start than such small codes to verify
        failure_rate = np.mean([not verify(code, 2).is_scld(3) for code in codes])
    assert 0.02 < failure_rate <= exp(ensemble.log_bad_sets(n))


@pytest.mark.parametrize("q", [4, 200])
def test_keyed_symbols_follow_their_stated_law(q):
    code = build_code("keyed", 20_000, 2, KEY, q=q, positions=20)
    counts = np.bincount(code.table().ravel(), minlength=q)
    expected = code.law().sum(axis=0) * code.size
    deviations = (counts - expected) / np.sqrt(expected)
    assert np.abs(deviations).max() < 4.5


def test_tardos_biases_follow_the_arcsine_law():
    code = build_code("tardos", 2000, 3, KEY, length=3000)
    biases = code.law()[:, 1]
    assert 1 / 901 < biases.min() < biases.max() < 900 / 901
    assert stats.kstest(biases, stats.arcsine.cdf).statistic < 0.045
    assert np.abs(code.table().mean(axis=0) - biases).max() < 0.06


def test_a_custom_keyed_code_has_its_law():
    law = np.array([[0.5, 0.3, 0.2], [0, 0, 1], [0.999, 0.001, 0]])
    code = keyed_code(KEY, 100_000, law)
    counts = np.array([np.bincount(column, minlength=3) for column in code.table().T])
    assert code.law() == pytest.approx(law, abs=1e-4)
    assert counts / code.size == pytest.approx(law, abs=0.005)
    assert not counts[law == 0].any()
