"""Adds a video's weighted frames up into patterns, and those into slots."""

import tempfile
import weakref
from dataclasses import dataclass, field
from functools import partial
from math import prod, sqrt

import cv2
import numpy as np
from scipy import fft

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY, CorrelatorOutput, WeightedResidual
from fpsim.formats.v2.videos import Layer
from fpsim.pictures.detection.band_weights import RadialSubbands
from fpsim.pictures.detection.photometric import SUBSAMPLE
from fpsim.tracing.observation import Stretch
from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.detection.residuals import Residual

_WINDOW = (15, 15)  # over which a pattern's noise is measured
_QUIETEST = 0.5  # of a pattern's usual noise: no place counts as quieter
_JUMP = 0.5  # seconds by which the host's time must leave the suspect's, to start another stretch


@dataclass
class _Stretch:
    start: float
    end: float
    at: float
    delay: float  # of the host behind the suspect, in its last frame
    patterns: list[tuple[int, int]] = field(
        default_factory=list
    )  # each one's number and its place on disk


def moved_back(values: np.ndarray, layer: Layer, carrier: VideoCarrier) -> np.ndarray:
    """An array on a frame's grid, where it lies in the pattern."""
    if layer.shift == (0, 0):
        return values
    down, across = np.multiply(layer.shift, carrier.grid) / (
        carrier.layout.rows,
        carrier.layout.columns,
    )
    how = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_WRAP}
    return cv2.warpAffine(
        values, np.array([[1, 0, across], [0, 1, down]]), carrier.grid[::-1], **how
    )


class Tally:
    """Each pattern's own cells go to a temporary file too, to tell whose copy a stretch is from."""

    def __init__(self, carrier: VideoCarrier, basis: Basis, times: np.ndarray) -> None:
        self._carrier, self._basis, self._times, layout = carrier, basis, times, carrier.layout
        self._sums, self._responses = np.zeros((layout.turns, layout.slots)), np.zeros(layout.turns)
        self._open: dict[int, np.ndarray] = {}  # sums of `weighted` and of `information`
        self._stretches: list[_Stretch] = []
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        # From a slot to its cell on the grid, in levels from 0 to 255.
        self._scale = sqrt(prod(carrier.grid) / (layout.rows * layout.columns)) * float(
            carrier.cell_scale
        )
        self._scale *= 255 / (layout.white - layout.black)

    def add(self, residual: Residual, frame: int, lag: int, at: float) -> None:
        """A frame of the host, as the suspect has it at its own second `at`, `lag` frames on."""
        start, end = self._times.take([frame + lag, frame + lag + 1], mode="clip").tolist()
        last = self._stretches[-1] if self._stretches else None
        layers = self._carrier.lagging(frame, lag)
        if (
            not last
            or abs(at - start - last.delay) > _JUMP + end - start
            or start > last.end + _JUMP
        ):
            self._close(set())
            self._stretches.append(last := _Stretch(start, end, at, at - start))
        last.start, last.end, last.delay = min(last.start, start), max(last.end, end), at - start
        self._close({layer.pattern + ahead for layer in layers for ahead in (0, 1)})
        for layer in layers:
            if layer.pattern not in self._open:
                self._open[layer.pattern] = np.zeros((2, *self._carrier.grid), np.float32)
            weighted, information = self._open[layer.pattern]
            cv2.scaleAdd(
                moved_back(residual.weighted, layer, self._carrier),
                layer.weight,
                weighted,
                weighted,
            )
            cv2.scaleAdd(
                moved_back(residual.information, layer, self._carrier),
                layer.weight**2,
                information,
                information,
            )

    def _close(self, kept: set[int]) -> None:
        """A codec's error stays from frame to frame, so the noise is measured again in each sum."""
        for pattern in sorted(self._open.keys() - kept):
            weighted, information = self._open.pop(pattern)
            expected = cv2.blur(information, _WINDOW) + np.float32(TINY + 1e-3 * information.mean())
            excess = cv2.blur(weighted * weighted, _WINDOW) / expected
            sample = excess[SUBSAMPLE][information[SUBSAMPLE] > 0]
            weight = 1 / (
                excess + np.float32(1 + _QUIETEST * (np.median(sample) if len(sample) else 0))
            )
            (rows, columns), band = self._carrier.band.shape, self._carrier.band
            across = fft.dct(weight * weighted, norm="ortho")[:, :columns]
            cells = fft.dct(across, axis=0, norm="ortho")[:rows][band]
            cells *= self._carrier.signs(self._basis.key, pattern)
            turn = pattern % len(self._sums)
            self._sums[turn] += cells
            self._responses[turn] += self._scale * float(np.mean(weight * information))
            self._stretches[-1].patterns.append((pattern, self._spool.tell()))
            self._spool.write((cells / (cells.std() + TINY)).astype(np.float16).tobytes())

    def reading(self, zoom: float) -> CorrelatorOutput:
        self._close(set())
        size = float(self._responses.mean()) or 1.0
        passed = np.repeat(self._responses / size, self._carrier.layout.slots).astype(np.float32)
        view = WeightedResidual(
            (self._sums / size).astype(np.float32).ravel(), lambda slots: passed * slots
        )
        bins, nothing = (
            RadialSubbands(self._carrier.band, self._carrier.grid, len(self._sums)),
            np.zeros_like(passed),
        )
        return bins.correlate(
            view, nothing, bins.frequency_response(nothing, nothing, zoom), self._basis
        ).without_crosstalk()

    def stretches(self) -> tuple[Stretch, ...]:
        """In the suspect's order, once `reading` has closed the last pattern."""
        layout, found = self._carrier.layout, []
        for own in sorted(self._stretches, key=lambda own: own.at):
            patterns = sorted(own.patterns)
            firsts = [max(number * layout.hold - layout.fade // 2, 0) for number, _ in patterns[1:]]
            edges = (
                np.clip(self._times.take(firsts, mode="clip"), own.start, own.end) if firsts else []
            )
            found.append(
                Stretch(
                    own.start,
                    own.end,
                    own.at,
                    partial(self._scores, patterns),
                    tuple(map(float, edges)),
                )
            )
        return tuple(found)

    def _scores(self, patterns: list[tuple[int, int]], words: np.ndarray) -> np.ndarray:
        pilots, shape = self._basis.embedding.pilots, self._sums.shape
        marks = np.array(
            [self._basis.mixer.spread(np.pad(w, (pilots, 0))).reshape(shape) for w in words]
        )
        marks /= np.linalg.norm(marks, axis=2, keepdims=True)
        scores = []
        for number, place in patterns:
            self._spool.seek(place)
            cells = np.frombuffer(self._spool.read(2 * shape[1]), np.float16)
            scores.append(marks[:, number % shape[0]] @ cells.astype(np.float32))
        return np.array(scores)
