"""The published detectors of the rival schemes."""

from math import sqrt
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import at_the_end
from fpsim.errors import require
from fpsim.tracing.accusation import Accusation, Scoring, Settings
from fpsim.tracing.least_squares import Fit
from fpsim.tracing.observation import Observation
from fpsim.tracing.soft import trace_once
from fpsim.tracing.state import MAX_FIT_CELLS, verdict


def symmetric_scores(forged: np.ndarray, biases: np.ndarray) -> np.ndarray:
    """The symmetric Tardos score (2y - 1)(x - p) / sqrt(p (1 - p)), for x = 0 and x = 1.

    >>> symmetric_scores(np.array([1.0]), np.array([0.2])).round(3).tolist()
    [[-0.5, 2.0]]
    """
    signed = (2 * forged - 1) / np.sqrt(biases * (1 - biases))
    return signed[:, None] * (np.arange(2) - biases[:, None])


def likelihood_scores(
    forged: np.ndarray, biases: np.ndarray, noise: float, size: int
) -> tuple[np.ndarray, float]:
    """log P(y | x, p) / P(y | p) if `size` averaged, with Gaussian noise; and log P(y | p)."""
    from scipy.special import gammaln, logsumexp

    ones = np.arange(size)
    ways = gammaln(size) - gammaln(ones + 1) - gammaln(size - ones)
    others = ways + np.outer(np.log(biases), ones) + np.outer(np.log1p(-biases), size - 1 - ones)
    density = -0.5 * ((forged[:, None] - np.arange(size + 1) / size) / noise) ** 2
    given = np.column_stack([logsumexp(others + density[:, x : x + size], axis=1) for x in (0, 1)])
    overall = np.logaddexp(given[:, 0] + np.log1p(-biases), given[:, 1] + np.log(biases))
    return given - overall[:, None], float(overall.sum())


def bits(code: Code, seen: Observation) -> tuple[np.ndarray, np.ndarray, float]:
    """The values from 0 to 1, each position's chance of a 1, and the noise on that scale."""
    require(code.q == 2, "the Tardos scores need a binary code; use soft for this one")
    forged, scale = seen.modulation.unipolar(seen.values.astype(float))
    return forged, np.clip(code.law()[:, 1], 1e-9, 1 - 1e-9), seen.noise * scale


def trace_symmetric(code: Code, seen: Observation, settings: Settings) -> Accusation:
    """Accuses on the symmetric score of the real-valued forgery, in one pass."""
    forged, biases, _ = bits(code, seen)
    return trace_once(code, seen, settings, symmetric_scores(forged, biases))


def trace_likelihood(
    code: Code, seen: Observation, settings: Settings, size: int | None = None
) -> Accusation:
    """Accuses on the log-likelihood ratio for `size` who average: by default the likeliest size."""
    require(size is None or 1 <= size <= 1000, "the likelihood tracer's size must be 1 to 1,000")
    forged, biases, noise = bits(code, seen)
    noise = max(noise, 0.01)  # a sharper model would trust the guessed size too far
    sizes = np.unique(np.geomspace(1, 128, 24).round().astype(int)).tolist()
    size = size or max(
        sizes, key=lambda k: likelihood_scores(forged[:2048], biases[:2048], noise, k)[1]
    )
    table = np.maximum(likelihood_scores(forged, biases, noise, size)[0], -10)
    return trace_once(code, seen, settings, table)


def trace_correlation(code: Code, seen: Observation, settings: Settings) -> Accusation:
    """The classic detector: accuses where the correlation passes a Gaussian threshold.

    That threshold is no bound, so the accused carry none. It suits orthogonal fingerprints,
    where an innocent's correlation is noise alone, and Gaussian ones.
    """
    from scipy.special import stdtrit

    orthogonal = code.orthogonal and seen.modulation.name == "ook"
    require(
        orthogonal or seen.modulation.name == "gaussian",
        "the correlation detector needs orthogonal or gaussian fingerprints; use soft",
    )
    level = settings.false_accusation / (2 * code.size)
    norm = sqrt(seen.modulation.energy(code.law()))
    if orthogonal:
        deviation, cut = seen.noise, -float(stdtrit(seen.noise_samples, level))
        table = seen.modulation.correlate(seen.values.astype(float))
        users = np.flatnonzero(np.abs(seen.values[: code.size]) > cut * deviation)
    else:
        deviation, cut = float(seen.values.std()), -NormalDist().inv_cdf(level)
        limit = cut * deviation * norm
        table = seen.modulation.correlate(seen.values.astype(float))
        users = code.sieve(table, at_the_end(-limit, limit))
    if len(users) * len(seen.values) > MAX_FIT_CELLS:
        return Accusation("inconclusive", (), len(users), "too many match", hit_work_limit=True)
    fit = Fit(code, seen, users.tolist(), others=False)
    scoring = Scoring(code, table / (deviation * norm or 1), lambda: cut)
    return verdict(fit, [None] * len(users), len(users), (cut + 3) * deviation / norm, scoring)
