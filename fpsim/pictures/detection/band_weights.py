"""Weights a picture's slots by frequency: a whitened matched filter, constant in each subband."""

from typing import NamedTuple

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY, CorrelatorOutput, WeightedResidual, correlate
from fpsim.pictures.detection.prediction import resize_response

# Rings start small and grow, since a thumbnail keeps only the lowest of them.
_FIRST_RING_SLOTS = 200
_RING_GROWTH = 1.4  # the factor from one ring's slots to the next one's
_MIN_RINGS = 12  # they stop growing at the size of which the band holds this many
_LAST_RING_FACTOR = 1.5  # the last ring takes all that is left, up to this many times its size
_MIN_SECTOR_SLOTS = 400
_MAX_SECTORS = 4  # in one ring

_RESPONSE_PRIOR_DEVIATION = 0.3  # how far a subband's response may lie from what the zoom suggests
_MAX_RESPONSE = 3  # after sharpening
_NOISE_FLOOR = 0.01  # of the loudest subband's noise: quieter ones hold only what leaks from others
_GAIN_FITTING_SCORE = 25  # the pilot's score at which it has about 3 deviations in each subband


class SlotWeights(NamedTuple):
    """Each slot's weight, and the factor on its mark after the channel and that weight."""

    weights: np.ndarray
    gains: np.ndarray

    def applied_to(self, residual: WeightedResidual) -> WeightedResidual:
        def respond(slots: np.ndarray) -> np.ndarray:
            return self.gains * residual.respond(slots)

        return WeightedResidual((self.weights * residual.slots).astype(np.float32), respond)


class RadialSubbands:
    """The mark's band of DCT coefficients, cut into rings, and those into sectors.

    Arrays have one value for each slot or for each subband.

    Args:
        band: Which of the grid's lowest DCT coefficients are slots, as booleans.
        grid: The grid's rows and columns.
        repeats: How many such bands the slots are, one after another. A video has several.
    """

    def __init__(self, band: np.ndarray, grid: tuple[int, ...], repeats: int = 1) -> None:
        rows, columns = np.nonzero(band)
        frequency_y = rows / grid[0]
        frequency_x = columns / grid[1]
        self._subband_of_slot = np.tile(_partition(frequency_y, frequency_x), repeats)
        self._frequency_y = np.tile(frequency_y, repeats)
        self._frequency_x = np.tile(frequency_x, repeats)
        self._sizes = np.bincount(self._subband_of_slot)

    def frequency_response(self, suspect: np.ndarray, host: np.ndarray, zoom: float) -> np.ndarray:
        """For each subband, the factor from the host's slots to the suspect's.

        Noise alone would give a dead frequency the greatest weight, since it has little. The
        estimate is a regression whose prior is the response of a resize by `zoom`, so the zoom
        decides where the host is faint.
        """
        response_y = resize_response(self._frequency_y, zoom)
        response_x = resize_response(self._frequency_x, zoom)
        prior = self._mean(response_y * response_x)
        noise_power = self._mean(self._project_out(suspect, host) ** 2)
        prior_weight = noise_power / _RESPONSE_PRIOR_DEVIATION**2 + TINY
        cross_energy = self._sum(suspect * host) + prior_weight * prior
        host_energy = self._sum(host * host) + prior_weight
        return np.clip(cross_energy / host_energy, 0, _MAX_RESPONSE)

    def correlate(
        self, residual: WeightedResidual, host: np.ndarray, response: np.ndarray, basis: Basis
    ) -> CorrelatorOutput:
        """Correlates a residual, with each subband weighted by its gain over its noise power.

        Args:
            residual: The suspect minus the predicted host.
            host: The host's own slots. What is left of them in the residual is removed first.
            response: What `frequency_response` gave.
            basis: The signals to correlate with.
        """
        output, _ = self.correlate_and_weigh(residual, host, response, basis)
        return output

    def correlate_and_weigh(
        self, residual: WeightedResidual, host: np.ndarray, response: np.ndarray, basis: Basis
    ) -> tuple[CorrelatorOutput, SlotWeights]:
        """Like `correlate`, and also gives the weights that it chose."""
        residual = WeightedResidual(self._project_out(residual.slots, host), residual.respond)
        pilot = residual.respond(basis.pilot)
        pilot_gains = self._regress(residual.slots, pilot)
        noise_power = self._mean((residual.slots - self._per_slot(pilot_gains) * pilot) ** 2)
        noise_power += _NOISE_FLOOR * noise_power.max() + TINY

        # Gains fitted to the pilot would find it in any file, so first it must show without them.
        prior = self._slot_weights(response / noise_power, response)
        unfitted = correlate(prior.applied_to(residual), basis)
        if unfitted.pilot_score < _GAIN_FITTING_SCORE:
            return unfitted, prior
        variances = noise_power / (self._sum(pilot**2) + TINY)
        gains = _shrink_gains(pilot_gains, variances, prior=unfitted.gain * response)
        fitted = self._slot_weights(gains / noise_power, gains / unfitted.gain)
        return correlate(fitted.applied_to(residual), basis), fitted

    def _slot_weights(self, weights: np.ndarray, gains: np.ndarray) -> SlotWeights:
        """From the subbands' `weights`, for a channel that has those `gains` in them."""
        largest = max(self._per_slot(weights).max(), TINY)
        slot_weights = self._per_slot(weights / largest).astype(np.float32)
        return SlotWeights(slot_weights, slot_weights * self._per_slot(gains).astype(np.float32))

    def _per_slot(self, per_subband: np.ndarray) -> np.ndarray:
        return per_subband[self._subband_of_slot]

    def _sum(self, per_slot: np.ndarray) -> np.ndarray:
        return np.bincount(self._subband_of_slot, per_slot)

    def _mean(self, per_slot: np.ndarray) -> np.ndarray:
        return self._sum(per_slot) / self._sizes

    def _regress(self, signal: np.ndarray, regressor: np.ndarray) -> np.ndarray:
        """For each subband, the least-squares factor from `regressor` to `signal`."""
        return self._sum(signal * regressor) / (self._sum(regressor * regressor) + TINY)

    def _project_out(self, signal: np.ndarray, regressor: np.ndarray) -> np.ndarray:
        """The signal without the multiple of `regressor` that fits it best in each subband."""
        return signal - self._per_slot(self._regress(signal, regressor)) * regressor


def _partition(frequency_y: np.ndarray, frequency_x: np.ndarray) -> np.ndarray:
    """Numbers the subbands from the lowest ring outwards, and gives each slot its number."""
    remaining = np.argsort(np.hypot(frequency_y, frequency_x), kind="stable")
    angles = np.arctan2(frequency_y, frequency_x)
    subband_of_slot = np.empty(len(remaining), np.intp)
    ring_slots = float(_FIRST_RING_SLOTS)
    max_ring_slots = max(len(remaining) / _MIN_RINGS, ring_slots)
    subband = 0
    while len(remaining):
        is_last = len(remaining) <= _LAST_RING_FACTOR * ring_slots
        count = len(remaining) if is_last else int(ring_slots)
        ring, remaining = np.split(remaining, [count])
        by_angle = ring[np.argsort(angles[ring], kind="stable")]
        sectors = int(np.clip(len(ring) // _MIN_SECTOR_SLOTS, 1, _MAX_SECTORS))
        for sector in np.array_split(by_angle, sectors):
            subband_of_slot[sector] = subband
            subband += 1
        ring_slots = min(ring_slots * _RING_GROWTH, max_ring_slots)
    return subband_of_slot


def _shrink_gains(measured: np.ndarray, variances: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Empirical Bayes shrinkage of the subbands' measured gains towards `prior`.

    A subband keeps its own gain only as far as the gains differ by more than their errors, whose
    `variances` are given.
    """
    offsets = measured - prior
    weights = variances**-2 * (measured != 0)
    true_variance = max(float(np.average(offsets**2 - variances, weights=weights)), 0)
    return np.maximum(prior + offsets * true_variance / (true_variance + variances), 0)
