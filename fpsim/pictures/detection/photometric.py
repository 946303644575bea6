"""Photometric registration: how the host looks in a suspect that was toned, filtered or painted.

Pictures are on the carrier's grid, in grey levels from 0 to 255. A region is an array of booleans.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from fpsim.pictures.detection.prediction import PredictedCopy
from fpsim.pictures.detection.tone_curves import ToneCurveBasis
from fpsim.registration.filters import gradients

SUBSAMPLE = np.s_[::5, ::5]  # enough of a smooth array to take a quantile of

_FITTED_PIXELS = 24_000  # in the regression: 400 for each unknown
_REWEIGHTINGS = 3
_BLUR_SIGMAS_PIXELS = (0.6, 1.2, 2.4)  # octaves that together imitate any mild blur or sharpening
_SHADING_LEVELS = 64  # a divisor that brings the shading terms to the size of the others
# Together these two are enough to settle a knot that no pixel is near.
_RIDGE = 0.05
_RELATIVE_RIDGE = 1e-5  # of each diagonal entry

_ERROR_WINDOW_PIXELS = 15  # over which the error is measured: about two JPEG blocks
_TYPICAL_QUANTILE = 0.4  # of that error, so that painting over half of a picture does not raise it
_OUTLIER_FACTOR = 12  # an error up to this many times the typical one is ordinary
_MIN_INLIER_WEIGHT = 0.05  # below this, a pixel counts as missing
_MIN_WINDOW_SHARE = 1e-3  # so that a window without valid pixels divides by something
_EPSILON = 1e-9  # added to a divisor that may be 0

# The least changes that are worth a mention. Those in levels are about the mark's own strength.
_NOTABLE_TONE_LEVELS = 2.5
_NOTABLE_FILTER_LEVELS = 2.0
_NOTABLE_MISSING_SHARE = 0.01  # of the host's area


@dataclass(frozen=True, eq=False)
class PhotometricFit:
    """The host as a suspect shows it, and what is left of the suspect without it.

    Attributes:
        residual: The suspect minus the predicted host.
        toned_host: The host under the tone curves alone, without the filters.
        slope: The slope of those curves at each pixel, which scales the mark.
        weights: 1 where the prediction holds, and falling to 0 where the suspect is missing or
            shows something else.
        tone_rms: The root mean square of the change that the curves make.
        filter_rms: The same for the filters.
    """

    residual: np.ndarray
    toned_host: np.ndarray
    slope: np.ndarray
    weights: np.ndarray
    tone_rms: float
    filter_rms: float

    @property
    def inliers(self) -> np.ndarray:
        """The region in which the suspect shows the host."""
        return self.weights > _MIN_INLIER_WEIGHT

    def describe(self, valid: np.ndarray) -> list[str]:
        """One phrase for each edit that was found in the region `valid`."""
        edits = []
        if self.tone_rms > _NOTABLE_TONE_LEVELS:
            edits.append("tone changed")
        if self.filter_rms > _NOTABLE_FILTER_LEVELS:
            edits.append("filtered or compressed")
        outliers = valid & (self.weights < _MIN_INLIER_WEIGHT)
        missing_share = float(outliers.mean())
        if missing_share > _NOTABLE_MISSING_SHARE:
            edits.append(f"{missing_share:.0%} missing or painted over")
        return edits


def fit_photometry(
    suspect: np.ndarray,
    valid: np.ndarray,
    support: np.ndarray,
    host: PredictedCopy,
    scale: float,
) -> PhotometricFit:
    """Regresses the suspect on a tone curve for each channel, blurs, small shifts and shading.

    The method is iteratively reweighted least squares, so that what was painted over drops out.

    Args:
        suspect: The suspect's luma, resampled onto the grid.
        valid: The region in which the suspect has pixels. The model is trusted wherever in it the
            error is as small as in `support`.
        support: The region that is known to show the host, on which the model is fitted.
        host: What an unedited copy would look like.
        scale: Widens the blurs and windows, for a suspect with less detail than the grid.
    """

    def inlier_weights(residual: np.ndarray) -> np.ndarray:
        return _inlier_weights(residual, valid, support, host.mark_power, scale)

    pixels = np.flatnonzero(support)
    odd_stride = len(pixels) // _FITTED_PIXELS | 1
    pixels = pixels[::odd_stride]
    tone_basis = ToneCurveBasis(host.channels)
    tone_design = tone_basis.design_matrix(pixels)

    change = suspect - host.luma
    target = change.ravel()[pixels]
    weights = np.sqrt(inlier_weights(change))
    toned_host = host.luma
    filter_terms: list[np.ndarray] = []
    for iteration in range(_REWEIGHTINGS):
        if iteration == 1:  # the filters join once there is a toned host for them to act on
            filter_terms = _filter_terms(toned_host, scale)
        design = np.vstack([tone_design, *(term.ravel()[pixels] for term in filter_terms)])
        solution = _solve_ridge(design, target, weights.ravel()[pixels])
        knot_values, filter_coefficients = np.split(solution, [len(tone_design)])

        curves = tone_basis.curves(knot_values)
        toned_host = host.luma + tone_basis.luma_change(curves)
        residual = suspect - toned_host
        for coefficient, term in zip(filter_coefficients, filter_terms, strict=True):
            residual -= coefficient * term
        weights = inlier_weights(residual)

    return PhotometricFit(
        residual=residual,
        toned_host=toned_host,
        slope=tone_basis.slope(curves),
        weights=weights,
        tone_rms=_weighted_rms(toned_host - host.luma, weights),
        filter_rms=_weighted_rms(suspect - toned_host - residual, weights),
    )


def local_power(values: np.ndarray, valid: np.ndarray, side: float) -> np.ndarray:
    """The mean square of the valid values, in a square of about `side` pixels around each pixel."""
    odd_side = round(side) | 1
    window = (odd_side, odd_side)
    inside = valid.astype(np.float32)
    power = np.maximum(cv2.blur(values * values * inside, window), 0)
    return power / (cv2.blur(inside, window) + _MIN_WINDOW_SHARE)


def _filter_terms(picture: np.ndarray, scale: float) -> list[np.ndarray]:
    """The regressors for a blur or sharpening, a small affine shift and uneven lighting."""
    rows, columns = picture.shape
    y = np.linspace(-1, 1, rows, dtype=np.float32)[:, None]
    x = np.linspace(-1, 1, columns, dtype=np.float32)
    terms = []
    for sigma in _BLUR_SIGMAS_PIXELS:
        terms.append(cv2.GaussianBlur(picture, (0, 0), scale * sigma) - picture)
    for gradient in gradients(picture):
        terms += [gradient, gradient * x, gradient * y]
    for legendre_polynomial in (x, y, x * x - 1 / 3, y * y - 1 / 3):
        terms.append(picture * (legendre_polynomial / _SHADING_LEVELS))
    return terms


def _solve_ridge(design: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted least squares, with a little ridge towards an unchanged picture.

    `design` is unknowns x pixels.
    """
    weighted = design * weights
    gram = (weighted @ design.T).astype(float)
    ridge = np.diag(_RIDGE + _RELATIVE_RIDGE * np.diag(gram))
    return np.linalg.solve(gram + ridge, weighted @ target).astype(np.float32)


def _inlier_weights(
    residual: np.ndarray, valid: np.ndarray, support: np.ndarray, mark_power: float, scale: float
) -> np.ndarray:
    """Weights that are 1 where the local error is ordinary, and fall with its square beyond."""
    error = local_power(residual, valid, scale * _ERROR_WINDOW_PIXELS)
    sample = error[SUBSAMPLE][support[SUBSAMPLE]]
    typical = float(np.quantile(sample, _TYPICAL_QUANTILE)) if len(sample) else 0.0
    limit = _OUTLIER_FACTOR * max(typical, mark_power)
    return valid * np.minimum(limit / (error + _EPSILON), 1) ** 2


def _weighted_rms(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.sqrt((weights * values * values).sum() / (weights.sum() + _EPSILON)))
