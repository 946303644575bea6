"""Moves the residuals of a suspect's frames to their places in the host, and into its cells.

This is the transpose of taking frames from the host, followed by the carrier's own MDCT. Together
with the weights of the residuals, that makes a matched filter.
"""

from math import ceil

import numpy as np
from scipy import fft

from fpsim.keys import Key
from fpsim.recordings.carrier import FRAMES_PER_BLOCK, RecordingCarrier, RecordingLayout
from fpsim.recordings.detection.accumulator import CellAccumulator
from fpsim.recordings.detection.host_subtraction import FrameResiduals
from fpsim.recordings.spectra import derivative_operator, fractional_advance, vorbis_window


def accumulate_residuals(
    residuals: list[FrameResiduals],
    carrier: RecordingCarrier,
    key: Key,
    accumulator: CellAccumulator,
) -> None:
    """Adds the residuals of one warp to the accumulator."""
    # The carrier's frames `first` to `last` hold all that the residuals overlap.
    hop = carrier.layout.hop
    all_starts = [residual.host_starts for residual in residuals]
    first = int(np.nanmin(all_starts)) // hop - 2
    last = int(np.nanmax(all_starts)) // hop + 3
    signal, information = _overlap_add(residuals, carrier.layout, first, last)
    cells = carrier.analyse(signal)

    first_block = max(first, 0) // FRAMES_PER_BLOCK
    stop_block = min(ceil(last / FRAMES_PER_BLOCK), carrier.blocks)
    for block in range(first_block, stop_block):
        block_first, block_last = carrier.frame_range(block)
        start = max(block_first, first)
        stop = max(min(block_last, last), first)
        in_block = slice(start - block_first, stop - block_first)
        in_cells = slice(start - first, stop - first)
        _, signs = carrier.cells(block, key)
        mask = np.broadcast_to(carrier.mask(block).mean(axis=0), signs.shape)[in_block]
        signed_cells = cells[in_cells] * (mask * signs[in_block])
        accumulator.add(start, signed_cells, information[in_cells] * mask**2)


def _overlap_add(
    residuals: list[FrameResiduals], layout: RecordingLayout, first: int, last: int
) -> tuple[np.ndarray, np.ndarray]:
    """The samples of the carrier's frames `first` to `last`, and their frames x bins of weight."""
    hop = layout.hop
    band = slice(layout.low, layout.high)
    j_omega = derivative_operator(hop, band)
    signal = np.zeros((last - first + 1) * hop, np.float32)
    information = np.zeros((last - first, len(j_omega)), np.float32)
    for residual in residuals:
        used = np.isfinite(residual.host_starts)
        starts = residual.host_starts[used] - first * hop
        spectra = np.zeros((len(starts), hop + 1), np.complex64)
        spectra[:, band] = residual.spectra[used] * fractional_advance(j_omega, starts).conj()
        frames = fft.irfft(spectra) * vorbis_window(hop) * residual.fades[used]
        weights = residual.information[used]
        for start, frame, weight in zip(starts.tolist(), frames, weights, strict=True):
            signal[int(start) : int(start) + 2 * hop] += frame
            # The frame lies between two of the carrier's, which share its information.
            earlier, fraction = divmod(start / hop, 1)
            information[int(earlier)] += (1 - fraction) * weight
            information[int(earlier) + 1] += fraction * weight
    return signal, information
