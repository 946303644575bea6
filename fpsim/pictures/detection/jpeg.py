"""JPEG's 8 x 8 block DCT and its quantisation tables."""

import numpy as np
from scipy import fft

BLOCK_SIDE = 8  # pixels
LEVEL_SHIFT = 128  # which JPEG subtracts from each sample before the DCT

# The luma table of the JPEG standard's Annex K, which libjpeg scales by the quality.
STANDARD_STEPS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
).ravel()

_DCT_1D = fft.dct(np.eye(BLOCK_SIDE), axis=0, norm="ortho")
_DCT_2D = np.kron(_DCT_1D, _DCT_1D).astype(np.float32)  # 64 coefficients x 64 pixels


def steps_at(quality: int) -> np.ndarray:
    """The 64 quantisation steps for luma that libjpeg uses at a quality from 1 to 100."""
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    return np.clip((STANDARD_STEPS * percent + 50) // 100, 1, 255)


def quality_of(steps: tuple[int, ...]) -> int:
    """The quality whose table is nearest to this one.

    >>> quality_of(tuple(steps_at(83)))
    83
    """

    def distance(quality: int) -> float:
        return np.abs(np.log(steps_at(quality) / steps)).sum()

    return min(range(1, 101), key=distance)


def block_dct(picture: np.ndarray) -> np.ndarray:
    """The DCT of each whole block of a picture, as blocks x 64."""
    rows = picture.shape[0] // BLOCK_SIDE
    columns = picture.shape[1] // BLOCK_SIDE
    whole_blocks = picture[: BLOCK_SIDE * rows, : BLOCK_SIDE * columns]
    blocks = whole_blocks.reshape(rows, BLOCK_SIDE, columns, BLOCK_SIDE).swapaxes(1, 2)
    return blocks.reshape(-1, BLOCK_SIDE**2) @ _DCT_2D.T


def inverse_block_dct(coefficients: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The picture of that shape whose `block_dct` is given. It is 0 outside the whole blocks."""
    rows, spare_rows = divmod(shape[0], BLOCK_SIDE)
    columns, spare_columns = divmod(shape[1], BLOCK_SIDE)
    blocks = (coefficients @ _DCT_2D).reshape(rows, columns, BLOCK_SIDE, BLOCK_SIDE)
    whole_blocks = blocks.swapaxes(1, 2).reshape(BLOCK_SIDE * rows, BLOCK_SIDE * columns)
    return np.pad(whole_blocks, [(0, spare_rows), (0, spare_columns)])
