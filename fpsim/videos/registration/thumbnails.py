"""Measures how unlike two frames are, by the cosine distance of their thumbnails' detail.

Detail is what a high-pass filter leaves. Its direction hardly changes with brightness or contrast.
`fpsim.videos.frame_statistics` makes the thumbnails.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from fpsim.videos.frame_statistics import thumbnail

FLAT_DETAIL_LEVELS = 0.5  # frames with less detail than this are all alike
THUMBNAILS_PER_BATCH = 4096  # compared at a time, which bounds memory

_LOCAL_MEAN_PIXELS = 5  # the side of the window whose mean is subtracted
_LEAST_WEIGHT = 1e-3  # keeps the mean finite in a window that has no weight
_ROUNDING_DISTANCE = 2e-4  # what rounding to 8 bits leaves between thumbnails of one frame
_INSIDE_SHARE = 0.9  # of a thumbnail's pixel must lie in a region, for it to count


def thumbnail_detail(thumbnails: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Subtracts the local mean from frames x rows x columns, and returns frames x pixels.

    `weights` are rows x columns. Where they are 0, a part of every frame is left out.
    """
    values = thumbnails.astype(np.float32)
    window = (1, _LOCAL_MEAN_PIXELS, _LOCAL_MEAN_PIXELS)
    if weights is None:
        detail = values - uniform_filter(values, window)
    else:
        local_weight = uniform_filter(weights, _LOCAL_MEAN_PIXELS) + _LEAST_WEIGHT
        local_mean = uniform_filter(values * weights, window) / local_weight
        detail = (values - local_mean) * weights
    return detail.reshape(len(values), -1)


def region_weights(region: np.ndarray) -> np.ndarray:
    """Weights for `thumbnail_detail`: 1 in the pixels that lie in a region of the grid, else 0."""
    inside_share = thumbnail(region.astype(np.float32))
    return (inside_share > _INSIDE_SHARE).astype(np.float32)


def cosine_distances(suspect_detail: np.ndarray, host_detail: np.ndarray) -> np.ndarray:
    """One minus the cosine of each pair of details, as suspect's frames x host's frames.

    A small energy is added to every inner product, so that two flat frames have the distance 0.
    """
    floor = np.float32(FLAT_DETAIL_LEVELS**2 * suspect_detail.shape[1])
    suspect_norms = np.sqrt((suspect_detail * suspect_detail).sum(axis=1) + floor)
    host_norms = np.sqrt((host_detail * host_detail).sum(axis=1) + floor)
    cosines = (suspect_detail @ host_detail.T + floor) / np.outer(suspect_norms, host_norms)
    return np.maximum(1 - cosines, 0)


def matching_costs(suspect_detail: np.ndarray, host_detail: np.ndarray) -> np.ndarray:
    """The natural logarithms of `cosine_distances`, which are summed over frames.

    A cost is about -8.5 for two copies of one frame, and 0 for unrelated frames.
    """
    distances = cosine_distances(suspect_detail, host_detail)
    return np.log(distances + np.float32(_ROUNDING_DISTANCE))
