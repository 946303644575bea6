"""Adds a recording's weighted cells up into slots."""

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import CorrelatorOutput, WeightedResidual, correlate
from fpsim.recordings.carrier import RecordingCarrier


class Tally:
    """`information` is, for each of the host's frames, how much it counts in the reading."""

    def __init__(self, carrier: RecordingCarrier, basis: Basis) -> None:
        self._carrier, self._basis = carrier, basis
        self._sums, self._responses = np.zeros((2, carrier.slots))
        self.information = np.zeros(carrier.layout.frames)

    def add(self, first: int, signed: np.ndarray, responses: np.ndarray) -> None:
        """Takes frames x bins from the frame `first`: weighted cells times their keyed signs,
        and what those would be for a mark of 1."""
        self.information[first : first + len(signed)] += responses.sum(axis=1)
        slots = self._carrier.slots
        for total, cells in ((self._sums, signed.ravel()), (self._responses, responses.ravel())):
            done, slot = 0, first * self._carrier.bins % slots
            while done < len(cells):  # cells carry the slots in rotation
                count = min(slots - slot, len(cells) - done)
                total[slot : slot + count] += cells[done : done + count]
                done, slot = done + count, 0

    def reading(self) -> CorrelatorOutput:
        scale = self._carrier.slot_scale
        size = float(np.mean(self._responses * scale**2)) or 1.0
        passed = (self._responses * scale**2 / size).astype(np.float32)
        view = WeightedResidual(
            (self._sums * scale / size).astype(np.float32), lambda slots: passed * slots
        )
        return correlate(view, self._basis)
