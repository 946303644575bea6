"""Estimates each variant's share of each segment of a forgery, from noisy values.

In the model, a segment is the average of k copies. Colluders who swap segments have k = 1. The
number of those copies that hold variant v is binomial, with the probability p(v) of the segment's
bias. The variants are treated as independent, and the law of k is learnt from all segments by
expectation maximisation. The model only shapes a score table, so the bound does not rest on it.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from fpsim.tracing.observation import Observation

_COPY_COUNTS = np.array([1, 2, 3, 4, 6, 9, 14, 24])  # the values of k that are tried
_LEARNING_STEPS = 12  # the law of k has then nearly settled
_LEAST_NOISE = 0.06  # tuned: it allows for unequal weights, and for an error in a segment's gain
_LEAST_BIAS = 1e-6  # keeps the logarithms finite


@dataclass(frozen=True, eq=False)
class ShareEstimate:
    """The posterior means, given the values. An erased segment keeps its prior.

    Attributes:
        shares: n x q, with rows that add up to 1.
        copies: For each segment, the number of copies that were averaged in it.
    """

    shares: np.ndarray
    copies: np.ndarray


def read_shares(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """The shares as they were read, as n x q, and each segment's noise, which is inf if erased."""
    modulation = observation.modulation
    values, noise_scale = modulation.unipolar(observation.values.astype(float))
    noise = noise_scale * observation.deviations.reshape(-1, modulation.width).max(axis=1)
    if modulation.width == 1:
        return np.column_stack([1 - values, values]), noise
    return values.reshape(-1, modulation.q), noise


def estimate_shares(observation: Observation, biases: np.ndarray) -> ShareEstimate:
    """`biases` are n x q: the probability that a colluder's copy has each variant."""
    values, noise = read_shares(observation)
    is_read = np.isfinite(noise)
    shares = np.array(biases, float)
    copies = np.ones(len(shares))
    if not is_read.any():
        return ShareEstimate(shares, copies)

    deviations = np.hypot(noise[is_read], _LEAST_NOISE)
    models = [
        _average_of(count, values[is_read], deviations, shares[is_read])
        for count in _COPY_COUNTS.tolist()
    ]
    log_likelihoods = np.column_stack([log_likelihood for log_likelihood, _ in models])
    posterior = _posterior_of_counts(log_likelihoods)
    means = np.einsum("ik,kiv->iv", posterior, np.array([mean for _, mean in models]))
    means += _LEAST_BIAS
    shares[is_read] = means / means.sum(axis=1, keepdims=True)
    copies[is_read] = posterior @ _COPY_COUNTS
    return ShareEstimate(shares, copies)


def _average_of(
    count: int, values: np.ndarray, deviations: np.ndarray, biases: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's log-likelihood and its mean shares, if it averages `count` copies."""
    holders = np.arange(count + 1)  # of one variant; this is the last axis below
    levels = holders / count
    chances = np.clip(biases, _LEAST_BIAS, 1 - _LEAST_BIAS)[..., None]
    log_priors = holders * np.log(chances) + (count - holders) * np.log1p(-chances)
    log_priors += np.log([comb(count, number) for number in holders.tolist()])
    distances = (values[..., None] - levels) / deviations[:, None, None]
    log_joint = log_priors - distances**2 / 2

    peaks = log_joint.max(axis=2, keepdims=True)  # taken out, so that exp cannot underflow
    joint = np.exp(log_joint - peaks)
    evidence = joint.sum(axis=2)
    log_likelihoods = (np.log(evidence) + peaks[..., 0]).sum(axis=1)
    return log_likelihoods, joint @ levels / evidence


def _posterior_of_counts(log_likelihoods: np.ndarray) -> np.ndarray:
    """For segments x counts, each count's probability under the law that fits all segments."""
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    law = 1 / _COPY_COUNTS  # where noise hides the count, a small one is assumed
    for _ in range(_LEARNING_STEPS):
        posterior = likelihoods * law
        posterior /= posterior.sum(axis=1, keepdims=True)
        law = posterior.mean(axis=0)
    return posterior
