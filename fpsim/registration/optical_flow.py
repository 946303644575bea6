"""Follows a smooth distortion: OpenCV's dense flow first, and then a spline, to a tenth of a pixel.

The spline has hundreds of parameters. Fitted to the pilot they would find it in any file, so the
judge must hold the bare host until the pilot has shown without them.
"""

from math import ceil, sqrt

import cv2
import numpy as np
from scipy import linalg

from fpsim.registration import geometry
from fpsim.registration.gauss_newton import Evidence, evidence
from fpsim.registration.match_score import MatchScorer, finest
from fpsim.registration.warps import Bend, Projection

_KNOTS = 14  # intervals of the spline along a side of a square picture
_CELLS = 8  # to an interval, in which the evidence is summed
_CURVATURE = 0.02  # of an interval: how far a knot is expected to lie off its neighbours' line
_DRIFT = 0.5  # and off its first place, which settles a picture without any texture
_DENSE_PIXELS, _DENSE_ERROR = 600 * 400, 1.0  # the size at which dense flow runs; its error there
_SMALLEST_SIDE = 32  # pixels, for dense flow
_CONTRAST_WINDOW, _DENSE_LEVELS = (61, 61), 32  # one deviation of contrast there, in 8 bits
_STEPS, _SETTLED = 6, 0.1  # at each size; pixels of a step that needs no other
_MOST_CELLS = 0.95  # must have settled
_REWEIGHINGS = 4


class Flow:
    def __init__(self, judge: MatchScorer) -> None:
        self._judge, grid = judge, judge.expected.shape
        interval = sqrt(judge.expected.size) / _KNOTS
        self._down, self._across = (
            _spline(min(ceil(side / interval), 4 * _KNOTS)) for side in grid
        )
        self._cells = len(self._down), len(self._across)
        bending = (
            _bending(self._down.shape[1], self._across.shape[1]) / (_CURVATURE * interval) ** 2
        )
        self._prior = bending + np.eye(len(bending)) / (_DRIFT * interval) ** 2

    def found(self, start: Projection) -> Bend | None:
        """None for pictures too small or too long for it."""
        judge, core = self._judge, start.covered
        reduction = max(finest(start), round(sqrt(core.size / _DENSE_PIXELS)))
        too_small = min(core.shape) < _SMALLEST_SIDE * reduction
        if too_small or max(*core.shape, *start.shape) > geometry.LONGEST_SIDE:
            return None
        # Stripes can mislead dense flow, and a large bend the spline alone, so both are tried.
        coarse = max(judge.outline, reduction)
        starts = [
            self._dense(start, reduction),
            Bend(start, np.zeros((*self._cells, 2), np.float32)),
        ]
        bends = [self.settled(starts[0], core, coarse), self.settled(starts[1], core, 2 * coarse)]
        bends = [self.settled(bend, core, max(coarse // 2, reduction)) for bend in bends]
        bend = max(bends, key=lambda bend: judge.match(bend, core, reduction))
        for size in sorted({reduction, finest(start)}, reverse=True):
            bend = self.settled(bend, core, size)
        return bend

    def settled(self, bend: Bend, core: np.ndarray, reduction: int, steps: int = _STEPS) -> Bend:
        for _ in range(steps):
            before = bend.flow
            flow = self._solved(evidence(self._judge, bend, core, reduction, self._cells), before)
            bend = Bend(bend.projection, flow)
            if np.quantile(np.abs(flow - before), _MOST_CELLS) < _SETTLED * reduction:
                break
        return bend

    def _dense(self, start: Projection, reduction: int) -> Bend:
        theirs = start.pull(self._judge.suspect, reduction)
        ours = geometry.resized(self._judge.expected, theirs.shape)
        search = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        dense = search.calc(_evened(ours), _evened(theirs), None) * reduction
        flow = fitted = cv2.resize(dense, self._cells[::-1], interpolation=cv2.INTER_AREA)
        # It is believed across the host's edges, and less the farther it lies from the spline.
        found = evidence(self._judge, Bend(start, dense), start.covered, reduction, self._cells)
        sizes = np.trace(found.information, axis1=1, axis2=2)[:, None, None]
        information = found.information / (1 + sizes * (_DENSE_ERROR * reduction) ** 2)
        for _ in range(_REWEIGHINGS):
            miss = (fitted - flow).reshape(-1, 2)
            doubt = 1 + np.einsum("ni,nij,nj->n", miss, information, miss)
            fitted = self._solved(Evidence(information / doubt[:, None, None], 0 * miss), flow)
        return Bend(start, fitted)

    def _solved(self, found: Evidence, flow: np.ndarray) -> np.ndarray:
        """The smoothest flow that is near `flow` and gives way to the evidence's pulls."""
        down, across = self._down, self._across
        pairs = [np.einsum("ci,cj->cij", b, b).reshape(len(b), -1) for b in (down, across)]
        rows, columns = down.shape[1], across.shape[1]

        def block(i: int, j: int) -> np.ndarray:
            sums = pairs[0].T @ found.information[:, i, j].reshape(self._cells) @ pairs[1]
            return (
                sums.reshape(rows, rows, columns, columns).swapaxes(1, 2).reshape(self._prior.shape)
            )

        mixed = block(0, 1)
        normal = np.block([[block(0, 0) + self._prior, mixed], [mixed, block(1, 1) + self._prior]])
        wanted = np.einsum("nij,nj->in", found.information, flow.reshape(-1, 2)) + found.pulls.T
        target = down.T @ wanted.reshape(2, *self._cells) @ across
        knots = linalg.cho_solve(linalg.cho_factor(normal, check_finite=False), target.ravel())
        return np.dstack(list(down @ knots.reshape(target.shape) @ across.T)).astype(np.float32)


def straightened(bend: Bend) -> Projection:
    """The affine map that is nearest to a bend."""
    cells, grid = bend.flow.shape[:2], bend.projection.reference.luma.shape
    down, across = np.indices(cells).reshape(2, -1)
    points = (geometry.scaling(cells, grid) @ [across, down, np.ones_like(down)]).T
    change = np.eye(3)
    change[:2] += np.linalg.lstsq(points, bend.flow.reshape(-1, 2))[0].T
    return Projection(
        bend.projection.matrix @ change, bend.projection.shape, bend.projection.reference
    )


def _spline(intervals: int) -> np.ndarray:
    """Cubic B-splines, as cells x knots."""
    middles = (np.arange(intervals * _CELLS) + 0.5) / _CELLS
    distances = np.abs(middles[:, None] - np.arange(-1, intervals + 2))
    return (np.maximum(2 - distances, 0) ** 3 - 4 * np.maximum(1 - distances, 0) ** 3) / 6


def _bending(rows: int, columns: int) -> np.ndarray:
    """The energy of a thin plate through a grid of knots, as a quadratic form."""

    def squared(count: int, order: int) -> np.ndarray:
        differences = np.diff(np.eye(count), order, axis=0)
        return differences.T @ differences

    orders = ((2, 0), (1, 1), (1, 1), (0, 2))
    return np.sum(
        [np.kron(squared(rows, down), squared(columns, across)) for down, across in orders], axis=0
    )


def _evened(picture: np.ndarray) -> np.ndarray:
    """With the same contrast everywhere, so that neither tones nor a faint sky mislead the flow."""
    varying = cv2.GaussianBlur(picture, (0, 0), 1) - cv2.blur(picture, _CONTRAST_WINDOW)
    evened = varying / np.sqrt(cv2.blur(varying * varying, _CONTRAST_WINDOW) + 1)
    return np.clip(128 + _DENSE_LEVELS * evened, 0, 255).astype(np.uint8)
