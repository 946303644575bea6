"""How high a random codeword can score: two proved bounds, and an estimate by importance sampling.

This module computes the bounds of docs/guarantees.md, "One test". A word c has independent symbols
that follow the n x q `law`, and its score against the n x q `table` T is S = sum_i T[i, c(i)].
Tilting multiplies the probability of each symbol s at position i by exp(theta T[i, s]). For any
theta > 0,

    P(S >= s) <= F exp(K(theta) - theta s),
    K(theta)   = sum_i log E exp(theta T[i, c(i)]),
    F          = min(1, 1 / (theta sqrt(2 pi v)) + 1.12 rho / v^1.5).

K is the cumulant generating function of S. Under the tilted law, v is the variance of S, and rho is
the sum of its terms' third absolute central moments. With F = 1 this is Chernoff's bound, and the
smaller F comes from the Berry-Esseen theorem.
"""

from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np

_BERRY_ESSEEN = 0.56  # the constant for independent terms of unequal laws (Shevtsova, 2010)
_MAX_NEWTON_STEPS = 10  # in the search for theta
_RATE_TOLERANCE = 0.05  # that search ends when the log of the rate is this near its target

# The lattice has this many points to a standard deviation, times n. Rounding n entries up then
# adds 1/64 of a standard deviation to an average score.
_LATTICE_DENSITY = 32
_PERIOD_DEVIATIONS = 6  # the period of the circular convolution, in standard deviations
_FFT_ERROR_MARGIN = 1e-12  # far more than the transforms' rounding error in a probability

_SAMPLED_TILTS = 7  # the tilted laws that importance sampling draws from
_RAREST_SAMPLED = 1e-14  # the tail probability that the steepest of them aims at


@dataclass(frozen=True)
class TailBound:
    """The bound P(S >= s) <= exp(offset - theta s), which holds for every score s.

    Attributes:
        theta: The tilt.
        offset: K(theta) + log F.
        cut: The score at which the bound equals the level that it was made for.
    """

    theta: float
    offset: float
    cut: float


def upper_tail(table: np.ndarray, law: np.ndarray, level: float) -> TailBound:
    """A bound whose threshold is nearly the lowest that S reaches with probability <= `level`.

    Chernoff's threshold is lowest where the rate, theta K'(theta) - K(theta), equals -log(level).
    Newton's method seeks that theta, from the one that suits a Gaussian score. Every theta gives a
    valid bound, so the search need not converge.
    """
    target_rate = -log(level)
    untilted_variance = max(float((law * table * table).sum()), 1e-200)
    theta = sqrt(2 * target_rate / untilted_variance)
    best = TailBound(0.0, 0.0, float("inf"))
    for _ in range(_MAX_NEWTON_STEPS):
        tilted_law, cumulant = _tilt(table, law, theta)
        mean, variance, third_moments = _score_moments(table, tilted_law)
        offset = cumulant + _log_berry_esseen_factor(theta, variance, third_moments)
        threshold = (offset + target_rate) / theta
        if threshold < best.cut:
            best = TailBound(theta, offset, threshold)

        rate = theta * mean - cumulant
        if rate <= 0 or variance <= 0 or abs(log(rate / target_rate)) < _RATE_TOLERANCE:
            break
        # The step is in log(theta), against which log(rate) has the slope theta^2 v / rate.
        step = log(target_rate / rate) * rate / (theta**2 * variance)
        theta *= exp(np.clip(step, -1, 1))
    return best


def _tilt(table: np.ndarray, law: np.ndarray, theta: float) -> tuple[np.ndarray, float]:
    """The tilted law, whose rows add up to 1 again, and K(theta)."""
    row_maxima = table.max(axis=1, keepdims=True)  # taken out, so that exp cannot overflow
    weights = law * np.exp(theta * (table - row_maxima))
    row_sums = weights.sum(axis=1, keepdims=True) + 1e-300
    cumulant = float(np.log(row_sums).sum() + theta * row_maxima.sum())
    return weights / row_sums, cumulant


def _score_moments(table: np.ndarray, law: np.ndarray) -> tuple[float, float, float]:
    """The mean of S under this law, its variance v, and the sum of third moments rho."""
    means = np.einsum("is,is->i", law, table)
    distances = np.abs(table - means[:, None])
    weighted_squares = law * distances * distances
    variance = float(weighted_squares.sum())
    third_moments = float(np.vdot(weighted_squares, distances))
    return float(means.sum()), variance, third_moments


def _log_berry_esseen_factor(theta: float, variance: float, third_moments: float) -> float:
    """log F, by which the bound improves on Chernoff's."""
    if variance < 1e-100:
        return 0.0
    gaussian_term = 1 / (theta * sqrt(2 * pi * variance))
    error_term = 2 * _BERRY_ESSEEN * third_moments / variance**1.5
    return log(min(gaussian_term + error_term, 1))


def lattice_tail(
    table: np.ndarray, law: np.ndarray, theta: float, scores: np.ndarray
) -> np.ndarray:
    """For each score s, nearly P(S >= s) itself, and never less. The table must be standardised.

    The table is rounded up to a fine lattice, which can only raise S. The tilted law of S is then
    the convolution of the positions' laws, which FFTs compute in a time that grows as n^2. That
    convolution is circular, so each of its points stands for many scores. It counts as the lowest
    of them from s upwards, which is the likeliest once the tilt is undone.
    """
    n = len(table)
    spacing = 1 / (_LATTICE_DENSITY * n)
    period = _PERIOD_DEVIATIONS * _LATTICE_DENSITY * n  # in lattice points
    lattice_table = np.ceil(table / spacing).astype(np.int64)
    tilted_law, cumulant = _tilt(lattice_table * spacing, law, theta)

    spectrum = np.ones(period // 2 + 1, complex)
    for points, probabilities in zip(lattice_table % period, tilted_law, strict=True):
        spectrum *= np.fft.rfft(np.bincount(points, probabilities, period))
    tilted_score_law = np.abs(np.fft.irfft(spectrum, period)) + _FFT_ERROR_MARGIN

    first_points = np.floor(scores / spacing).astype(np.int64)
    tail_points = first_points[:, None] + np.arange(period)
    likelihood_ratios = np.exp(cumulant - theta * spacing * tail_points)
    return (tilted_score_law[tail_points % period] * likelihood_ratios).sum(axis=1)


def sampled_tail(
    table: np.ndarray, law: np.ndarray, thresholds: np.ndarray, words: int, rng: np.random.Generator
) -> np.ndarray:
    """An unbiased estimate of P(S >= s) at each threshold, from about `words` random words.

    This is importance sampling. The words are drawn from several tilted laws, so that every depth
    of the tail is reached. Each is weighted by its true probability over that under their mixture.
    """
    steepest = upper_tail(table, law, _RAREST_SAMPLED).theta
    thetas = np.linspace(0, steepest, _SAMPLED_TILTS)
    words_per_tilt = -(-words // _SAMPLED_TILTS)
    samples = []
    cumulants = []
    for theta in thetas.tolist():
        tilted_law, cumulant = _tilt(table, law, theta)
        samples.append(_draw_scores(table, tilted_law, words_per_tilt, rng))
        cumulants.append(cumulant)
    scores = np.concatenate(samples)

    log_ratios = np.outer(scores, thetas) - cumulants  # of each tilted law to the true one
    log_mixture_ratios = np.logaddexp.reduce(log_ratios, axis=1) - log(_SAMPLED_TILTS)
    in_tail = scores >= thresholds[:, None]
    return in_tail @ np.exp(-log_mixture_ratios) / len(scores)


def _draw_scores(
    table: np.ndarray, law: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The scores of `count` words that are drawn from the law, by inverting its distribution."""
    n, q = table.shape
    # Position i is shifted to the interval from i to i + 1, so that one search serves them all.
    positions = np.arange(n)[:, None]
    cumulative = (np.cumsum(law, axis=1) + positions).ravel()
    draws = rng.random((n, count)) + positions
    last_entries = (positions + 1) * q - 1  # rounding must not carry a draw into the next row
    entries = np.minimum(np.searchsorted(cumulative, draws), last_entries)
    return table.ravel()[entries].sum(axis=0)
