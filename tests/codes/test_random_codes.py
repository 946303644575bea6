"""Random codes, stored or keyed, follow their laws and keep their stated guarantees."""

from itertools import product
from math import exp

import numpy as np
import pytest
from helpers import oracles
from scipy import stats

import fpsim
from fpsim import Codebook, Key, build_code, verify
from fpsim.codes.ensemble import Ensemble, binary_agreement, pair_shapes, uniform_agreement

KEY = Key.from_seed(1)


@pytest.mark.parametrize("q", [2, 5])
@pytest.mark.parametrize(
    "kind, parameters, listed",
    [("scld", {"list_size": 4}, 4), ("scld", {"alpha": 0.6}, 6), ("hld", {"list_size": 5}, 5),
     ("separable", {}, 20), ("frameproof", {"shortest": True}, 3)],
)  # fmt: skip
def test_expurgated_codes_pass_brute_force(kind, parameters, listed, q):
    code = build_code(kind, 20, 3, KEY, q=q, **parameters)
    words = code.table().tolist()
    assert (code.size, code.q, code.list_size, code.guarantee.grounds) == (
        20,
        q,
        listed,
        "verified",
    )
    assert oracles.list_size(words, 3) <= listed
    assert kind == "hld" or oracles.separable(words, 3)


def test_a_large_random_code_states_its_probability():
    assert build_code("scld", 1000, 5, KEY).guarantee.grounds == "probabilistic"
    assert build_code("scld", 1000, 5, KEY, length=100).guarantee.grounds == "none"


@pytest.mark.parametrize("q", [2, 3])
def test_agreement_chances_match_enumeration(q):
    for t1, t2, m in pair_shapes(3):
        draws = list(product(range(q), repeat=t1 + t2 - m))
        agree = [d for d in draws if set(d[:t1]) == set(d[t1 - m :])]
        assert uniform_agreement(t1, t2, m, q) == pytest.approx(len(agree) / len(draws))
        if q == 2:
            chance = sum(0.3 ** sum(d) * 0.7 ** (len(d) - sum(d)) for d in agree)
            assert binary_agreement(t1, t2, np.array(m), 0.3) == pytest.approx(chance)


def test_the_stated_failure_probability_bounds_the_measured_one():
    ensemble, rng = Ensemble(12, 2, 2, 0.4, 3, True), np.random.default_rng(0)
    n = ensemble.length(0.5)
    codes = [Codebook(rng.random((12, n)) < 0.4) for _ in range(300)]
    failed = np.mean([not verify(code, 2).is_scld(3) for code in codes])
    assert 0.02 < failed <= exp(ensemble.log_bad_sets(n))


@pytest.mark.parametrize("q", [4, 200])
def test_keyed_symbols_follow_their_stated_law(q):
    code = build_code("keyed", 20_000, 2, KEY, q=q, positions=20)
    counts = np.bincount(code.table().ravel(), minlength=q)
    expected = code.law().sum(axis=0) * code.size
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4.5


def test_tardos_biases_follow_the_arcsine_law():

    code = build_code("tardos", 2000, 3, KEY, length=3000)
    biases = code.law()[:, 1]
    assert 1 / 901 < biases.min() < biases.max() < 900 / 901
    assert stats.kstest(biases, stats.arcsine.cdf).statistic < 0.045
    assert np.abs(code.table().mean(axis=0) - biases).max() < 0.06


def test_a_declared_keyed_code_has_its_law():
    law = np.array([[0.5, 0.3, 0.2], [0, 0, 1], [0.999, 0.001, 0]])
    code = fpsim.keyed_code(fpsim.Key.from_seed(1), 100_000, law)
    shares = np.array([np.bincount(column, minlength=3) for column in code.table().T]) / 100_000
    assert shares == pytest.approx(law, abs=0.005) and code.law() == pytest.approx(law, abs=1e-4)
    assert (shares[law == 0] == 0).all()
