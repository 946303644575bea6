"""The paper's lower bounds on code rates: Theorems 2 to 5, and 7.

`fpsim.bounds` defines the symbols M, n, t, L, alpha, p and h, and the kinds of code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import e, exp, log, log2

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_expit

from fpsim.codes.ensemble import binary_agreement, pair_shapes
from fpsim.errors import require

MAX_LIST_SIZE = 10**5  # past this, floats lose the sixth digit of Theorem 4
_MAX_COLLUDERS = 100  # a chosen limit; the set Xi of Theorem 2 grows as t^3
_LEAST_BIAS_TIMES_T = 0.05  # the search for the best p starts at this over t
_BIAS_GRID_POINTS = 120
_BIAS_TOLERANCE = 1e-12
_ALPHA_RANGE = (1e-6, 0.99)  # in which the best two-stage scheme is sought
_ALPHA_TOLERANCE = 1e-11
_FEASIBILITY_TOLERANCE = 1e-9  # the best scheme meets its constraint with equality


def entropy(x: float) -> float:
    """The binary entropy h(x) = -x log2 x - (1 - x) log2 (1 - x), in bits."""
    if not 0 < x < 1:
        return 0.0
    return -x * log2(x) - (1 - x) * log2(1 - x)


def _check_colluders(t: int) -> None:
    require(
        2 <= t <= _MAX_COLLUDERS,
        f"the bounds are computed for t from 2 to {_MAX_COLLUDERS}, not {t}",
    )


def _maximise_over_bias(rate: Callable[[float], float], t: int) -> float:
    """The maximum of `rate(p)` for p up to 1/2.

    There can be several peaks, so a grid finds the highest, and Brent's method refines it.
    """
    biases = np.geomspace(_LEAST_BIAS_TIMES_T / t, 0.5, _BIAS_GRID_POINTS)
    rates = [rate(p) for p in biases]
    best = int(np.argmax(rates))
    below = biases[max(best - 1, 0)]
    above = biases[min(best + 1, len(biases) - 1)]
    refined = minimize_scalar(
        lambda p: -rate(p), bounds=(below, above), options={"xatol": _BIAS_TOLERANCE}
    )
    return float(max(-refined.fun, rates[best]))


# Theorems 2 and 3: binary codes with list size M^alpha


@cache
def _xi(t: int) -> np.ndarray:
    """The set Xi of Theorem 2 as three rows: two coalitions' sizes t1 and t2, and the overlap m."""
    return np.transpose(pair_shapes(t))


def _separable_at(t: int, p: float) -> float:
    """R_SC(t, p) of Theorem 2(1): the rate of a random separable code with the bias p."""
    t1, t2, m = _xi(t)
    agreement = binary_agreement(t1, t2, m, p)
    return float(np.min(-np.log2(agreement) / (t1 + t2 - m - 1)))


def _hld_at(t: int, p: float, alpha: float) -> float:
    """R_HLD(t, p) of Theorem 2(2): the rate of a random HLD with the bias p and L = M^alpha."""
    return (entropy(p) - t * p * entropy(1 / t)) / (1 - alpha)


def separable_rate(t: int) -> float:
    """Theorem 2(1): a rate that binary separable codes reach against t colluders.

    It is the maximum over p of R_SC(t, p) = min -log2(1 - P_g(t1, t2, m)) / (t1 + t2 - m - 1). The
    minimum is over all pairs of coalitions, of sizes t1 and t2 with m members in common. P_g is
    the chance that their evidence vectors differ at one position.

    >>> round(separable_rate(3), 5)
    0.13835
    """
    _check_colluders(t)
    return _maximise_over_bias(lambda p: _separable_at(t, p), t)


def hld_rate(t: int, alpha: float) -> float:
    """Theorems 2(2) and 3: a rate that binary HLDs reach against t colluders, with L = M^alpha.

    It is R_HLD(t, p) = (h(p) - t p h(1/t)) / (1 - alpha), at the best p = 1 / (2^(t h(1/t)) + 1).

    >>> round(hld_rate(3, 0.40606) / 2, 5)
    0.16779
    """
    require(t >= 2 and 0 <= alpha < 1, "the HLD bound needs t >= 2 and 0 <= alpha < 1")
    best_bias = 1 / (2 ** (t * entropy(1 / t)) + 1)
    return _hld_at(t, best_bias, alpha)


def hld_rate_asymptote(t: int, alpha: float) -> float:
    """Theorem 3 for large t, where `hld_rate` approaches log2(e) / (e t (1 - alpha)).

    >>> round(hld_rate_asymptote(1, 0), 6)
    0.530738
    """
    return log2(e) / (e * t * (1 - alpha))


def scld_rate(t: int, alpha: float) -> float:
    """Theorem 2(3): a rate that binary SCLDs reach against t colluders, with L = M^alpha.

    It is the maximum over p of min(R_SC(t, p), R_HLD(t, p)). At alpha = 1 the list may hold every
    user, so only separability counts.

    >>> round(scld_rate(2, 1 / 2), 6)
    0.444528
    """
    require(0 < alpha <= 1, f"alpha must be above 0 and at most 1, not {alpha}")
    _check_colluders(t)
    if alpha == 1:
        return separable_rate(t)
    return _maximise_over_bias(lambda p: min(_separable_at(t, p), _hld_at(t, p, alpha)), t)


# Theorem 4: binary codes with a constant list size


def constant_list_rate(t: int, list_size: int) -> float:
    """Theorem 4: a rate that binary SCLDs reach against t colluders, with a constant list size L.

    It is the maximum over p of min(R_SC(t, p), h(p) + B(t, p, L) / L).

    >>> round(constant_list_rate(2, 3), 6)
    0.245655
    """
    _check_colluders(t)
    require(list_size >= t, f"a list holds the coalition; give a list size of at least {t}")
    require(
        list_size <= MAX_LIST_SIZE, f"Theorem 4 is computed for list sizes up to {MAX_LIST_SIZE:,}"
    )

    def rate(p: float) -> float:
        return min(_separable_at(t, p), _constant_list_hld_at(t, p, list_size))

    return _maximise_over_bias(rate, t)


def _constant_list_hld_at(t: int, p: float, list_size: int) -> float:
    """R_HLD(t, p, L) = h(p) + B(t, p, L) / L of Theorem 4.

    With q = q1 + q2, let z be the root of p q(z) = (1 - p) q(1 - z). Then
    B = p log2(q1(1 - z) / q(1 - z)) + (1 - p) log2(q1(z) / q(z)).

    The root can lie within 2^-L of 0, so it is sought as its logit u = log(z / (1 - z)). The logit
    of 1 - z is then -u.
    """
    excess = list_size - t + 1
    log_odds = log(p / (1 - p))

    def log_ratio_of_sides(u: float) -> float:
        _, log_q = _log_q_terms(t, excess, u)
        _, mirrored_log_q = _log_q_terms(t, excess, -u)
        return log_odds + log_q - mirrored_log_q

    limit = (excess + 1) * log(2 * t) + abs(log_odds) + 1  # The root lies within this of 0.
    root = brentq(log_ratio_of_sides, -limit, limit)
    log_q1, log_q = _log_q_terms(t, excess, root)
    mirrored_log_q1, mirrored_log_q = _log_q_terms(t, excess, -root)
    b_in_nats = p * (mirrored_log_q1 - mirrored_log_q) + (1 - p) * (log_q1 - log_q)
    return entropy(p) + b_in_nats / log(2) / list_size


def _log_q_terms(t: int, excess: int, u: float) -> tuple[float, float]:
    """The natural logs of q1(z) and of q1(z) + q2(z) in Theorem 4, at the z whose logit is u.

    With excess = L - t + 1, q1 = z^t (z - z^t)^excess and
    q2 = (z - z^t) (1 - z^t - (1 - z)^t)^excess.
    """
    log_z = float(log_expit(u))
    log_complement = float(log_expit(-u))
    z = exp(log_z)
    complement = exp(log_complement)
    # Each difference is z (1 - z) times a geometric sum, in which no digits cancel.
    powers = np.arange(t - 1)
    log_factor = log_z + log_complement
    log_first = log_factor + log((z**powers).sum())  # z - z^t
    log_second = log_factor + log((z**powers + complement**powers).sum())  # 1 - z^t - (1 - z)^t
    log_q1 = t * log_z + excess * log_first
    log_q2 = log_first + excess * log_second
    return log_q1, float(np.logaddexp(log_q1, log_q2))


# Theorem 5: codes over a large alphabet


def qary_rate(t: int, list_size: int) -> float:
    """Theorem 5: a rate that q-ary SCLDs reach against t colluders, with any list size L > t.

    This rate is log_q(M) / n, as the alphabet size q grows. It is 2/3 for t = 2, and otherwise
    1 / (t - 1).

    >>> qary_rate(3, 4)
    0.5
    """
    require(2 <= t < list_size, "Theorem 5 needs t >= 2 and a list size above t")
    return 2 / 3 if t == 2 else 1 / (t - 1)


# Theorem 7: two-stage dynamic traitor tracing


@dataclass(frozen=True)
class TwoStage:
    """A scheme of Theorem 7. An HLD lists the likely users, and then an SCLD traces among them.

    Attributes:
        alpha: The first stage lists at most M^alpha users.
        beta: The second stage lists at most M^(alpha beta) of those.
        rate: log2(M) over the length of both stages together.
        cost_exponent: Tracing takes the time O(n M^cost_exponent).
        feasible: Whether the second stage's code has a word for everyone on the first list.
    """

    alpha: float
    beta: float
    rate: float
    cost_exponent: float
    feasible: bool


def two_stage(t: int, alpha: float, beta: float = 1.0) -> TwoStage:
    """Theorem 7: the two-stage scheme against t colluders whose lists have these exponents.

    Its rate is R_HLD(alpha) / 2, and it is feasible if alpha R_HLD(alpha) <= R_SCLD(beta), where
    R_HLD is `hld_rate` and R_SCLD is `scld_rate`.

    >>> two_stage(3, 0.40606).feasible, two_stage(3, 0.5).feasible
    (True, False)
    """
    first_rate = hld_rate(t, alpha)
    second_rate = scld_rate(t, beta)
    return TwoStage(
        alpha=alpha,
        beta=beta,
        rate=first_rate / 2,
        cost_exponent=max(1, alpha * beta * t),
        feasible=alpha * first_rate <= second_rate + _FEASIBILITY_TOLERANCE,
    )


def best_two_stage(t: int, linear_time: bool = False) -> TwoStage:
    """The scheme of Theorem 7 with the highest rate, which is that of the largest feasible alpha.

    Args:
        t: The most colluders.
        linear_time: Whether tracing must take the time O(n M), which needs alpha beta <= 1 / t.
            That is the paper's Case 2. Otherwise beta = 1, as in its Case 1.

    >>> round(best_two_stage(3).alpha, 5)
    0.40973
    """

    def largest_beta(alpha: float) -> float:
        return min(1, 1 / (t * alpha)) if linear_time else 1

    def missing_rate(alpha: float) -> float:
        """By how much the second stage falls short of the rate that it needs."""
        return alpha * hld_rate(t, alpha) - scld_rate(t, largest_beta(alpha))

    alpha = brentq(missing_rate, *_ALPHA_RANGE, xtol=_ALPHA_TOLERANCE)
    return two_stage(t, alpha, largest_beta(alpha))
