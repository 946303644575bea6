"""Small image filters that bring out what two pictures have in common, whatever their tones."""

import cv2
import numpy as np

# Detail is the band between these two blurs: finer than tones, and coarser than JPEG's noise.
_DETAIL_SIGMA_PIXELS = 1.2
_DETAIL_WINDOW_PIXELS = 11
# This far from the edge of a region, its detail is spoilt by what lies outside.
DETAIL_MARGIN_PIXELS = _DETAIL_WINDOW_PIXELS // 2


def detail(picture: np.ndarray) -> np.ndarray:
    """A band-pass filter: a narrow Gaussian blur minus a wide box blur."""
    coarse = cv2.blur(picture, (_DETAIL_WINDOW_PIXELS, _DETAIL_WINDOW_PIXELS))
    return cv2.GaussianBlur(picture, (0, 0), _DETAIL_SIGMA_PIXELS) - coarse


def high_pass(picture: np.ndarray, window: int) -> np.ndarray:
    """The picture minus its mean over a square of `window` pixels around each pixel."""
    return picture - cv2.blur(picture, (window, window))


def gradients(picture: np.ndarray, scale: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """The central differences along x and along y, over two pixels, times `scale`."""
    along_x = cv2.Sobel(picture, -1, 1, 0, ksize=1, scale=scale)
    along_y = cv2.Sobel(picture, -1, 0, 1, ksize=1, scale=scale)
    return along_x, along_y


def signed_sqrt(values: np.ndarray) -> np.ndarray:
    """Compresses magnitudes, so that a logo or one horizon cannot dominate a correlation."""
    return np.sign(values) * np.sqrt(np.abs(values))
