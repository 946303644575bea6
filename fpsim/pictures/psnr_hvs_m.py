"""PSNR-HVS-M: a PSNR that weighs by contrast sensitivity, and forgives what texture hides.

N. Ponomarenko, F. Silvestri, K. Egiazarian, M. Carli, J. Astola and V. Lukin, On
between-coefficient contrast masking of DCT basis functions, VPQM 2007.

It compares the DCTs of 8 x 8 blocks. A picture here is its luma, as rows x columns from 0 to 255.
"""

from math import log10

import numpy as np

from fpsim.pictures.detection.jpeg import STANDARD_STEPS, block_dct

# Those authors' two tables, with a value for each of a block's 64 coefficients. Both follow from
# JPEG's quantisation steps. The first is the contrast sensitivity, and the second the coefficient's
# weight in masking.
_SENSITIVITY = (25.735088 / STANDARD_STEPS).astype(np.float32)
_MASKING = ((10 / STANDARD_STEPS) ** 2).astype(np.float32)
_MASKING_SCALE = 32  # turns the root of a block's masking energy into a threshold
_BLOCK_SIDE = 8  # pixels
_STRIP_ROWS = 128  # compared at a time, which bounds memory
_NO_ERROR_DB = 100.0  # the result for a difference that is wholly hidden


def psnr_hvs_m(host: np.ndarray, copy: np.ndarray) -> float:
    """The PSNR in dB of the visible part of the difference. Only whole blocks count."""
    squared_error = 0.0
    count = 0
    for top in range(0, len(host) - _BLOCK_SIDE + 1, _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        errors = _visible_errors(host[rows], copy[rows])
        squared_error += float(np.sum(errors * errors, dtype=float))
        count += errors.size
    if not squared_error:
        return _NO_ERROR_DB
    return min(10 * log10(255**2 * count / squared_error), _NO_ERROR_DB)


def _visible_errors(host: np.ndarray, copy: np.ndarray) -> np.ndarray:
    """Each coefficient's error beyond its masking threshold, weighted, as blocks x 64."""
    host_spectra = block_dct(host)
    copy_spectra = block_dct(copy)
    masking = np.maximum(_block_masking(host, host_spectra), _block_masking(copy, copy_spectra))
    thresholds = masking[:, None] / _MASKING
    thresholds[:, 0] = 0  # Nothing hides a change in a block's mean.
    errors = np.abs(host_spectra - copy_spectra)
    return np.maximum(errors - thresholds, 0) * _SENSITIVITY


def _block_masking(picture: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """How large an error each block hides, from the weighted energy of its AC coefficients."""
    energy = spectra[:, 1:] ** 2 @ _MASKING[1:]
    return np.sqrt(energy * _texture_share(picture)) / _MASKING_SCALE


def _texture_share(picture: np.ndarray) -> np.ndarray:
    """For each block, the share of its variance that lies within its four quarters.

    It is about 1 for texture. It is low for an edge between flat areas, which hides little.
    """
    half = _BLOCK_SIDE // 2
    down = picture.shape[0] // _BLOCK_SIDE
    across = picture.shape[1] // _BLOCK_SIDE
    whole_blocks = picture[: down * _BLOCK_SIDE, : across * _BLOCK_SIDE]
    # Each axis is split into the block, the half of that block, and the pixel in that half.
    split = whole_blocks.reshape(down, 2, half, across, 2, half)
    quarters = split.transpose(0, 3, 1, 4, 2, 5).reshape(-1, 4, half**2)
    blocks = quarters.reshape(-1, _BLOCK_SIDE**2)
    within_quarters = quarters.var(axis=2, ddof=1).sum(axis=1) * half**2
    total = blocks.var(axis=1, ddof=1) * _BLOCK_SIDE**2
    return np.divide(within_quarters, total, out=np.zeros_like(total), where=total > 0)
