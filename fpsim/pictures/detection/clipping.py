"""What clipping at black and white does to a Gaussian watermark, on average."""

from math import pi, sqrt

import numpy as np
from scipy.special import ndtr

WHITE = 255  # pictures of any depth are detected in grey levels from 0 to this

_SAFE_DEVIATIONS = 4  # of the mark: a sample that far from black and white never clips


def clipped_mean(host: np.ndarray, deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's mean once a mark is added and the sum clipped, and its chance not to clip.

    The mean is that of a censored normal distribution. Only the nearer limit is considered.

    Args:
        host: Rows x columns x channels, in grey levels.
        deviations: Rows x columns of the mark's standard deviation, in grey levels.

    Returns:
        Two arrays of the host's shape.
    """
    headroom = np.minimum(host, WHITE - host)
    may_clip = headroom < _SAFE_DEVIATIONS * deviations[:, :, None]
    may_clip[:, :, 3:] = False  # CMYK's black ink carries no mark
    samples = np.flatnonzero(may_clip)
    pixels = samples // host.shape[2]

    deviation = deviations.ravel()[pixels]
    z = headroom.ravel()[samples] / deviation
    bias = deviation * (normal_density(z) - z * ndtr(-z))

    mean = host.copy()
    is_dark = mean.ravel()[samples] < WHITE / 2
    mean.ravel()[samples] += np.where(is_dark, bias, -bias)
    unclipped_chance = np.ones_like(host)
    unclipped_chance.ravel()[samples] = ndtr(z)
    return mean, unclipped_chance


def normal_density(z: np.ndarray) -> np.ndarray:
    """The standard normal density. Unlike `scipy.stats`, it keeps float32 and imports quickly."""
    return np.exp(-z * z / 2) / sqrt(2 * pi)
