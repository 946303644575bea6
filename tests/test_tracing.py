from itertools import product

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fpsim import Codebook, Key, build_code, threshold, trace
from fpsim.codes import covers, descendant, format_evidence, parse_evidence
from fpsim.codes.constructions.fields import binary_field
from fpsim.codes.scores.tables import at_the_end
from fpsim.modulation import Modulation
from fpsim.tracing import Accusation, Observation, Suspects
from fpsim.tracing.algebraic import solve_quadratic
from fpsim.tracing.baselines import likelihood_scores, symmetric_scores
from fpsim.tracing.conviction import ScoreTest

KEY = Key.from_seed(1)


def blend(code, users, weights=None, noise=1e-3, seed=0, modulation="auto"):
    """Equation (1) with Gaussian noise."""
    modulation = Modulation.of(code, modulation)
    rows = modulation.modulate(code.words(np.array(users)))
    values = np.average(rows, axis=0, weights=weights)
    values = values + noise * np.random.default_rng(seed).standard_normal(len(values))
    return Observation(values, noise, modulation)


@given(oracles.small_codes(), st.integers(1, 3), st.data())
def test_algorithm_1_agrees_with_brute_force(drawn, t, data):
    words, q = drawn
    guilty = data.draw(st.lists(st.sampled_from(words), min_size=1, max_size=4))
    fits = [c for c, d in oracles.descendants(words, t) if d == oracles.desc(guilty)]
    for tracer in ("separable", "scld"):
        found = trace(Codebook(words, q), descendant(guilty, q), tracer, colluders=t)
        assert found.users == (fits[0] if len(fits) == 1 else [])
        assert len(fits) == 1 or ("several" if fits else "no coalition") in found.reason
    assert found.list_size == len(oracles.covered(words, oracles.desc(guilty)))


@pytest.mark.parametrize(
    "words", [[(0, 0, 1), (1, 0, 1), (1, 1, 0)], [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]]
)
def test_example_1(words):
    for coalition in oracles.coalitions(len(words), 2):
        found = trace(Codebook(words, colluders=2), descendant([words[j] for j in coalition]))
        assert found.users == coalition and found.list_size <= 3


def test_the_work_limit_ends_in_inconclusive():
    code = Codebook(np.random.default_rng(0).random((2000, 400)) < 0.1, colluders=12)
    found = trace(code, parse_evidence("*" * 400, 400), work_limit=10**5)
    assert (found.verdict, found.hit_work_limit, found.users) == ("inconclusive", True, [])


@pytest.mark.parametrize("l", [2, 3, 4, 5, 6, 7, 8, 9, 10, 12])
def test_algorithm_2_solves_every_solvable_quadratic(l):
    gf = binary_field(l)
    for k in {gf.multiply(z, z) ^ z for z in range(2**l)}:
        z = solve_quadratic(gf, k)
        assert gf.multiply(z, z) ^ z == k


@pytest.mark.parametrize("l", range(3, 9))
def test_the_algebraic_tracer_recovers_every_coalition(l):
    code = build_code("cubic", l=l)
    words = code.table()
    for coalition in oracles.coalitions(code.size, 2):
        assert trace(code, descendant(words[coalition]), "algebraic").users == coalition


def test_the_algebraic_tracer_refuses_evidence_that_no_pair_made():
    code = build_code("cubic", l=3)
    words = code.table()
    possible = {format_evidence(descendant(words[c])) for c in oracles.coalitions(8, 2)}
    for text in map("".join, product("01*", repeat=6)):
        assert bool(trace(code, parse_evidence(text, 6), "algebraic").users) == (text in possible)


@pytest.mark.parametrize(
    "kind, parameters",
    [("scld", {"length": 150}), ("keyed", {"q": 8, "positions": 19}), ("reed-solomon", {"q": 16}),
     ("keyed", {"q": 7, "positions": 12, "locator": 4}), ("concatenated", {})],
)  # fmt: skip
def test_fast_cover_filters_agree_with_the_definition(kind, parameters):
    code = build_code(kind, 3000, 3, KEY, **parameters)
    words = code.table()
    for size in (1, 5, 14):
        evidence = descendant(words[:: 3000 // size], code.q)
        assert np.array_equal(code.covered(evidence), np.flatnonzero(covers(evidence, words)))


@pytest.mark.parametrize("q", [2, 64, 101, 256])
def test_scoring_kernels_agree_with_numpy(q):
    code = build_code("keyed", 40_000, 2, KEY, q=q, positions=37)
    table = np.random.default_rng(q).integers(-9, 9, (37, q)).astype(float)
    plain = table[np.arange(37), code.table()].sum(axis=1)
    low, high = np.quantile(plain, [0.01, 0.98])
    assert np.array_equal(code.scores(table, np.arange(code.size)), plain)
    kept = code.sieve(table, at_the_end(low, high))
    assert np.array_equal(kept, np.flatnonzero((plain < low) | (plain > high)))


@pytest.mark.parametrize("seed", range(5))
def test_the_chernoff_bound_holds_over_every_possible_codeword(seed):
    rng = np.random.default_rng(seed)
    law = rng.dirichlet(np.ones(3), 9)
    test = ScoreTest(rng.standard_t(2, (9, 3)), law, level=0.01)
    words = np.array(list(product(range(3), repeat=9)))
    chances = test.chances(test.table[np.arange(9), words].sum(axis=1))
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
        exact < test.chances(np.array([7 * (test.table[0, 0] - test.table[0, 1])]))[0] < 30 * exact
    )


@pytest.mark.parametrize("setting", [0.1, 0.01])
def test_false_accusations_stay_under_the_setting(setting):
    """Nine tenths of the budget go to one or two tables, so a slip would show."""
    wrong = 0
    for trial in range(1000):
        code = build_code("keyed", 300, 2, Key.from_seed(trial), q=16, positions=48)
        guilty = list(range(7, 8 + trial % 12))
        seen = blend(code, guilty, noise=[1e-3, 0.3][trial % 5 > 2], seed=trial)
        wrong += bool(set(trace(code, seen, false_accusation=setting).users) - set(guilty))
    assert wrong <= setting * 1000


def test_soft_tracing_recovers_signed_weights_with_honest_errors():
    code, weights = build_code("keyed", 10**5, 3, KEY), [1.0, 0.95, -1.0, 0.05]
    found = trace(code, blend(code, [5, 6, 7, 99_999], weights, noise=0.02))
    assert (found.verdict, found.users) == ("traced", [5, 6, 7, 99_999])
    for accused, weight in zip(found.accused, weights, strict=True):
        assert accused.standard_error == pytest.approx(0.02 / 128**0.5, rel=0.1)
        assert abs(accused.weight - weight) < 4 * accused.standard_error
        assert accused.error_bound <= 1e-6
    lightest = found.smallest_weight
    assert trace(code, blend(code, [1, 2], [1 - lightest, lightest], 0.02)).users == [1, 2]


def test_colluders_too_faint_to_name_make_the_verdict_partial():
    code = build_code("keyed", 10**4, 3, KEY)
    found = trace(code, blend(code, range(101), [100] + [1] * 100, noise=0.02))
    assert (found.verdict, found.users) == ("partial", [0])


@pytest.mark.parametrize(
    "kind, tracer",
    [("keyed", "soft"), ("keyed", "scld"), ("reed-solomon", "scld"), ("reed-solomon", "soft")],
)
def test_a_billion_users(kind, tracer):
    code, guilty = build_code(kind, 10**9, 5, KEY), [0, 1, 31_415_926, 10**9 - 1]
    assert trace(code, blend(code, guilty, noise=0.01), tracer).users == guilty


def test_reed_solomon_can_be_framed_past_t_and_the_keyed_code_cannot():
    """The q words f + c sum to all ones, so two such families make any one word."""
    q = 11
    users, weights = [*range(q), *range(q + 1, 2 * q)], [1] * q + [-1] * (q - 1)
    algebraic = build_code("reed-solomon", colluders=3, q=q, l=9)
    framed = trace(algebraic, blend(algebraic, users, weights))
    assert framed.users == [q] and framed.accused[0].error_bound is None
    keyed = build_code("keyed", algebraic.size, 3, KEY)
    assert trace(keyed, blend(keyed, users, weights)).users == users


def test_three_can_frame_a_fourth_in_a_2_separable_code_but_not_under_auto():
    code = Codebook([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]], colluders=2)
    assert 3 in trace(code, blend(code, [0, 1, 2]), "scld").users
    assert trace(code, blend(code, [0, 1, 2]), "auto").users == []
    assert trace(code, blend(code, [2, 3]), "auto").users == [2, 3]
    keyed = build_code("keyed", 4, 2, KEY)
    assert trace(keyed, blend(keyed, [0, 1, 2])).users == [0, 1, 2]


def test_thresholds_can_be_set():
    seen = Observation(np.array([0.15, 0.5, 0.85]), 0.001, Modulation("ook", 2))
    assert format_evidence(threshold(seen)) == "***"
    assert format_evidence(threshold(seen, (0.2, 0.8))) == "0*1"


def test_a_colluder_off_the_first_list_frames_nobody():
    suspects = Suspects(np.array([10, 20, 30]))
    assert [suspects.word_of(user) for user in (20, 25, 99)] == [1, 3, 3]
    found = suspects.resolve(Accusation.naming([1, 3], 2))
    assert (found.verdict, found.users) == ("partial", [20])


def test_the_symmetric_score_has_its_known_moments():
    """An innocent scores mean 0 and variance 1 a position, and a coalition 2 / pi in all."""
    code = build_code("tardos", 200, 3, KEY, length=40_000, cutoff=2**-16)
    words = code.table()
    table = symmetric_scores(
        words[np.arange(40_000) % 3, np.arange(40_000)] * 1.0, code.law()[:, 1]
    )
    totals = table[np.arange(code.n), words].sum(axis=1)
    assert totals[:3].sum() / code.n == pytest.approx(2 / np.pi, abs=0.03)
    assert totals[3:].std() / code.n**0.5 == pytest.approx(1, abs=0.15)


def test_the_likelihood_score_agrees_with_enumeration():
    y, p, noise = 0.4, 0.3, 0.2

    def density(x):
        return sum(
            p ** sum(rest)
            * (1 - p) ** (2 - sum(rest))
            * stats.norm.pdf(y, (x + sum(rest)) / 3, noise)
            for rest in product((0, 1), repeat=2)
        )

    expected = np.log([density(x) / (p * density(1) + (1 - p) * density(0)) for x in (0, 1)])
    assert likelihood_scores(np.array([y]), np.array([p]), noise, 3)[0][0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "kind, tracer, modulation",
    [("tardos", "symmetric", "auto"), ("tardos", "likelihood", "ook"), ("and-acc", "auto", "auto"),
     ("orthogonal", "correlation", "auto"), ("gaussian", "correlation", "auto"),
     ("gaussian", "soft", "auto"), ("scld", "scld", "antipodal"), ("keyed", "soft", "antipodal")],
)  # fmt: skip
def test_baselines_trace(kind, tracer, modulation):
    code = build_code(kind, 20, 3, KEY)
    assert trace(
        code, blend(code, [2, 3, 17], noise=0.01, modulation=modulation), tracer
    ).users == [2, 3, 17]
