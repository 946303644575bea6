"""Subtracts the host from an aligned suspect in the MDCT domain, and weights the residual."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import ndimage

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.detection.accumulator import CellAccumulator
from fpsim.recordings.detection.equaliser import Equaliser
from fpsim.recordings.detection.reference import ReferenceRecording

NOISE_TILE = (3, 9)  # frames and bins over which noise is measured: about one of a codec's bands

_FADE_FRAMES = 15  # over which a fade is measured: about 0.2 s
_FADE_RIDGE = 0.05  # of the residual's power joins the host's, so that silence has no gain
_MOST_FADE_GAIN = 10
_ZERO_FORCING_FLOOR = 1e-4  # cells whose mark is 40 dB under its mean are not boosted

# No tile counts as quieter than the sum of these shares of its own pilot's power and of the mean.
_LOCAL_NOISE_FLOOR = 0.02
_MEAN_NOISE_FLOOR = 1e-4


class CellNoise(Enum):
    """The noise that a weighting of the cells is best for."""

    NONE = "no"  # zero forcing, which undoes the mask
    WHITE = "white"  # the matched filter
    VARYING = "varying"  # the matched filter over the local noise power, after fades are undone


@dataclass(frozen=True, eq=False)
class _WeightedCells:
    """One weighting of a block. All arrays are frames x bins.

    Attributes:
        residual: The suspect minus the host.
        weight: The factor on each cell of the residual.
        mark_gain: The factor with which each cell's mark arrives in the residual.
    """

    residual: np.ndarray
    weight: np.ndarray
    mark_gain: np.ndarray


def frames_inside(span: tuple[int, int], frames: np.ndarray, hop: int) -> np.ndarray:
    """Whether each of these frames lies wholly within a span of samples."""
    starts = frames * hop
    return (starts >= span[0]) & (starts + 2 * hop <= span[1])


def accumulate_cells(
    aligned: Audio,
    reference: ReferenceRecording,
    span: tuple[int, int],
    equaliser: Equaliser,
    basis: Basis,
) -> tuple[dict[CellNoise, CellAccumulator], np.ndarray]:
    """Sums the residual in `span` under each weighting. `aligned` is on the host's time line.

    Returns:
        An accumulator for each weighting, and for each frame the share of the cells that have the
        host's sign. That share is 1 outside `span`, and where the suspect is silent.
    """
    carrier = reference.carrier
    hop = reference.hop
    suspect = equaliser.undo_phase(aligned)
    host = equaliser.apply_magnitude(reference.host)
    accumulators = {noise: CellAccumulator(carrier, basis) for noise in CellNoise}
    pilot_power = float(np.mean((basis.pilot * carrier.slot_scale) ** 2))
    sign_agreement = np.ones(carrier.layout.frames)
    for block in range(carrier.blocks):
        first, last = carrier.frame_range(block)
        inside = frames_inside(span, np.arange(first, last), hop)
        if not inside.any():
            continue
        suspect_cells = carrier.analyse(suspect.read(first * hop, (last + 1) * hop)[:, 0])
        host_cells = carrier.analyse(host.read(first * hop, (last + 1) * hop)[:, 0])
        opposite = suspect_cells * host_cells < 0
        only_in_suspect = (host_cells == 0) & (suspect_cells != 0)
        sign_agreement[first:last] -= (opposite | only_in_suspect).mean(axis=1) * inside

        _, signs = carrier.cells(block, basis.key)
        mask = carrier.mask(block).mean(axis=0)
        mark_gain = mask * equaliser.bin_gains * inside[:, None] * np.ones_like(suspect_cells)
        weightings = _weightings(suspect_cells - host_cells, host_cells, mark_gain, pilot_power)
        for noise, cells in weightings.items():
            signed_cells = cells.weight * cells.residual * signs
            accumulators[noise].add(first, signed_cells, cells.weight * cells.mark_gain)
    return accumulators, sign_agreement


def _weightings(
    residual: np.ndarray, host: np.ndarray, mark_gain: np.ndarray, pilot_power: float
) -> dict[CellNoise, _WeightedCells]:
    """Each weighting of frames x bins. `pilot_power` is the mean over the pilot's cells."""
    # A fade or a muted stretch changes the gain from frame to frame.
    host_power = _smoothed_frame_sums(host * host + _FADE_RIDGE * residual**2)
    gain_change = _smoothed_frame_sums(residual * host) / (host_power + TINY)
    faded_gain = mark_gain * np.clip(1 + gain_change, 0, _MOST_FADE_GAIN)
    faded_residual = residual - gain_change * host

    # The pilot stays in: weights that favour cells where it fits would find it in any file.
    local_noise = np.maximum(ndimage.uniform_filter(faded_residual**2, NOISE_TILE), 0)
    floor = _LOCAL_NOISE_FLOOR * faded_gain**2 * pilot_power + _MEAN_NOISE_FLOOR * pilot_power
    inverse_gain = mark_gain / (mark_gain**2 + _ZERO_FORCING_FLOOR)
    gain_over_noise = faded_gain / (local_noise + floor)
    return {
        CellNoise.NONE: _WeightedCells(residual, inverse_gain, mark_gain),
        CellNoise.WHITE: _WeightedCells(residual, mark_gain, mark_gain),
        CellNoise.VARYING: _WeightedCells(faded_residual, gain_over_noise, faded_gain),
    }


def _smoothed_frame_sums(cells: np.ndarray) -> np.ndarray:
    """Frames x 1: the sum over each frame's bins, averaged over `_FADE_FRAMES`."""
    return ndimage.uniform_filter1d(cells.sum(axis=1, dtype=float), _FADE_FRAMES)[:, None]
