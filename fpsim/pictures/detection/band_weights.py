"""Weighs a picture's slots by frequency."""

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY, CorrelatorOutput, WeightedResidual, correlate
from fpsim.pictures.detection.reference import surviving

# Rings start small and grow, since a thumbnail keeps only the lowest of them.
_FIRST_RING, _RING_GROWTH, _FEWEST_RINGS = (
    200,
    1.4,
    12,
)  # slots; a factor; rings of the largest size
_SECTOR, _MOST_SECTORS = 400, 4  # the fewest slots in a ring's sector
_SURVIVAL_DOUBT = 0.3  # how far a frequency's survival may lie from what the zoom suggests
_MOST_SURVIVAL = 3  # after sharpening
_QUIETEST = 0.01  # of the loudest bin's noise: quieter bins hold only what leaks from others
_GAINS_SHOW = 25  # the pilot's score at which it has about 3 deviations in each bin


class Bins:
    """The band, cut into rings and sectors. Arrays have a value for each slot or bin."""

    def __init__(self, band: np.ndarray, grid: tuple[int, ...], repeats: int = 1) -> None:
        self._down, self._across = (
            i / side for i, side in zip(np.nonzero(band), grid, strict=True)
        )
        order = np.argsort(np.hypot(self._down, self._across), kind="stable")
        angles = np.arctan2(self._down, self._across)
        self._bins, size, count = np.empty(len(order), np.intp), float(_FIRST_RING), 0
        largest = max(len(order) / _FEWEST_RINGS, size)
        while len(order):
            ring, order = np.split(order, [int(size) if len(order) > 1.5 * size else len(order)])
            sectors = int(np.clip(len(ring) // _SECTOR, 1, _MOST_SECTORS))
            for sector in np.array_split(ring[np.argsort(angles[ring], kind="stable")], sectors):
                self._bins[sector], count = count, count + 1
            size = min(size * _RING_GROWTH, largest)
        self._bins = np.tile(self._bins, repeats)  # a video's slots are several such bands
        self._down, self._across = np.tile(self._down, repeats), np.tile(self._across, repeats)
        self._sizes = np.bincount(self._bins)

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._bins, values)

    def _share(self, signal: np.ndarray, of: np.ndarray) -> np.ndarray:
        return self._total(signal * of) / (self._total(of * of) + TINY)

    def survival(self, suspect: np.ndarray, host: np.ndarray, zoom: float) -> np.ndarray:
        """How much of the host's slots the suspect's keep. Where the host is faint, the zoom says.

        A dead frequency has little noise, so noise alone would give it the greatest weight.
        """
        usual = (
            self._total(surviving(self._down, zoom) * surviving(self._across, zoom)) / self._sizes
        )
        noise = (
            self._total((suspect - self._share(suspect, host)[self._bins] * host) ** 2)
            / self._sizes
        )
        doubt = noise / _SURVIVAL_DOUBT**2 + TINY
        kept = (self._total(suspect * host) + doubt * usual) / (self._total(host * host) + doubt)
        return np.clip(kept, 0, _MOST_SURVIVAL)

    def read(
        self, view: WeightedResidual, host: np.ndarray, survival: np.ndarray, basis: Basis
    ) -> CorrelatorOutput:
        """In each bin, removes what is left of the host's slots, then weighs by gain over noise."""
        bins = self._bins
        slots = view.slots - self._share(view.slots, host)[bins] * host
        expected = view.respond(basis.pilot)
        gains = self._share(slots, expected)
        noise = self._total((slots - gains[bins] * expected) ** 2) / self._sizes
        noise += _QUIETEST * noise.max() + TINY

        def weighed(weights: np.ndarray, gains: np.ndarray) -> CorrelatorOutput:
            weight = (weights / max(weights[bins].max(), TINY))[bins].astype(np.float32)
            passed = weight * gains[bins].astype(np.float32)
            weighted = (weight * slots).astype(np.float32)
            return correlate(WeightedResidual(weighted, lambda s: passed * view.respond(s)), basis)

        # Gains fitted to the pilot would find it in any file, so first it must show without them.
        blind = weighed(survival / noise, survival)
        if blind.score < _GAINS_SHOW:
            return blind
        # A bin keeps its own gain only as far as the gains differ by more than their errors.
        doubt, offsets = noise / (self._total(expected**2) + TINY), gains - blind.gain * survival
        spread = max(float(np.average(offsets**2 - doubt, weights=doubt**-2 * (gains != 0))), 0)
        gains = np.maximum(blind.gain * survival + offsets * spread / (spread + doubt), 0)
        return weighed(gains / noise, gains / blind.gain)
