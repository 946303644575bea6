"""Follows a smooth, non-rigid distortion to a tenth of a pixel.

Dense inverse search (Kroeger and others, 2016) gives a rough optical flow. A spline is fitted to
it, and refined by Gauss-Newton steps from coarse to fine.

The spline has hundreds of parameters. Fitted to the pilot they would find it in any file, so the
scorer must hold the unmarked host until the pilot has shown without them.
"""

from math import sqrt

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.gauss_newton import ShiftEquations, shift_equations
from fpsim.registration.match_score import MatchScorer, sharp_reduction
from fpsim.registration.spline import FlowSpline
from fpsim.registration.warps import FlowWarp, Homography

_DENSE_PIXELS = 600 * 400  # the size at which the dense flow is computed
_DENSE_ERROR_PIXELS = 1.0  # its standard error at that size
_MIN_SIDE_PIXELS = 32  # of a picture for dense flow
_CONTRAST_WINDOW = (61, 61)  # pixels, over which contrast is normalised for it
_LEVELS_PER_DEVIATION = 32  # of that contrast, in the 8-bit pictures that OpenCV takes
_MID_GREY = 128
_REWEIGHTINGS = 4  # of the spline's robust fit to the dense flow

_MAX_STEPS = 6  # of Gauss-Newton, at each reduction
_CONVERGED_PIXELS = 0.1  # of the reduced grid: a step that moves no further is the last
_CONVERGED_QUANTILE = 0.95  # of the cells must move as little as that


class FlowEstimator:
    """Estimates the smooth flow between the host and the suspect of one scorer."""

    def __init__(self, scorer: MatchScorer) -> None:
        self._scorer = scorer
        self._spline = FlowSpline(scorer.host.shape)

    def estimate(self, start: Homography) -> FlowWarp | None:
        """The flow that `start` leaves, or None if the pictures are too small or too long."""
        support = start.covered
        sharp = sharp_reduction(start)
        medium = max(sharp, round(sqrt(support.size / _DENSE_PIXELS)))
        coarse = max(self._scorer.coarse_reduction(start), medium)
        too_small = min(support.shape) < _MIN_SIDE_PIXELS * medium
        too_long = max(*support.shape, *start.suspect_shape) > geometry.LONGEST_SIDE
        if too_small or too_long:
            return None

        # Stripes can mislead dense flow, and a large bend the spline alone, so both are tried.
        from_dense = self.refine(self._fit_dense_flow(start, medium), support, coarse)
        from_zero = self.refine(FlowWarp(start, self._spline.zero_flow()), support, 2 * coarse)
        finer = max(coarse // 2, medium)
        candidates = [self.refine(warp, support, finer) for warp in (from_dense, from_zero)]
        best = max(candidates, key=lambda warp: self._scorer.correlation(warp, support, medium))
        for reduction in sorted({medium, sharp}, reverse=True):
            best = self.refine(best, support, reduction)
        return best

    def refine(
        self, warp: FlowWarp, support: np.ndarray, reduction: int, max_steps: int = _MAX_STEPS
    ) -> FlowWarp:
        """Takes Gauss-Newton steps on the flow. Only the region `support` of the grid counts."""
        for _ in range(max_steps):
            equations = shift_equations(self._scorer, warp, support, reduction, self._spline.cells)
            flow = self._spline.fit(equations, warp.flow)
            movement = np.quantile(np.abs(flow - warp.flow), _CONVERGED_QUANTILE)
            warp = FlowWarp(warp.homography, flow)
            if movement < _CONVERGED_PIXELS * reduction:
                break
        return warp

    def _fit_dense_flow(self, start: Homography, reduction: int) -> FlowWarp:
        """Fits the spline to OpenCV's dense flow, by iteratively reweighted least squares.

        The dense flow is believed across the host's edges, and less the farther it lies from the
        spline.
        """
        cells = self._spline.cells
        suspect = start.resample(self._scorer.suspect, reduction)
        host = geometry.resize(self._scorer.host, suspect.shape)
        solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        dense = solver.calc(_normalise_contrast(host), _normalise_contrast(suspect), None)
        dense *= reduction
        measured = cv2.resize(dense, cells[::-1], interpolation=cv2.INTER_AREA)

        dense_warp = FlowWarp(start, dense)
        equations = shift_equations(self._scorer, dense_warp, start.covered, reduction, cells)
        # However sharp an edge is, the dense flow there is no better than its own error.
        traces = np.trace(equations.information, axis1=1, axis2=2)[:, None, None]
        information = equations.information / (1 + traces * (_DENSE_ERROR_PIXELS * reduction) ** 2)

        fitted = measured
        for _ in range(_REWEIGHTINGS):
            error = (fitted - measured).reshape(-1, 2)
            squared_distance = np.einsum("ni,nij,nj->n", error, information, error)
            robust_information = information / (1 + squared_distance)[:, None, None]
            no_shift = np.zeros_like(error)
            fitted = self._spline.fit(ShiftEquations(robust_information, no_shift), measured)
        return FlowWarp(start, fitted)


def nearest_homography(warp: FlowWarp) -> Homography:
    """The warp with its flow replaced by the nearest affine map, in the least-squares sense."""
    homography = warp.homography
    cells = warp.flow.shape[:2]
    y, x = np.indices(cells).reshape(2, -1)
    centres = geometry.scaling(cells, homography.grid.shape) @ [x, y, np.ones_like(y)]
    affine = np.eye(3)
    affine[:2] += np.linalg.lstsq(centres.T, warp.flow.reshape(-1, 2))[0].T
    return Homography(homography.matrix @ affine, homography.suspect_shape, homography.grid)


def _normalise_contrast(picture: np.ndarray) -> np.ndarray:
    """Equalises local contrast, as uint8, so that neither tones nor a faint sky mislead a flow."""
    band_passed = cv2.GaussianBlur(picture, (0, 0), 1) - cv2.blur(picture, _CONTRAST_WINDOW)
    normalised = band_passed / np.sqrt(cv2.blur(band_passed * band_passed, _CONTRAST_WINDOW) + 1)
    return np.clip(_MID_GREY + _LEVELS_PER_DEVIATION * normalised, 0, 255).astype(np.uint8)
