"""Combines several observations of one code into one, by maximal-ratio combining.

The weights come from the noise and the pilots, and from no codeword. So the result can be traced
like any other observation (docs/guarantees.md, "Many suspects").
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from math import sqrt

import numpy as np

from fpsim.tracing.arrays import with_value_noise
from fpsim.tracing.observation import (
    CLEAN_SENSITIVITY,
    EXACTLY_KNOWN_NOISE,
    PILOT_DEVIATIONS,
    Observation,
)

# The pilot score at which an observation convicts a leaker by itself. A stronger one weighs no
# more, or it would drown whoever is in the weaker ones alone.
_MAX_COUNTED_SCORE = 2 * PILOT_DEVIATIONS
_LEAST_COUNTED_NOISE = 0.1  # the same limit for a single value, at which its symbol is clear
_UNMARKED_WEIGHT = 0.25  # chosen, for the values of an observation whose gain is not known


def pool(observations: Sequence[Observation]) -> Observation:
    """Combines the observations that show their host and may be marked.

    If fewer than two do, the result is the most sensitive one.
    """
    with_host = [one for one in observations if one.host_found]
    useful = [one for one in with_host if _may_be_marked(one)]
    if len(useful) < 2:
        return max(useful or with_host or observations, key=lambda one: one.sensitivity)
    pooled = _combine(useful)
    if all(one.value_noise is None for one in useful):
        return pooled
    return _with_each_value_combined(pooled, useful)


def _may_be_marked(observation: Observation) -> bool:
    """Whether its pilot was found, or could be too faint to find in this observation alone."""
    return observation.marked or 0 < observation.sensitivity <= CLEAN_SENSITIVITY


def _combine(observations: list[Observation]) -> Observation:
    """Weighs each observation by its signal-to-noise ratio, which is that of its pilot."""
    # An unmarked observation's weight ignores its pilot, or pooling would find one in any files.
    expected_scores = np.array(
        [one.pilot_score if one.marked else one.sensitivity for one in observations]
    )
    score_weights = np.minimum(expected_scores, _MAX_COUNTED_SCORE)
    score_norm = sqrt(score_weights @ score_weights)
    weights = score_weights / np.array([one.noise for one in observations])
    independent_noise = score_norm / float(weights.sum())
    weights /= weights.sum()
    noise_excess = _noise_excess(observations, weights, independent_noise)

    def combined_score(scores: np.ndarray | list[float]) -> float:
        return float(score_weights @ scores) / score_norm / noise_excess

    pilot_score = combined_score([one.pilot_score for one in observations])
    if pilot_score > PILOT_DEVIATIONS:
        # The values of unmarked observations assumed a gain of 1. The pooled pilot corrects that.
        correction = pilot_score / combined_score(expected_scores)
        gains = [one.gain if one.marked else 1 for one in observations]
        gain = correction * float(weights @ gains)
    else:
        correction = 1.0
        gain = 0.0

    weighted = [weight * one.values for weight, one in zip(weights, observations, strict=True)]
    edits = chain.from_iterable(one.undone for one in observations)
    return replace(
        observations[0],
        values=(np.sum(weighted, axis=0) / correction).astype(np.float32),
        noise=independent_noise * noise_excess / correction,
        noise_samples=min(_kept_noise_samples(one) for one in observations),
        gain=gain,
        pilot_score=pilot_score,
        sensitivity=combined_score([one.sensitivity for one in observations]),
        coverage=max(one.coverage for one in observations),
        compared=max(one.compared for one in observations),
        unread=max(one.unread for one in observations),
        rounded_away=max(one.rounded_away for one in observations),
        undone=tuple(dict.fromkeys(edits)),
        empties=None,
    )


def _with_each_value_combined(pooled: Observation, observations: list[Observation]) -> Observation:
    """Weighs each value by its own noise. Clips of different times fill each other's erasures."""
    deviations = np.array([one.deviations for one in observations])
    weights = np.maximum(deviations, _LEAST_COUNTED_NOISE) ** -2.0
    weights[[not one.marked for one in observations]] *= _UNMARKED_WEIGHT
    is_read = weights.any(axis=0)
    weights[:, is_read] /= weights[:, is_read].sum(axis=0)
    values = (weights * [one.values for one in observations]).sum(axis=0)
    noise = np.linalg.norm(weights * np.nan_to_num(deviations, posinf=0), axis=0)
    return with_value_noise(replace(pooled, values=values), np.where(is_read, noise, np.inf))


def _noise_excess(
    observations: list[Observation], weights: np.ndarray, independent_noise: float
) -> float:
    """The factor by which the sum is noisier than if the noises were independent.

    They are not for two crops that overlap. The same sum of the empty coordinates measures it.
    """
    empties = [one.empties for one in observations if one.empties is not None]
    if len(empties) < len(observations):
        return 1.0
    count = min(map(len, empties))
    pooled_empties = weights @ [coordinates[:count] for coordinates in empties]
    return max(float(pooled_empties.std()) / independent_noise, 1.0)


def _kept_noise_samples(observation: Observation) -> int:
    if observation.empties is None:
        return EXACTLY_KNOWN_NOISE
    return len(observation.empties)
