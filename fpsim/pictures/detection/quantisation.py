"""The locally optimum detector for a mark that went through JPEG's quantiser.

Most of JPEG's noise is the host's rounding error, which the distributor can predict. A coefficient
tells only whether the mark pushed it across the edge of its quantisation bin. So each one is
replaced by the score of that event: the derivative of its log-likelihood.

Pictures are luma in grey levels from 0 to 255, and DCT coefficients are blocks x 64.
"""

import numpy as np
from PIL import Image as Pillow
from scipy.special import ndtr

from fpsim.pictures.detection.clipping import normal_density
from fpsim.pictures.detection.jpeg import BLOCK_SIDE, LEVEL_SHIFT, block_dct, inverse_block_dct

_MIN_PIXELS = 64 * 64  # fewer blocks cannot measure a deviation
_MAX_PIXELS = 2_500_000  # larger suspects have signal to spare

_RESIZE_FILTERS = (
    Pillow.Resampling.LANCZOS,
    Pillow.Resampling.BICUBIC,
    Pillow.Resampling.BILINEAR,
    Pillow.Resampling.BOX,
)
_MAX_PENALTY_LEVELS = 2  # a coefficient further outside its bin counts no more against a filter

_OUTLIER_LIKELIHOOD = 2e-3  # of a coefficient that clipping or an edit has moved
_FITTED_BLOCKS = 1500  # about so many measure the deviations
_DEVIATIONS = np.geomspace(0.2, 8, 12).astype(np.float32)  # levels: from rounding to a loud mark
_LOG_LIKELIHOOD_TOLERANCE = 1  # a deviation within this of the best one fits nearly as well
# For each of the 64 coefficients, its rounded distance from the DC coefficient.
_RING_OF_COEFFICIENT = np.rint(np.hypot(*np.indices((BLOCK_SIDE, BLOCK_SIDE)))).astype(int).ravel()


def is_worth_modelling(suspect: np.ndarray) -> bool:
    """Whether a JPEG is large enough to fit the model to, and small enough to need it."""
    return _MIN_PIXELS <= suspect.size <= _MAX_PIXELS and min(suspect.shape) >= BLOCK_SIDE


class QuantisationModel:
    """A JPEG suspect as a predicted picture plus Gaussian noise, resized and then quantised.

    Args:
        suspect: The decoded JPEG. It shows the host's whole frame, resized by any common filter.
        steps: Its 64 quantisation steps for luma.
        expected: The predicted picture, at the host's size.

    Attributes:
        score: The suspect's evidence of a signal beyond `expected`, as a picture of its own size.
    """

    def __init__(self, suspect: np.ndarray, steps: tuple[int, ...], expected: np.ndarray) -> None:
        self._shape = suspect.shape
        step = np.array(steps, np.float32)
        bin_centres = np.rint(block_dct(suspect - LEVEL_SHIFT) / step) * step
        self._filter, offsets = _best_filter(bin_centres, step, expected, suspect.shape)
        score, self._information = _score_and_information(offsets - step / 2, offsets + step / 2)
        self.score = inverse_block_dct(score, self._shape)

    def respond(self, signal: np.ndarray) -> np.ndarray:
        """What a small further signal of the host's size would add to `score`."""
        coefficients = block_dct(_resize(signal, self._shape, self._filter))
        return inverse_block_dct(self._information * coefficients, self._shape)


def _resize(picture: np.ndarray, shape: tuple[int, ...], kind: Pillow.Resampling) -> np.ndarray:
    rows, columns = shape
    return np.asarray(Pillow.fromarray(picture).resize((columns, rows), kind))


def _best_filter(
    bin_centres: np.ndarray, step: np.ndarray, expected: np.ndarray, shape: tuple[int, ...]
) -> tuple[Pillow.Resampling, np.ndarray]:
    """The filter with which `expected`, resized to `shape`, falls best into the suspect's bins.

    Returns:
        That filter, and the bins' centres minus the coefficients that it gives.
    """
    filters = _RESIZE_FILTERS[:1] if shape == expected.shape else _RESIZE_FILTERS
    offsets = []
    penalties = []
    for kind in filters:
        offset = bin_centres - block_dct(_resize(expected, shape, kind) - LEVEL_SHIFT)
        outside_bin = np.abs(offset) - step / 2
        offsets.append(offset)
        penalties.append(np.clip(outside_bin, 0, _MAX_PENALTY_LEVELS).sum())
    best = int(np.argmin(penalties))
    return filters[best], offsets[best]


def _score_and_information(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The score and observed information for the mean of Gaussians that fell in [low, high].

    Those are the log-likelihood's first derivative and its negated second, at a mean of 0.
    """
    deviation = _fit_deviations(low, high)
    z_low = low / deviation
    z_high = high / deviation
    density_low = normal_density(z_low)
    density_high = normal_density(z_high)
    likelihood = _likelihood(z_low, z_high)
    score = (density_low - density_high) / (deviation * likelihood)
    curvature = (z_low * density_low - z_high * density_high) / (deviation**2 * likelihood)
    return score, score**2 - curvature


def _likelihood(z_low: np.ndarray, z_high: np.ndarray) -> np.ndarray:
    """The chance that a standard normal falls between two limits, plus that of an outlier."""
    return ndtr(z_high) - ndtr(z_low) + _OUTLIER_LIKELIHOOD


def _fit_deviations(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The standard deviation of what is unknown in each of the 64 coefficients.

    It is fitted by maximum likelihood, once for each ring of frequencies.
    """
    odd_stride = len(low) // _FITTED_BLOCKS | 1
    low = low[::odd_stride]
    high = high[::odd_stride]
    by_deviation = []
    for deviation in _DEVIATIONS:
        by_coefficient = np.log(_likelihood(low / deviation, high / deviation)).sum(axis=0)
        by_deviation.append(np.bincount(_RING_OF_COEFFICIENT, by_coefficient))
    log_likelihoods = np.array(by_deviation)  # deviations x rings

    # Where the data cannot tell, take the widest deviation that fits nearly as well.
    fits_well = log_likelihoods > log_likelihoods.max(axis=0) - _LOG_LIKELIHOOD_TOLERANCE
    widest_by_ring = _DEVIATIONS[::-1][fits_well[::-1].argmax(axis=0)]
    return widest_by_ring[_RING_OF_COEFFICIENT]
