"""How high a random codeword can score: two proved bounds, and an estimate by importance sampling.

For a score S = sum over i of table[i, c(i)] with independent symbols, and any theta > 0,
P(S >= s) <= F exp(K(theta) - theta s). K is the sum of the positions' log moment generating
functions, and F <= 1 comes from the Berry-Esseen theorem. docs/guarantees.md derives it.
"""

from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np

_BERRY_ESSEEN = 0.56  # for independent terms that need not be alike (Shevtsova, 2010)
_STEPS, _NEAR_ENOUGH = 10, 0.05  # of the search for theta; in the log of the rate
_LATTICE, _CIRCLE = (
    32,
    6,
)  # rounding adds 1/64 of a deviation to a score; deviations round the circle
_ROUNDING = 1e-12  # far more than the transforms' error in a probability
_TILTS, _RAREST = 7, 1e-14  # of importance sampling, and the chance that the last one aims at


@dataclass(frozen=True)
class Tail:
    """The bound P(S >= s) <= exp(offset - theta s), which equals the level at `cut`."""

    theta: float
    offset: float
    cut: float


def _tilted(table: np.ndarray, law: np.ndarray, theta: float) -> tuple[np.ndarray, float]:
    """The law times exp(theta table), scaled to be a law again; and K(theta)."""
    top = table.max(axis=1, keepdims=True)
    weights = law * np.exp(theta * (table - top))
    mass = weights.sum(axis=1, keepdims=True) + 1e-300
    return weights / mass, float(np.log(mass).sum() + theta * top.sum())


def upper_tail(table: np.ndarray, law: np.ndarray, level: float) -> Tail:
    """Nearly the lowest cut that a random word's score reaches with probability <= `level`.

    Every theta gives a valid bound, so the search for the best one need not converge.
    """
    target = -log(level)
    theta = sqrt(2 * target / max(float((law * table * table).sum()), 1e-200))
    best = Tail(0.0, 0.0, float("inf"))
    for _ in range(_STEPS):
        tilted, cumulant = _tilted(table, law, theta)
        means = np.einsum("is,is->i", tilted, table)
        distances = np.abs(table - means[:, None])
        squares = tilted * distances * distances
        variance, third = float(squares.sum()), float(np.vdot(squares, distances))
        offset = cumulant + _log_factor(theta, variance, third)
        if (cut := (offset + target) / theta) < best.cut:
            best = Tail(theta, offset, cut)
        rate = theta * float(means.sum()) - cumulant
        if rate <= 0 or variance <= 0 or abs(log(rate / target)) < _NEAR_ENOUGH:
            break
        # Newton's step for rate = target, in logarithms.
        theta *= exp(np.clip(log(target / rate) * rate / (theta**2 * variance), -1, 1))
    return best


def _log_factor(theta: float, variance: float, third: float) -> float:
    """log F, from the tilted score's variance and its terms' third absolute moments."""
    if variance < 1e-100:
        return 0.0
    gaussian = 1 / (theta * sqrt(2 * pi * variance))
    return log(min(gaussian + 2 * _BERRY_ESSEEN * third / variance**1.5, 1))


def lattice_tail(
    table: np.ndarray, law: np.ndarray, theta: float, scores: np.ndarray
) -> np.ndarray:
    """Nearly P(S >= s) itself, and never less, for a standardised table. The work grows as n^2.

    The table is rounded up to a fine lattice, and the tilted laws are convolved round a circle.
    Each point of the circle counts as the likeliest score that it can stand for.
    """
    unit = 1 / (_LATTICE * len(table))
    steps, size = np.ceil(table / unit).astype(np.int64), _CIRCLE * _LATTICE * len(table)
    tilted, cumulant = _tilted(steps * unit, law, theta)
    spectrum = np.ones(size // 2 + 1, complex)
    for places, chances in zip(steps % size, tilted, strict=True):
        spectrum *= np.fft.rfft(np.bincount(places, chances, size))
    circle = np.abs(np.fft.irfft(spectrum, size)) + _ROUNDING
    reached = np.floor(scores / unit).astype(np.int64)[:, None] + np.arange(size)
    return (circle[reached % size] * np.exp(cumulant - theta * unit * reached)).sum(axis=1)


def sampled_tail(
    table: np.ndarray, law: np.ndarray, thresholds: np.ndarray, words: int, rng: np.random.Generator
) -> np.ndarray:
    """An unbiased estimate of P(S >= s) at each threshold, from about that many random words.

    They are drawn from several tilted laws, so that every depth of the tail is reached, and
    weighed by the true law over the mixture of those.
    """
    thetas = np.linspace(0, upper_tail(table, law, _RAREST).theta, _TILTS)
    positions, scores, cumulants = np.arange(len(table)), [], []
    for theta in thetas.tolist():
        tilted, cumulant = _tilted(table, law, theta)
        edges = (np.cumsum(tilted, axis=1) + positions[:, None]).ravel()
        draws = rng.random((len(table), -(-words // _TILTS))) + positions[:, None]
        last = (positions[:, None] + 1) * table.shape[1] - 1
        scores.append(table.ravel()[np.minimum(np.searchsorted(edges, draws), last)].sum(axis=0))
        cumulants.append(cumulant)
    drawn = np.concatenate(scores)
    mixture = np.logaddexp.reduce(np.outer(drawn, thetas) - cumulants, axis=1) - log(_TILTS)
    return (drawn >= thresholds[:, None]) @ np.exp(-mixture) / len(drawn)
