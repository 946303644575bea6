"""Reads a JPEG suspect through its own quantization.

Most of JPEG's noise is the host's rounding error, which the distributor can predict. What a
coefficient tells is only whether the fingerprint pushed it across the edge of its bin. So each
one is replaced by the score of that event: the derivative of its log-likelihood.
"""

from collections.abc import Callable
from math import pi, sqrt

import numpy as np
from PIL import Image as Pillow
from scipy import fft
from scipy.special import ndtr

_FEWEST_PIXELS = 64 * 64  # fewer blocks cannot measure a spread
_MOST_PIXELS = 2_500_000  # larger suspects have signal to spare
_MID_GREY = 128  # which JPEG subtracts
_FAR_MISS = 2  # levels outside its bin: a coefficient counts no more against a filter
_FITTED_BLOCKS = 1500
_BLOCK = np.kron(*[fft.dct(np.eye(8), axis=0, norm="ortho")] * 2).astype(np.float32)
_RINGS = np.rint(np.hypot(*np.indices((8, 8)))).astype(int).ravel()
_SPREADS = np.geomspace(0.2, 8, 12).astype(np.float32)  # levels: from rounding to a loud mark
_OUTLIER = 2e-3  # the likelihood of a coefficient that clipping or an edit has moved
_FILTERS = (
    Pillow.Resampling.LANCZOS,
    Pillow.Resampling.BICUBIC,
    Pillow.Resampling.BILINEAR,
    Pillow.Resampling.BOX,
)

# The luma table of the JPEG standard's Annex K, which libjpeg scales by the quality.
STANDARD_STEPS = np.array([
    16, 11, 10, 16, 24, 40, 51, 61, 12, 12, 14, 19, 26, 58, 60, 55,
    14, 13, 16, 24, 40, 57, 69, 56, 14, 17, 22, 29, 51, 87, 80, 62,
    18, 22, 37, 56, 68, 109, 103, 77, 24, 35, 55, 64, 81, 104, 113, 92,
    49, 64, 78, 87, 103, 121, 120, 101, 72, 92, 95, 98, 112, 100, 103, 99,
])  # fmt: skip

Resize = Callable[[np.ndarray], np.ndarray]


def worth_reading(suspect: np.ndarray) -> bool:
    return _FEWEST_PIXELS <= suspect.size <= _MOST_PIXELS and min(suspect.shape) >= 8


def steps_at(quality: int) -> np.ndarray:
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    return np.clip((STANDARD_STEPS * percent + 50) // 100, 1, 255)


def quality_of(steps: tuple[int, ...]) -> int:
    """The quality whose table is nearest to this one.

    >>> quality_of(tuple(steps_at(83)))
    83
    """
    return min(range(1, 101), key=lambda q: np.abs(np.log(steps_at(q) / steps)).sum())


def coefficients(picture: np.ndarray) -> np.ndarray:
    """One row of 64 for each whole block."""
    rows, columns = picture.shape[0] // 8, picture.shape[1] // 8
    blocks = picture[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8).swapaxes(1, 2)
    return blocks.reshape(-1, 64) @ _BLOCK.T


def _picture(coefficients: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = shape[0] // 8, shape[1] // 8
    blocks = (coefficients @ _BLOCK).reshape(rows, columns, 8, 8).swapaxes(1, 2)
    return np.pad(blocks.reshape(8 * rows, 8 * columns), [(0, shape[0] % 8), (0, shape[1] % 8)])


def _resizer(shape: tuple[int, ...], kind: Pillow.Resampling) -> Resize:
    size = shape[1], shape[0]
    return lambda picture: np.asarray(Pillow.fromarray(picture).resize(size, kind))


class Dequantized:
    """`score` is the suspect's evidence beyond `expected`, the host with its pilot.

    `respond` gives the score that a small further signal would add. Both are pictures of the
    suspect's size, which may be the host's whole frame resized by any common filter.
    """

    def __init__(self, suspect: np.ndarray, steps: tuple[int, ...], expected: np.ndarray) -> None:
        self._shape, step = suspect.shape, np.array(steps, np.float32)
        centres = np.rint(coefficients(suspect - _MID_GREY) / step) * step
        self._resize, miss = _closest_filter(centres, step, expected, suspect.shape)
        score, self._information = _score(miss - step / 2, miss + step / 2)
        self.score = _picture(score, self._shape)

    def respond(self, signal: np.ndarray) -> np.ndarray:
        return _picture(self._information * coefficients(self._resize(signal)), self._shape)


def _closest_filter(
    centres: np.ndarray, step: np.ndarray, expected: np.ndarray, shape: tuple[int, ...]
) -> tuple[Resize, np.ndarray]:
    """The resize that best explains the bins' centres, and how far they lie from its result."""
    resizers = [
        _resizer(shape, kind) for kind in _FILTERS[: 1 if shape == expected.shape else None]
    ]
    misses = [centres - coefficients(resize(expected) - _MID_GREY) for resize in resizers]
    outside = [np.clip(np.abs(miss) - step / 2, 0, _FAR_MISS).sum() for miss in misses]
    closest = int(np.argmin(outside))
    return resizers[closest], misses[closest]


def _score(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The score and information of a Gaussian that fell between `low` and `high`, blocks x 64."""
    spread = _likeliest_spread(low, high)
    a, b = low / spread, high / spread
    at_a, at_b = (np.exp(-z * z / 2) / sqrt(2 * pi) for z in (a, b))
    likelihood = ndtr(b) - ndtr(a) + _OUTLIER
    score = (at_a - at_b) / (spread * likelihood)
    return score, score**2 - (a * at_a - b * at_b) / (spread**2 * likelihood)


def _likeliest_spread(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The deviation of what is unknown in a coefficient, for each ring of frequencies."""
    every = len(low) // _FITTED_BLOCKS | 1
    low, high = low[::every], high[::every]
    fits = [np.log(ndtr(high / s) - ndtr(low / s) + _OUTLIER).sum(axis=0) for s in _SPREADS]
    by_ring = np.array([np.bincount(_RINGS, fit) for fit in fits])
    # Where the data cannot tell, take the widest spread that fits nearly as well.
    plausible = by_ring > by_ring.max(axis=0) - 1
    return _SPREADS[len(_SPREADS) - 1 - plausible[::-1].argmax(axis=0)][_RINGS]
