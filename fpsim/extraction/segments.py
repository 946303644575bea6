"""Reads a host that is marked in variants: a value for each variant of each segment.

Each variant is one basis signal, which the whole host could carry. A copy carries it only in some
segments, so the inner products are summed for each segment apart. No codeword enters.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from fpsim.embedding import Basis
from fpsim.tracing import Observation
from fpsim.tracing.arrays import with_value_noise

_LEAST_GAIN_SHARE = 0.1  # of the mean gain: a segment with less holds next to nothing
_SURE_DEVIATIONS = 2  # below its value, that a variant surely has
_MOST_NOISE = 10.0  # of a value: a segment with more counts as erased


class SegmentSums:
    """The correlations of a weighted residual with the pilot and the variants, by segment.

    A detector adds *terms*: coefficients of the residual, each of which carries one slot.
    """

    def __init__(self, basis: Basis) -> None:
        assert basis.embedding.segment_starts is not None
        count = len(basis.embedding.segment_starts) - 1
        self._basis = basis
        self._products = np.zeros((count, 1 + basis.n))  # with the pilot, and then each variant
        self._responses = np.zeros(count)
        self._energies = np.zeros(count)

    def add(self, segment: int, first_slot: int, terms: np.ndarray, response: float) -> None:
        """Adds terms that carry consecutive slots. After the last slot comes the first again.

        `response` is what the terms would add up to if every slot were 1.
        """
        self._responses[segment] += response
        self._energies[segment] += float(np.einsum("i,i->", terms, terms, dtype=float))
        signals = self._basis.unit_signals
        while len(terms):
            run = signals[first_slot : first_slot + len(terms)]
            self._products[segment] += np.einsum("i,is->s", terms[: len(run)], run)
            terms = terms[len(run) :]
            first_slot = 0

    def restate(self, whole: Observation) -> Observation:
        """The observation of the whole host, with the values of all segments in place of its own.

        The signals have keyed signs, so an inner product's variance is the energy of its terms.
        """
        is_read = (self._responses > 0) & (self._energies > 0)
        responses = np.where(is_read, self._responses, 1)
        slot_count = len(self._basis.pilot)
        variant_level = self._basis.amplitude / sqrt(slot_count)
        pilot_level = float(np.linalg.norm(self._basis.pilot)) / sqrt(slot_count)
        # On this scale, an intact variant gives 1.
        values = self._products[:, 1:] / (responses[:, None] * variant_level)
        errors = np.where(is_read, np.sqrt(self._energies) / (responses * variant_level), np.inf)

        gains = np.ones(len(values))
        gain_errors = np.zeros(len(values))
        if whole.marked and is_read.any():
            pilots = self._products[is_read, 0] / (responses[is_read] * pilot_level)
            pilot_errors = errors[is_read] * variant_level / pilot_level
            gains[is_read], gain_errors[is_read] = _segment_gains(
                values[is_read], errors[is_read], pilots, pilot_errors, whole.gain
            )
        noise = errors / gains
        if self._basis.n == 1:  # a binary value is never 0, so a wrong gain always moves it
            noise = np.hypot(noise, gain_errors / gains)
        noise[noise > _MOST_NOISE] = np.inf
        segmented = replace(whole, values=(values / gains[:, None]).ravel(), empties=None)
        return with_value_noise(segmented, np.repeat(noise, self._basis.n))


def _segment_gains(
    values: np.ndarray,
    errors: np.ndarray,
    pilots: np.ndarray,
    pilot_errors: np.ndarray,
    overall: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's gain and its standard error, from its pilot and its variants' values."""
    measured = pilots
    precisions = pilot_errors**-2
    variants = values.shape[1]
    if variants > 1:  # one-hot shares add up to 1, and so measure the gain too
        sum_precisions = 1 / (variants * errors**2)
        weighted = pilots * precisions + values.sum(axis=1) * sum_precisions
        precisions = precisions + sum_precisions
        measured = weighted / precisions
    gains, gain_errors = _shrink_gains(measured, precisions**-0.5, overall)
    least_gains = np.abs(values).max(axis=1) - _SURE_DEVIATIONS * errors  # no share is above 1
    return np.maximum(gains, least_gains), gain_errors


def _shrink_gains(
    measured: np.ndarray, errors: np.ndarray, overall: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's gain and its standard error, by empirical Bayes.

    A codec keeps more of the mark in some scenes than in others. A segment keeps its own gain as
    far as the gains differ by more than their errors (DerSimonian and Laird, 1986).
    """
    variances = errors**2
    excess = np.average((measured - overall) ** 2 - variances, weights=1 / variances)
    spread = max(float(excess), 0)
    mean = float(np.average(measured, weights=1 / (variances + spread)))
    trust = spread / (spread + variances)
    gains = np.maximum(mean + trust * (measured - mean), _LEAST_GAIN_SHARE * overall)
    return gains, np.sqrt(trust * variances)
