"""Sums a recording's weighted cells into the slots that they carry."""

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import CorrelatorOutput, WeightedResidual, correlate
from fpsim.recordings.carrier import RecordingCarrier


class CellAccumulator:
    """Despreads a weighted residual, a block of frames at a time.

    Attributes:
        information: For each of the host's frames, how much it counts in the result.
    """

    def __init__(self, carrier: RecordingCarrier, basis: Basis) -> None:
        self._carrier = carrier
        self._basis = basis
        self._sums = np.zeros(carrier.slots)
        self._responses = np.zeros(carrier.slots)
        self.information = np.zeros(carrier.layout.frames)

    def add(self, first_frame: int, signed_cells: np.ndarray, responses: np.ndarray) -> None:
        """Adds consecutive frames.

        Args:
            first_frame: The host's frame at which they start.
            signed_cells: Frames x bins: the weighted residual, times the cells' keyed signs.
            responses: What `signed_cells` would be if every slot were 1.
        """
        self.information[first_frame : first_frame + len(signed_cells)] += responses.sum(axis=1)
        first_slot = first_frame * self._carrier.bins % self._carrier.slots
        _add_cyclically(self._sums, signed_cells.ravel(), first_slot)
        _add_cyclically(self._responses, responses.ravel(), first_slot)

    def correlate(self) -> CorrelatorOutput:
        """Correlates the sums with the basis signals."""
        slot_scale = self._carrier.slot_scale
        responses = self._responses * slot_scale**2
        mean_response = float(np.mean(responses)) or 1.0
        slot_gains = (responses / mean_response).astype(np.float32)
        residual = WeightedResidual(
            slots=(self._sums * slot_scale / mean_response).astype(np.float32),
            respond=lambda slots: slot_gains * slots,
        )
        return correlate(residual, self._basis)


def _add_cyclically(totals: np.ndarray, cells: np.ndarray, first_slot: int) -> None:
    """Adds cell j to the total of slot (`first_slot` + j) mod the number of slots."""
    done = 0
    slot = first_slot
    while done < len(cells):
        count = min(len(totals) - slot, len(cells) - done)
        totals[slot : slot + count] += cells[done : done + count]
        done += count
        slot = 0
