"""Rounding and clipping change a mark's distortion, so it is measured on real copies."""

from math import prod, sqrt

import numpy as np

from fpsim.distortion import mean_square_error
from fpsim.errors import InputError
from fpsim.keys import Key
from fpsim.medium import TrialHost

_KEY = Key.from_seed("calibration")
_PROBES, _LARGE_HOST = 8, 2**21  # below that many samples, one probe's distortion is too chancy
_TOLERANCE = 0.004  # of the distortion, which is 0.02 dB
_MOST_STEPS, _LARGEST_STEP = 30, 30  # of the search for the strength, and the factor in one


class DistortionMeter:
    """Random marks in a digest. Strengths and errors are those of its host of `size` samples."""

    def __init__(self, digest: TrialHost, size: int) -> None:
        from scipy.special import ndtri

        self._digest, own = digest, prod(digest.media.shape[:-1])
        slots, count = digest.carrier.slots, _PROBES if own < _LARGE_HOST else 1
        marks = ndtri(_KEY.uniform("probe", slots * count)).reshape(-1, slots).astype(np.float32)
        self._marks = marks / np.linalg.norm(marks, axis=1, keepdims=True)
        self._share = sqrt(own / size)

    def distortion(self, strength: float) -> float:
        media, carrier = self._digest.media, self._digest.carrier
        copies = (carrier.mark(media, strength * self._share * mark, _KEY) for mark in self._marks)
        return float(np.mean([mean_square_error(media, c) for c in copies])) / self._digest.power


def strength_for_distortion(digest: TrialHost, target: float, size: int) -> tuple[float, float]:
    """The strength whose mean square error is the target, and the error that it reached."""
    probe, low, high, strength = DistortionMeter(digest, size), 0.0, np.inf, sqrt(target * size)
    for _ in range(_MOST_STEPS):
        error = probe.distortion(strength)
        if abs(error / target - 1) < _TOLERANCE:
            return strength, error
        low, high = (strength, high) if error < target else (low, strength)
        strength *= min(sqrt(target / max(error, 1e-30)), _LARGEST_STEP)
        strength = strength if low < strength < high else sqrt(low * high)
    raise InputError("the host is too flat to reach that quality; try the plain embedding")
