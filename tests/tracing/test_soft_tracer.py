"""The soft tracer and `auto`, which read the inner products themselves."""

import numpy as np
import pytest
from helpers.observations import blend

from fpsim import Codebook, Key, build_code, trace

KEY = Key.from_seed(1)


def test_soft_tracing_recovers_signed_weights_with_honest_errors():
    code = build_code("keyed", 10**5, 3, KEY)
    guilty = [5, 6, 7, 99_999]
    weights = [1.0, 0.95, -1.0, 0.05]
    accusation = trace(code, blend(code, guilty, weights, noise=0.02))
    assert accusation.verdict == "traced"
    assert accusation.users == guilty
    for accused, weight in zip(accusation.accused, weights, strict=True):
        assert accused.standard_error == pytest.approx(0.02 / 128**0.5, rel=0.1)
        assert abs(accused.weight - weight) < 4 * accused.standard_error
        assert accused.error_bound <= 1e-6

    smallest = accusation.smallest_weight
    lopsided = blend(code, [1, 2], [1 - smallest, smallest], noise=0.02)
    assert trace(code, lopsided).users == [1, 2]


def test_colluders_too_faint_to_name_make_the_verdict_partial():
    code = build_code("keyed", 10**4, 3, KEY)
    accusation = trace(code, blend(code, range(101), [100] + [1] * 100, noise=0.02))
    assert accusation.verdict == "partial"
    assert accusation.users == [0]


@pytest.mark.parametrize("tracer", ["soft", "scld"])
@pytest.mark.parametrize("kind", ["keyed", "reed-solomon"])
def test_a_billion_users(kind, tracer):
    code = build_code(kind, 10**9, 5, KEY)
    guilty = [0, 1, 31_415_926, 10**9 - 1]
    assert trace(code, blend(code, guilty, noise=0.01), tracer).users == guilty


def test_reed_solomon_can_be_framed_past_t_and_the_keyed_code_cannot():
    """The q words f + c add up to all ones, so two such families make any one word."""
    q = 11
    guilty = [*range(q), *range(q + 1, 2 * q)]
    weights = [1] * q + [-1] * (q - 1)

    reed_solomon = build_code("reed-solomon", colluders=3, q=q, l=9)
    (framed,) = trace(reed_solomon, blend(reed_solomon, guilty, weights)).accused
    assert framed.user == q
    assert framed.error_bound is None

    keyed = build_code("keyed", reed_solomon.size, 3, KEY)
    assert trace(keyed, blend(keyed, guilty, weights)).users == guilty


def test_three_can_frame_a_fourth_in_a_2_separable_code_but_not_under_auto():
    code = Codebook([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]], colluders=2)
    assert 3 in trace(code, blend(code, [0, 1, 2]), "scld").users
    assert trace(code, blend(code, [0, 1, 2]), "auto").users == []
    assert trace(code, blend(code, [2, 3]), "auto").users == [2, 3]

    keyed = build_code("keyed", 4, 2, KEY)
    assert trace(keyed, blend(keyed, [0, 1, 2])).users == [0, 1, 2]


def test_a_large_share_of_a_stored_codes_users_gives_no_innocent_a_negative_weight():
    code = build_code("scld", 100, 10, Key.from_seed(5))
    for seed in range(150):
        guilty = np.random.default_rng(seed).choice(100, 45, replace=False).tolist()
        named = trace(code, blend(code, guilty, seed=seed), "soft").users
        assert set(named) <= set(guilty)
