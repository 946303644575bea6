"""Predicts how the host itself looks in a suspect that was toned, filtered or painted over.

Pictures are on the carrier's grid, in levels from 0 to 255.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from fpsim.pictures.detection.reference import WHITE, Reference

DISTRUSTED = 0.05  # below this trust, a place counts as missing

# Closer at the ends, where clipping and gamma bend a curve most.
_KNOTS = np.array([0, 4, 12, 28, 52, 84, 120, 156, 190, 220, 240, 251, 255], np.float32)
_FINE = 16  # entries of a curve's table for each level
_SLOPE_LEVELS = 8  # a curve's own slope is poorly determined where it bends, so it spans these
_STEEPEST = 3
_SAMPLES = 24_000  # pixels in the regression: 400 for each unknown
_STAGES = 3  # of reweighting; the filters join at the second
_BLURS = (0.6, 1.2, 2.4)  # pixels: octaves that together imitate any mild blur or sharpening
_SHADING_SCALE = 64  # levels: brings the shading terms to the size of the others
_RIDGE, _RELATIVE_RIDGE = 0.05, 1e-5  # enough to settle a knot that no pixel is near
_WINDOW = 15  # over which the error is measured: about two JPEG blocks
SPARSE = np.s_[::5, ::5]  # enough of a smooth array to take a quantile of
# An error is ordinary up to 12 times this quantile, which over half may be painted without moving.
_USUAL_QUANTILE, _ORDINARY = 0.4, 12
_LEAST_SHARE = 1e-3  # of a window, so that an empty one divides by something
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Levelled:
    difference: np.ndarray  # the suspect minus the predicted host
    toned: np.ndarray  # the host under the tone curves alone
    slope: np.ndarray  # of those curves, which scales the mark
    trust: np.ndarray  # 1, and falling to 0 where the suspect is missing or shows something else
    toning: float  # the root mean square of the curves' change
    filtering: float  # and of the filters'


def level(
    suspect: np.ndarray, valid: np.ndarray, core: np.ndarray, reference: Reference, scale: float
) -> Levelled:
    """A robust regression on a tone curve for each channel, blurs, small shifts and shading.

    It is fitted on `core`, and trusted wherever in `valid` it predicts as well as there.
    `scale` widens the blurs and windows, for a suspect with less detail than the grid.
    """
    chosen = np.flatnonzero(core)
    chosen = chosen[:: len(chosen) // _SAMPLES | 1]
    channels = reference.channels.reshape(suspect.size, -1)
    hats = np.vstack([_hats(channel) for channel in channels[chosen].T])
    target = (suspect - reference.luma).ravel()[chosen]
    toned, terms = reference.luma, list[np.ndarray]()
    trust = np.sqrt(_trust(suspect - toned, valid, core, reference.power, scale))
    places = [_fine_index(reference.channels[:, :, c]) for c in range(channels.shape[1])]
    for stage in range(_STAGES):
        if stage == 1:
            terms = _filter_terms(toned, scale)
        design = np.vstack([hats, *(term.ravel()[chosen] for term in terms)])
        solution = _solve(design, target, trust.ravel()[chosen])
        curves = solution[: len(hats)].reshape(len(places), -1) @ _FINE_HATS
        toned = reference.luma + sum(curve[at] for curve, at in zip(curves, places, strict=True))
        difference = suspect - toned
        for weight, term in zip(solution[len(hats) :], terms, strict=True):
            difference -= weight * term
        trust = _trust(difference, valid, core, reference.power, scale)

    def strength(change: np.ndarray) -> float:
        return float(np.sqrt((trust * change * change).sum() / (trust.sum() + _TINY)))

    return Levelled(
        difference=difference,
        toned=toned,
        slope=_slope(curves, places),
        trust=trust,
        toning=strength(toned - reference.luma),
        filtering=strength(suspect - toned - difference),
    )


def _slope(curves: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
    """`curves` is channels x fine levels, and holds each curve's departure from no change."""
    half = _SLOPE_LEVELS * _FINE // 2
    rises = (curves[:, 2 * half :] - curves[:, : -2 * half]) / _SLOPE_LEVELS
    rises = np.pad(rises, [(0, 0), (half, half)], mode="edge")
    slope = 1 + sum(rise[at] for rise, at in zip(rises, places, strict=True))
    return np.clip(slope, -_STEEPEST, _STEEPEST)


def _hats(values: np.ndarray) -> np.ndarray:
    """The piecewise-linear basis over the knots, one function a row."""
    place = np.interp(values, _KNOTS, np.arange(len(_KNOTS))).astype(np.float32)
    return np.maximum(1 - np.abs(place - np.arange(len(_KNOTS), dtype=np.float32)[:, None]), 0)


_FINE_HATS = _hats(np.arange(WHITE * _FINE + 1) / _FINE)


def _fine_index(channel: np.ndarray) -> np.ndarray:
    return np.clip(channel * _FINE + 0.5, 0, WHITE * _FINE).astype(np.intp)


def _filter_terms(toned: np.ndarray, scale: float) -> list[np.ndarray]:
    y = np.linspace(-1, 1, toned.shape[0], dtype=np.float32)[:, None]
    x = np.linspace(-1, 1, toned.shape[1], dtype=np.float32)
    blurs = [cv2.GaussianBlur(toned, (0, 0), scale * sigma) - toned for sigma in _BLURS]
    gradients = [cv2.Sobel(toned, -1, *axis, ksize=1) for axis in ((1, 0), (0, 1))]
    shifts = [term for g in gradients for term in (g, g * x, g * y)]
    lighting = (x, y, x * x - 1 / 3, y * y - 1 / 3)  # Legendre's polynomials
    return blurs + shifts + [toned * (part / _SHADING_SCALE) for part in lighting]


def _solve(design: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted least squares, with a little ridge towards an unchanged picture."""
    weighted = design * weights
    gram = (weighted @ design.T).astype(float)
    ridge = np.diag(_RIDGE + _RELATIVE_RIDGE * np.diag(gram))
    return np.linalg.solve(gram + ridge, weighted @ target).astype(np.float32)


def local_power(values: np.ndarray, valid: np.ndarray, side: float) -> np.ndarray:
    """The mean square of the valid values in a square around each pixel."""
    inside, window = valid.astype(np.float32), (round(side) | 1,) * 2
    total = np.maximum(cv2.blur(values * values * inside, window), 0)
    return total / (cv2.blur(inside, window) + _LEAST_SHARE)


def _trust(
    difference: np.ndarray, valid: np.ndarray, core: np.ndarray, power: float, scale: float
) -> np.ndarray:
    """1 where the local error is ordinary, and falling fast beyond."""
    error = local_power(difference, valid, scale * _WINDOW)
    sample = error[SPARSE][core[SPARSE]]
    usual = float(np.quantile(sample, _USUAL_QUANTILE)) if len(sample) else 0.0
    return valid * np.minimum(_ORDINARY * max(usual, power) / (error + _TINY), 1) ** 2
