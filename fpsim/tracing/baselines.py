"""The published detectors of other schemes: two scores for Tardos's code, and correlation.

In the scores, y is the forgery's value at a position, x a user's bit there, and p the position's
bias: the probability that a bit is 1.
"""

from math import sqrt
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import at_the_end
from fpsim.errors import require
from fpsim.tracing.accusation import Accusation, Scoring, Settings
from fpsim.tracing.fitting.least_squares import WeightFit
from fpsim.tracing.observation import Observation
from fpsim.tracing.soft import trace_with_table
from fpsim.tracing.state import DETECTION_MARGIN, MAX_FIT_ENTRIES, accuse_fitted

_MIN_BIAS = 1e-9  # keeps the scores finite where every word has the same bit

# The likelihood tracer's model. These are tuned, and never affect the bound on false accusation.
_MIN_NOISE = 0.01  # a sharper model would trust the estimated size too far
_MIN_LOG_RATIO = -10  # the most that one position may count against a user
_MAX_ESTIMATED_SIZE = 128
_SIZE_GRID_POINTS = 24  # in a geometric series from 1 to that size
_ESTIMATION_POSITIONS = 2048  # the first so many, from which the size is estimated


def binary_channel(
    code: Code, observation: Observation
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The n values y on the scale of 0 to 1, the n biases p, and each y's noise on that scale."""
    require(code.q == 2, "the Tardos scores need a binary code; use soft for this one")
    forged, noise_scale = observation.modulation.unipolar(observation.values.astype(float))
    biases = np.clip(code.law()[:, 1], _MIN_BIAS, 1 - _MIN_BIAS)
    return forged, biases, observation.deviations * noise_scale


def trace_symmetric(code: Code, observation: Observation, settings: Settings) -> Accusation:
    """Tests every user once, by the symmetric score of the real-valued forgery."""
    forged, biases, _ = binary_channel(code, observation)
    precisions = observation.precisions(observation.values - observation.values.mean())
    table = symmetric_scores(forged, biases) * precisions[:, None]
    return trace_with_table(code, observation, settings, table)


def symmetric_scores(forged: np.ndarray, biases: np.ndarray) -> np.ndarray:
    """The n x 2 table of the symmetric Tardos score, (2y - 1)(x - p) / sqrt(p (1 - p)).

    It is that of Skoric, Katzenbeisser and Celik (2008).

    >>> symmetric_scores(np.array([1.0]), np.array([0.2])).round(3).tolist()
    [[-0.5, 2.0]]
    """
    position_weights = (2 * forged - 1) / np.sqrt(biases * (1 - biases))
    centred_bits = np.arange(2) - biases[:, None]
    return position_weights[:, None] * centred_bits


def trace_likelihood(
    code: Code, observation: Observation, settings: Settings, size: int | None = None
) -> Accusation:
    """Tests every user once, by the log-likelihood ratio for an average of `size` copies.

    By default the size is the one that makes the forgery likeliest.
    """
    require(size is None or 1 <= size <= 1000, "the likelihood tracer's size must be 1 to 1,000")
    forged, biases, noise = binary_channel(code, observation)
    noise = np.maximum(noise, _MIN_NOISE)
    size = size or _likeliest_size(forged, biases, noise)
    table, _ = likelihood_scores(forged, biases, noise, size)
    return trace_with_table(code, observation, settings, np.maximum(table, _MIN_LOG_RATIO))


def _likeliest_size(forged: np.ndarray, biases: np.ndarray, noise: np.ndarray) -> int:
    """The maximum-likelihood estimate of the number of colluders, on a grid."""
    first = slice(_ESTIMATION_POSITIONS)

    def log_likelihood(size: int) -> float:
        return likelihood_scores(forged[first], biases[first], noise[first], size)[1]

    grid = np.geomspace(1, _MAX_ESTIMATED_SIZE, _SIZE_GRID_POINTS)
    sizes = np.unique(grid.round().astype(int)).tolist()
    return max(sizes, key=log_likelihood)


def likelihood_scores(
    forged: np.ndarray, biases: np.ndarray, noise: np.ndarray | float, size: int
) -> tuple[np.ndarray, float]:
    """The scores for an average of `size` copies in Gaussian noise.

    Returns:
        The n x 2 table of log P(y | x, p) / P(y | p), and the sum of log P(y | p) over the
        positions. That sum lacks a constant, which depends on the noise alone.
    """
    from scipy.special import gammaln, logsumexp

    log_p = np.log(biases)
    log_not_p = np.log1p(-biases)

    # The binomial law of the number k of ones among the other colluders, as n x size logarithms.
    k = np.arange(size)
    log_coefficients = gammaln(size) - gammaln(k + 1) - gammaln(size - k)
    log_others = log_coefficients + np.outer(log_p, k) + np.outer(log_not_p, size - 1 - k)

    # With the user's bit x, the average is (k + x) / size.
    averages = np.arange(size + 1) / size
    log_density = -0.5 * ((forged[:, None] - averages) / np.reshape(noise, (-1, 1))) ** 2
    log_if_zero = logsumexp(log_others + log_density[:, :-1], axis=1)
    log_if_one = logsumexp(log_others + log_density[:, 1:], axis=1)

    log_marginal = np.logaddexp(log_if_zero + log_not_p, log_if_one + log_p)
    table = np.column_stack([log_if_zero, log_if_one]) - log_marginal[:, None]
    return table, float(log_marginal.sum())


def trace_correlation(code: Code, observation: Observation, settings: Settings) -> Accusation:
    """The classic detector: accuses where the correlation passes a Gaussian threshold.

    That threshold is no bound, so the accused carry none. It suits orthogonal fingerprints,
    where an innocent's correlation is noise alone, and Gaussian ones.
    """
    from scipy.special import stdtrit

    modulation = observation.modulation
    orthogonal = code.orthogonal and modulation.name == "ook"
    if code.orthogonal:
        require(
            modulation.name == "ook",
            "the correlation detector needs on-off keying, and these bits are -1 and 1; use auto",
        )
    require(
        orthogonal or modulation.name == "gaussian",
        "the correlation detector needs orthogonal or gaussian fingerprints; use soft",
    )
    level_per_side = settings.false_accusation / (2 * code.size)
    word_norm = sqrt(modulation.energy(code.law()))
    if orthogonal:
        values = observation.values * (observation.noise / observation.deviations)  # equal noise
        table = modulation.correlate(values)
        deviation = observation.noise  # an estimate, so the cut is that of Student's t
        cut = -float(stdtrit(observation.noise_samples, level_per_side))
        users = np.flatnonzero(np.abs(values[: code.size]) > cut * deviation)
    else:
        values = observation.values * observation.precisions(observation.values)
        table = modulation.correlate(values.astype(float))
        # The colluders' words are noise to an innocent, and so is an offset in all values.
        deviation = sqrt(float(np.mean(values.astype(float) ** 2)))
        cut = -NormalDist().inv_cdf(level_per_side)
        least_correlation = cut * deviation * word_norm
        users = code.sieve(table, at_the_end(-least_correlation, least_correlation))
    if len(users) * len(observation.values) > MAX_FIT_ENTRIES:
        return Accusation("inconclusive", (), len(users), "too many match", hit_work_limit=True)

    smallest_weight = (cut + DETECTION_MARGIN) * deviation / word_norm
    return accuse_fitted(
        WeightFit(code, observation, users.tolist(), with_mean_word=False),
        error_bounds=[],
        list_size=len(users),
        smallest_weight=smallest_weight,
        scoring=Scoring(code, table / (deviation * word_norm or 1), lambda: cut, orthogonal),
    )
