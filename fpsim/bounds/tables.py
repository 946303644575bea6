"""The paper's tables recomputed, and all its theorems at one point, for `fpsim bounds`."""

from dataclasses import asdict
from typing import Any

from fpsim.bounds import rates
from fpsim.errors import require

# Rates of binary codes by t, which Table II quotes from earlier work. No theorem here gives them.
CITED_FRAMEPROOF = {2: 0.20756, 3: 0.07999, 4: 0.04392, 5: 0.02794, 6: 0.01936}
CITED_SEPARABLE = {2: 0.5}
# The values of alpha by t at which Tables IV and V evaluate Theorem 7.
_ALPHA_AT_BETA_1 = {3: 0.40606, 4: 0.29257, 5: 0.21608}
_ALPHA_AT_LINEAR_TIME = {3: 0.40406, 4: 0.29107, 5: 0.21508}

Row = dict[str, Any]  # a row's values by the names of their columns


def paper_tables() -> dict[str, list[Row]]:
    """The paper's five tables by name, each as a list of rows.

    They are `qary_rates` (Table I, Theorem 5), `binary_rates` (Table II, Theorem 2),
    `constant_list_size` (Table III, Theorem 4), and `two_stage_beta_1` and `two_stage_linear_time`
    (Tables IV and V, Theorem 7). A column whose name ends in `_cited` is quoted, not computed.
    """
    return {
        "qary_rates": [_qary_row(t) for t in range(2, 7)],
        "binary_rates": [_binary_row(t) for t in range(2, 7)],
        "constant_list_size": [*_constant_list_rows(2), *_constant_list_rows(3)],
        "two_stage_beta_1": [
            _two_stage_row(t, alpha, linear_time=False) for t, alpha in _ALPHA_AT_BETA_1.items()
        ],
        "two_stage_linear_time": [
            _two_stage_row(t, alpha, linear_time=True) for t, alpha in _ALPHA_AT_LINEAR_TIME.items()
        ],
    }


def _qary_row(t: int) -> Row:
    """Table I for t colluders, at the shortest list that Theorem 5 allows and as n grows."""
    list_size = t + 1
    computed = {"t": t, "L": list_size, "scld": rates.qary_rate(t, list_size)}
    return computed | _cited_qary_rates(t, list_size, n=None)


def _cited_qary_rates(t: int, list_size: int, n: int | None) -> Row:
    """The bounds that Table I quotes, at the length n, or as n grows if that is None.

    A name without `upper` is that of a lower bound.
    """

    def rounded_up(numerator: int, denominator: int) -> float:
        """ceil(n x) / n for the fraction x, or its limit x."""
        if not n:
            return numerator / denominator
        positions = -(-numerator * n // denominator)
        return positions / n

    numerator, denominator = (2, 3) if t == 2 else (1, t - 1)  # of the rate of separable codes
    excess = list_size - t + 1
    return {
        "scld_upper_cited": rounded_up(numerator, denominator),
        "hld_cited": excess / list_size,
        "hld_upper_cited": excess * rounded_up(1, list_size),
        "separable_cited": numerator / denominator,
        "separable_upper_cited": rounded_up(numerator, denominator),
        "frameproof_cited": rounded_up(1, t),
    }


def _binary_row(t: int) -> Row:
    """Table II for t colluders: Theorem 2, beside the rates that were known before it."""
    return {
        "t": t,
        "separable": rates.separable_rate(t),
        "separable_cited": CITED_SEPARABLE.get(t),
        "scld_alpha_1_over_t": rates.scld_rate(t, 1 / t),
        "frameproof_cited": CITED_FRAMEPROOF[t],
    }


def _constant_list_rows(t: int) -> list[Row]:
    """Table III for t colluders: Theorem 4 at the five list sizes above t."""
    return [
        {"t": t, "L": list_size, "scld": rates.constant_list_rate(t, list_size)}
        for list_size in range(t + 1, t + 6)
    ]


def _two_stage_row(t: int, alpha: float, linear_time: bool) -> Row:
    """Table IV or V for t colluders: Theorem 7 at the printed alpha, and at the best one.

    `scld` is the rate of a one-stage SCLD that takes as long to trace.
    """
    if linear_time:
        beta = 1 / (t * alpha)
        one_stage_alpha = 1 / t
    else:
        beta = 1
        one_stage_alpha = alpha
    scheme = rates.two_stage(t, alpha, beta)
    best = rates.best_two_stage(t, linear_time)
    return {
        "t": t,
        "alpha": alpha,
        "beta": scheme.beta,
        "two_stage": scheme.rate,
        "scld": rates.scld_rate(t, one_stage_alpha),
        "cost_exponent": scheme.cost_exponent,
        "best_alpha": best.alpha,
        "best_two_stage": best.rate,
    }


def bounds_at(
    t: int, list_size: int | None, alpha: float | None, beta: float = 1.0, length: int | None = None
) -> Row:
    """Theorems 2 to 5 and 7, and Table I, at one point. Those that do not apply are left out.

    Args:
        t: The most colluders.
        list_size: The constant list size L of Theorems 4 and 5 and Table I; by default t + 1.
        alpha: The exponent of the list size M^alpha in Theorems 2, 3 and 7; by default 1 / t.
        beta: That exponent for the second stage of Theorem 7.
        length: The length n for Table I; by default its limits as n grows.
    """
    separable = rates.separable_rate(t)  # This comes first, since it refuses a bad t.
    require(length is None or length >= 1, "the length must be at least 1")
    if list_size is None:
        list_size = t + 1
    if alpha is None:
        alpha = 1 / t
    row = {
        "t": t,
        "L": list_size,
        "alpha": alpha,
        "theorem_2_separable": separable,
        "theorem_2_scld": rates.scld_rate(t, alpha),
        "theorem_4_scld": rates.constant_list_rate(t, list_size),
    }
    if list_size > t:
        row["theorem_5_qary"] = rates.qary_rate(t, list_size)
    for name, rate in _cited_qary_rates(t, list_size, length).items():
        row[f"table_1_{name}"] = rate
    if alpha < 1:
        row["theorem_3_hld"] = rates.hld_rate(t, alpha)
        row["theorem_3_large_t"] = rates.hld_rate_asymptote(t, alpha)
        scheme = rates.two_stage(t, alpha, beta)
        for name, value in asdict(scheme).items():
            if name != "alpha":
                row[f"theorem_7_{name}"] = value
    return row
