"""Sums the weighted residuals of frames into patterns, and those into the carrier's slots.

Each sum is weighted by the inverse of its noise, which is maximal-ratio combining.
"""

from collections.abc import Collection
from dataclasses import replace
from math import prod, sqrt

import cv2
import numpy as np
from scipy import fft

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY, CorrelatorOutput, WeightedResidual
from fpsim.extraction.segments import SegmentSums
from fpsim.pictures.detection.band_weights import RadialSubbands, SlotWeights
from fpsim.pictures.detection.photometric import SUBSAMPLE
from fpsim.tracing.observation import Stretch
from fpsim.videos.carrier import Layer, SegmentedVideoCarrier, VideoCarrier
from fpsim.videos.detection.residuals import FrameResidual
from fpsim.videos.detection.stretches import StretchRecorder

# These values are tuned.
_NOISE_WINDOW = (15, 15)  # pixels over which a pattern's local noise is measured
_NOISE_FLOOR_SHARE = 0.5  # of a pattern's typical noise: no place counts as quieter
_INFORMATION_FLOOR_SHARE = 1e-3  # of its mean, which keeps a ratio finite where there is no mark


def undo_pan(values: np.ndarray, layer: Layer, carrier: VideoCarrier) -> np.ndarray:
    """Motion compensation: shifts an array on a frame's grid to where it lies in the pattern."""
    if layer.shift == (0, 0):
        return values
    frame_shape = (carrier.layout.rows, carrier.layout.columns)
    down, across = np.multiply(layer.shift, carrier.grid) / frame_shape
    return cv2.warpAffine(
        values,
        np.array([[1, 0, across], [0, 1, down]]),
        carrier.grid[::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_WRAP,
    )


class PatternAccumulator:
    """Collects the evidence of a suspect's frames, in memory that does not grow with its length.

    A pattern is open while frames that show it are added. When it is closed, its DCT coefficients
    are added to the group of slots that it carries.

    Args:
        carrier: The host's carrier.
        basis: The signals that the copies were marked with.
        host_times: The start of each of the host's frames and the end of the last, in seconds.

    Attributes:
        timing_in_doubt: Whether the picture alone could not tell the time of some frames.
    """

    def __init__(self, carrier: VideoCarrier, basis: Basis, host_times: np.ndarray) -> None:
        layout = carrier.layout
        self._carrier = carrier
        self.basis = basis
        self.timing_in_doubt = False
        self._recorder = StretchRecorder(carrier, basis, host_times)
        self._open_patterns: dict[int, FrameResidual] = {}  # the sum of each one's frames so far
        self._slot_sums = np.zeros((layout.turns, layout.slots))  # groups x slots
        self._group_gains = np.zeros(layout.turns)  # what a slot of 1 would add up to in each group
        # The factor from an embedded slot to its DCT coefficient on the grid, in grey levels.
        grid_scale = sqrt(prod(carrier.grid) / (layout.rows * layout.columns))
        level_scale = 255 / (layout.white - layout.black)
        self._slot_scale = grid_scale * float(carrier.cell_scale) * level_scale

    def add(self, residual: FrameResidual, host_number: int, lag: int, at: float) -> None:
        """Adds one of the suspect's frames.

        Args:
            residual: What is left of it without the host.
            host_number: The host's frame that it looks like.
            lag: How many frames later than that one its patterns are; see `VideoCarrier.lagging`.
            at: When the suspect shows it, in seconds.
        """
        times = self._recorder.frame_times(host_number + lag, at)
        if self._recorder.is_cut_before(times):
            self._close_patterns()
            self._recorder.begin_stretch(times)
        else:
            self._recorder.extend_stretch(times)

        layers = self._carrier.lagging(host_number, lag)
        shown = {layer.pattern for layer in layers}
        following = {pattern + 1 for pattern in shown}
        self._close_patterns(keep=shown | following)
        for layer in layers:
            self._add_to_pattern(residual, layer)

    def correlate(self, zoom: float) -> CorrelatorOutput:
        """The inner products of all that was added with the basis signals.

        `zoom` is the suspect's pixels for each of the grid's. Below 1, high frequencies are lost.
        """
        self._close_patterns()
        carrier = self._carrier
        mean_gain = float(self._group_gains.mean()) or 1.0
        gains = np.repeat(self._group_gains / mean_gain, carrier.layout.slots).astype(np.float32)
        slots = (self._slot_sums / mean_gain).astype(np.float32).ravel()
        residual = WeightedResidual(slots, respond=lambda embedded: gains * embedded)

        subbands = RadialSubbands(carrier.band, carrier.grid, len(self._slot_sums))
        no_host = np.zeros_like(gains)  # Each frame's fit has taken the host out already.
        response = subbands.frequency_response(no_host, no_host, zoom)
        output, weights = subbands.correlate_and_weigh(residual, no_host, response, self.basis)
        if not isinstance(carrier, SegmentedVideoCarrier):
            return output.without_crosstalk()
        sums = self._segment_sums(carrier, weights)
        return replace(output, residual=replace(output.residual, segment_sums=sums))

    def _segment_sums(self, carrier: SegmentedVideoCarrier, weights: SlotWeights) -> SegmentSums:
        """Correlates each pattern again, under the weights that all patterns together gave."""
        slots = carrier.layout.slots
        band_weights = weights.weights[:slots]  # they are the same in every group
        band_response = float(weights.gains[:slots].sum(dtype=float))
        sums = SegmentSums(self.basis)
        for pattern, coefficients, gain in self._recorder.patterns():
            first_slot = pattern % carrier.layout.turns * slots
            segment = carrier.pattern_segments[pattern]
            sums.add(segment, first_slot, band_weights * coefficients, gain * band_response)
        return sums

    def stretches(self) -> tuple[Stretch, ...]:
        """The parts of the host that were added, once `correlate` has closed the last pattern."""
        return self._recorder.stretches()

    def _add_to_pattern(self, residual: FrameResidual, layer: Layer) -> None:
        if layer.pattern not in self._open_patterns:
            zeros = np.zeros(self._carrier.grid, np.float32)
            self._open_patterns[layer.pattern] = FrameResidual(zeros, zeros.copy())
        total = self._open_patterns[layer.pattern]
        weighted = undo_pan(residual.weighted, layer, self._carrier)
        information = undo_pan(residual.information, layer, self._carrier)
        cv2.scaleAdd(weighted, layer.weight, total.weighted, dst=total.weighted)
        cv2.scaleAdd(information, layer.weight**2, total.information, dst=total.information)

    def _close_patterns(self, keep: Collection[int] = ()) -> None:
        for pattern in sorted(self._open_patterns.keys() - keep):
            total = self._open_patterns.pop(pattern)
            weight = _excess_noise_weight(total)
            coefficients = self._band_coefficients(weight * total.weighted)
            coefficients *= self._carrier.signs(self.basis.key, pattern)
            group = pattern % len(self._slot_sums)
            self._slot_sums[group] += coefficients
            gain = self._slot_scale * float(np.mean(weight * total.information))
            self._group_gains[group] += gain
            self._recorder.store_pattern(pattern, coefficients, gain)

    def _band_coefficients(self, values: np.ndarray) -> np.ndarray:
        """The 2-D DCT of an array on the grid, in the watermark's band only."""
        band = self._carrier.band
        band_rows, band_columns = band.shape
        along_rows = fft.dct(values, norm="ortho")[:, :band_columns]
        return fft.dct(along_rows, axis=0, norm="ortho")[:band_rows][band]


def _excess_noise_weight(total: FrameResidual) -> np.ndarray:
    """A weight for each place in a pattern's sum, which is low where the frames' errors added up.

    Independent errors would give the sum the power `information`. But a codec's error stays from
    frame to frame, so the noise is measured again in the sum.
    """
    floor = np.float32(TINY + _INFORMATION_FLOOR_SHARE * total.information.mean())
    expected_power = cv2.blur(total.information, _NOISE_WINDOW) + floor
    excess = cv2.blur(total.weighted * total.weighted, _NOISE_WINDOW) / expected_power
    sample = excess[SUBSAMPLE][total.information[SUBSAMPLE] > 0]
    typical_excess = np.median(sample) if len(sample) else 0
    return 1 / (excess + np.float32(1 + _NOISE_FLOOR_SHARE * typical_excess))
