"""The bounds on code rates against the paper's printed tables, which truncate rather than round."""

import pytest

from fpsim import bounds
from fpsim.bounds.rates import _hld_at, hld_rate_asymptote


@pytest.fixture(scope="module")
def tables():
    return bounds.paper_tables()


def as_printed(rows, column):
    """A column's values, truncated to five decimals."""
    return [int(row[column] * 1e5 + 1e-6) / 1e5 for row in rows]


def test_theorem_2(tables):
    rows = tables["binary_rates"]
    assert as_printed(rows, "separable") == [0.47167, 0.13834, 0.06198, 0.03138, 0.02003]
    assert as_printed(rows, "scld_alpha_1_over_t") == [0.44452, 0.13205, 0.0577, 0.03105, 0.01997]


def test_theorem_3_is_the_maximum_over_the_bias():
    for t in (2, 5, 40):
        searched = max(_hld_at(t, p / 20_000, 0.3) for p in range(1, 10_000))
        assert bounds.hld_rate(t, 0.3) == pytest.approx(searched, rel=1e-5)
    assert bounds.hld_rate(5000, 0.3) == pytest.approx(hld_rate_asymptote(5000, 0.3), rel=1e-3)


def test_theorem_4(tables):
    two_colluders = [0.245655, 0.263492, 0.274428, 0.281927, 0.287402]
    three_colluders = [0.115118, 0.126598, 0.129504, 0.130385, 0.130601]
    rates = [row["scld"] for row in tables["constant_list_size"]]
    assert rates == pytest.approx(two_colluders + three_colluders, abs=2e-5)


def test_theorem_7(tables):
    beta_1 = tables["two_stage_beta_1"]
    linear = tables["two_stage_linear_time"]
    assert as_printed(beta_1, "two_stage") == [0.16778, 0.10224, 0.07245]
    assert as_printed(beta_1, "cost_exponent") == [1.21818, 1.17028, 1.0804]
    assert as_printed(linear, "two_stage") == [0.16722, 0.10202, 0.07236]
    assert [row["beta"] for row in linear] == pytest.approx([0.82496, 0.8589, 0.92989], abs=6e-6)
    for row in beta_1 + linear:
        assert bounds.two_stage(row["t"], row["alpha"], row["beta"]).feasible
        assert not bounds.two_stage(row["t"], row["best_alpha"] + 1e-3, row["beta"]).feasible
        assert row["best_two_stage"] > row["two_stage"]


def test_theorem_4_nears_theorem_2_as_the_list_grows():
    for t in (2, 5):
        rates = [bounds.constant_list_rate(t, size) for size in (25, 26, 50, 1000, 100_000)]
        limit = bounds.scld_rate(t, 1e-9)
        gaps = [abs(rate - limit) for rate in rates]
        assert gaps == pytest.approx(sorted(gaps, reverse=True))
        assert gaps[-1] < 3e-6
