"""Predicts how the host itself looks in a suspect that was toned, filtered or painted over."""

from dataclasses import dataclass

import cv2
import numpy as np

from fpsim.extraction.image_reference import Reference

_KNOTS = np.array([0, 4, 12, 28, 52, 84, 120, 156, 190, 220, 240, 251, 255], np.float32)
_SAMPLES = 24_000
_WINDOW = (15, 15)


@dataclass(frozen=True, eq=False)
class Levelled:
    """`difference` is the suspect minus the predicted host, and `slope` the tone curve's.

    `trust` falls to 0 where the suspect is missing or shows something else.
    """

    difference: np.ndarray
    toned: np.ndarray
    slope: np.ndarray
    trust: np.ndarray
    notes: list[str]


def level(
    suspect: np.ndarray, valid: np.ndarray, core: np.ndarray, reference: Reference
) -> Levelled:
    """A robust regression on a tone curve for each channel, blurs, small shifts and shading.

    It is fitted on `core`, and trusted wherever in `valid` it predicts as well as there.
    """
    chosen = np.flatnonzero(core)
    chosen = chosen[:: len(chosen) // _SAMPLES | 1]
    channels = reference.channels.reshape(suspect.size, -1)
    hats = np.vstack([_hats(channel) for channel in channels[chosen].T])
    target = (suspect - reference.luma).ravel()[chosen]
    toned, terms = reference.luma, list[np.ndarray]()
    trust = np.sqrt(_trust(suspect - toned, valid, core, reference.power))
    places = [_fine_index(reference.channels[:, :, c]) for c in range(channels.shape[1])]
    for stage in range(3):
        if stage == 1:
            terms = _filter_terms(toned)
        design = np.vstack([hats, *(term.ravel()[chosen] for term in terms)])
        solution = _solve(design, target, trust.ravel()[chosen])
        curves = solution[: len(hats)].reshape(len(places), -1) @ _FINE_HATS
        toned = reference.luma + sum(curve[at] for curve, at in zip(curves, places, strict=True))
        difference = suspect - toned
        for weight, term in zip(solution[len(hats) :], terms, strict=True):
            difference -= weight * term
        trust = _trust(difference, valid, core, reference.power)
    # Over 8 levels, since a curve's own slope is poorly determined where it bends.
    rises = (np.roll(curves, -64, axis=1) - np.roll(curves, 64, axis=1)) / 8
    rises[:, :64], rises[:, -64:] = rises[:, 64:65], rises[:, -65:-64]
    slope = np.clip(1 + sum(rise[at] for rise, at in zip(rises, places, strict=True)), -3, 3)
    notes = _notes(reference, toned, suspect - toned - difference, trust, valid)
    return Levelled(difference, toned, slope, trust, notes)


def _hats(values: np.ndarray) -> np.ndarray:
    """The piecewise-linear basis over the knots, one function a row."""
    place = np.interp(values, _KNOTS, np.arange(len(_KNOTS))).astype(np.float32)
    return np.maximum(1 - np.abs(place - np.arange(len(_KNOTS), dtype=np.float32)[:, None]), 0)


_FINE_HATS = _hats(np.arange(4081) / 16)


def _fine_index(channel: np.ndarray) -> np.ndarray:
    return np.clip(channel * 16 + 0.5, 0, 4080).astype(np.intp)


def _filter_terms(toned: np.ndarray) -> list[np.ndarray]:
    y = np.linspace(-1, 1, toned.shape[0], dtype=np.float32)[:, None]
    x = np.linspace(-1, 1, toned.shape[1], dtype=np.float32)
    blurs = [cv2.GaussianBlur(toned, (0, 0), sigma) - toned for sigma in (0.6, 1.2, 2.4)]
    gradients = [cv2.Sobel(toned, -1, *axis, ksize=1) for axis in ((1, 0), (0, 1))]
    shifts = [term for g in gradients for term in (g, g * x, g * y)]
    shading = [toned * (part / 64) for part in (x, y, x * x - 1 / 3, y * y - 1 / 3)]
    return blurs + shifts + shading


def _solve(design: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted least squares, with a little ridge towards an unchanged picture."""
    weighted = design * weights
    gram = (weighted @ design.T).astype(float)
    ridge = np.diag(0.05 + 1e-5 * np.diag(gram))
    return np.linalg.solve(gram + ridge, weighted @ target).astype(np.float32)


def local_power(values: np.ndarray, valid: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    inside = valid.astype(np.float32)
    return np.maximum(cv2.blur(values * values * inside, window), 0) / (
        cv2.blur(inside, window) + 1e-3
    )


def _trust(difference: np.ndarray, valid: np.ndarray, core: np.ndarray, power: float) -> np.ndarray:
    """1 where the local error is ordinary, and falling fast beyond."""
    error = local_power(difference, valid, _WINDOW)
    sample = error[::5, ::5][core[::5, ::5]]
    ordinary = 12 * max(float(np.quantile(sample, 0.4)) if len(sample) else 0.0, power)
    return valid * np.minimum(ordinary / (error + 1e-9), 1) ** 2


def _notes(
    reference: Reference,
    toned: np.ndarray,
    filtered: np.ndarray,
    trust: np.ndarray,
    valid: np.ndarray,
) -> list[str]:
    def strength(change: np.ndarray) -> float:
        return float(np.sqrt((trust * change * change).sum() / (trust.sum() + 1e-9)))

    notes = ["tone changed"] if strength(toned - reference.luma) > 2.5 else []
    if strength(filtered) > 2:
        notes.append("filtered or compressed")
    if (covered := float((valid & (trust < 0.05)).mean())) > 0.01:
        notes.append(f"{covered:.0%} missing or painted over")
    return notes
