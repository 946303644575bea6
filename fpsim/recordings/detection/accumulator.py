"""Sums a recording's weighted cells into the slots that they carry."""

from math import ceil

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import CorrelatorOutput, WeightedResidual, correlate
from fpsim.extraction.segments import SegmentSums
from fpsim.recordings.carrier import FRAMES_PER_BLOCK, RecordingCarrier, mark_envelope, segments_at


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
        has_segments = basis.embedding.segment_starts is not None
        self._segment_sums = SegmentSums(basis) if has_segments else None

    def add(self, first_frame: int, signed_cells: np.ndarray, responses: np.ndarray) -> None:
        """Adds consecutive frames.

        Args:
            first_frame: The host's frame at which they start.
            signed_cells: Frames x bins: the weighted residual, times the cells' keyed signs.
            responses: What `signed_cells` would be if every slot were 1.
        """
        self.information[first_frame : first_frame + len(signed_cells)] += responses.sum(axis=1)
        if self._segment_sums:
            signed_cells, responses = self._without_joins(first_frame, signed_cells, responses)
            self._add_to_segments(self._segment_sums, first_frame, signed_cells, responses)
        first_slot = first_frame * self._carrier.bins % self._carrier.slots
        _add_cyclically(self._sums, signed_cells.ravel(), first_slot)
        _add_cyclically(self._responses, responses.ravel(), first_slot)

    def _without_joins(
        self, first_frame: int, signed_cells: np.ndarray, responses: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Frames near a join have no mark, and so little noise that they would count the most."""
        edges = (first_frame + np.arange(len(signed_cells) + 2)) * self._carrier.layout.hop
        envelope = mark_envelope(edges, self._segment_starts)
        gains = np.minimum(envelope[:-2], envelope[2:])[:, None]
        return signed_cells * gains, responses * gains**2

    @property
    def _segment_starts(self) -> np.ndarray:
        assert self._basis.embedding.segment_starts is not None
        return self._basis.embedding.segment_starts

    def _add_to_segments(
        self, sums: SegmentSums, first_frame: int, signed_cells: np.ndarray, responses: np.ndarray
    ) -> None:
        """A frame belongs to the segment in which its middle lies."""
        carrier = self._carrier
        middles = (first_frame + 1 + np.arange(len(signed_cells))) * carrier.layout.hop
        segments = segments_at(middles, self._segment_starts)
        for segment in np.unique(segments).tolist():
            rows = np.flatnonzero(segments == segment)
            first_slot = (first_frame + int(rows[0])) * carrier.bins % carrier.slots
            slots = (first_slot + np.arange(len(rows) * carrier.bins)) % carrier.slots
            response = float(responses[rows].ravel() @ carrier.slot_scale[slots])
            sums.add(segment, first_slot, signed_cells[rows].ravel(), response)

    def add_unmasked(self, first_frame: int, cells: np.ndarray, information: np.ndarray) -> None:
        """Like `add`, for cells that lack the mask and the signs, and may reach beyond the host.

        `information` is what `cells` would be if the mark were 1 in every cell.
        """
        carrier = self._carrier
        stop_frame = first_frame + len(cells)
        first_block = max(first_frame, 0) // FRAMES_PER_BLOCK
        for block in range(first_block, min(ceil(stop_frame / FRAMES_PER_BLOCK), carrier.blocks)):
            block_first, block_stop = carrier.frame_range(block)
            start = max(block_first, first_frame)
            stop = max(min(block_stop, stop_frame), first_frame)
            in_block = slice(start - block_first, stop - block_first)
            in_cells = slice(start - first_frame, stop - first_frame)
            _, signs = carrier.cells(block, self._basis.key)
            mask = np.broadcast_to(carrier.mask(block).mean(axis=0), signs.shape)[in_block]
            signed_cells = cells[in_cells] * (mask * signs[in_block])
            self.add(start, signed_cells, information[in_cells] * mask**2)

    def correlate(self) -> CorrelatorOutput:
        """Correlates the sums with the basis signals."""
        slot_scale = self._carrier.slot_scale
        responses = self._responses * slot_scale**2
        mean_response = float(np.mean(responses)) or 1.0
        slot_gains = (responses / mean_response).astype(np.float32)
        residual = WeightedResidual(
            slots=(self._sums * slot_scale / mean_response).astype(np.float32),
            respond=lambda slots: slot_gains * slots,
            segment_sums=self._segment_sums,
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
