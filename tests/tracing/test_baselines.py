"""The rival schemes' scores and tracers."""

from itertools import product

import numpy as np
import pytest
from helpers.observations import blend
from scipy import stats

from fpsim import Key, build_code, trace
from fpsim.tracing.baselines import likelihood_scores, symmetric_scores

KEY = Key.from_seed(1)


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
