"""PSNR-HVS-M: a PSNR that weighs by contrast sensitivity, and forgives what texture hides.

N. Ponomarenko, F. Silvestri, K. Egiazarian, M. Carli, J. Astola and V. Lukin, On
between-coefficient contrast masking of DCT basis functions, VPQM 2007.

Pictures are lumas from 0 to 255.
"""

from math import log10

import numpy as np

from fpsim.pictures.detection.jpeg import STANDARD_STEPS, coefficients

# The paper's two tables follow from JPEG's steps.
_SENSITIVITY = (25.735088 / STANDARD_STEPS).astype(np.float32)
_MASKING = ((10 / STANDARD_STEPS) ** 2).astype(np.float32)
_MASKING_SCALE = 32
_STRIP = 128  # rows at a time, which bounds memory
_NO_ERROR = 100.0  # dB, for a difference that is wholly hidden


def psnr_hvs_m(host: np.ndarray, copy: np.ndarray) -> float:
    total, count = 0.0, 0
    for top in range(0, len(host) - 7, _STRIP):
        x, y = host[top : top + _STRIP], copy[top : top + _STRIP]
        ours, theirs = coefficients(x), coefficients(y)
        hidden = np.maximum(_hidden(x, ours), _hidden(y, theirs))[:, None] / _MASKING
        hidden[:, 0] = 0
        seen = np.maximum(np.abs(ours - theirs) - hidden, 0) * _SENSITIVITY
        total, count = total + float(np.sum(seen * seen, dtype=float)), count + seen.size
    return min(10 * log10(255**2 * count / total), _NO_ERROR) if total else _NO_ERROR


def _hidden(picture: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """What each block hides. One with an edge, whose quarters are flat, hides little."""
    rows, columns = picture.shape[0] // 8, picture.shape[1] // 8
    blocks = picture[: 8 * rows, : 8 * columns].reshape(rows, 2, 4, columns, 2, 4)
    quarters = blocks.transpose(0, 3, 1, 4, 2, 5).reshape(-1, 4, 16)
    within = quarters.var(axis=2, ddof=1).sum(axis=1) * 16
    whole = quarters.reshape(-1, 64).var(axis=1, ddof=1) * 64
    texture = np.divide(within, whole, out=np.zeros_like(whole), where=whole > 0)
    return np.sqrt(spectra[:, 1:] ** 2 @ _MASKING[1:] * texture) / _MASKING_SCALE
