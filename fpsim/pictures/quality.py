"""How far one picture is from another."""

import cv2
import numpy as np

from fpsim.pictures.colour import luma
from fpsim.pictures.image import Image
from fpsim.pictures.io.files import recompress
from fpsim.pictures.psnr_hvs_m import psnr_hvs_m

# SSIM's window and constants, as Wang, Bovik, Sheikh and Simoncelli (2004) chose them.
_WINDOW, _DEVIATION = 11, 1.5
_C1, _C2 = 0.01**2, 0.03**2
_STRIP = 256  # rows at a time, which bounds memory
_JPEG_QUALITIES = (98, 95, 90, 85, 80, 75, 60, 50)
_JPEG_STRIPS, _JPEG_STRIP, _WIDEST, _OFF_GRID = 8, 32, 8192, 3  # a count, and then pixels
_MID_GREY, _SHOWN_DEVIATION = 128, 32  # four deviations fit each way


def reference_power(host: Image) -> float:
    return float(host.peak) ** 2


def classic_quality(host: Image, copy: Image) -> dict[str, float]:
    return {"ssim": ssim(host, copy)}


def perceptual_quality(host: Image, copy: Image) -> dict[str, float]:
    return {"psnr_hvs_m": psnr_hvs_m(_levels(host), _levels(copy))}


def _levels(image: Image) -> np.ndarray:
    return luma(image.samples, image.peak) * np.float32(255 / image.peak)


def describe_visibility(host: Image, figures: dict[str, float]) -> str:
    """Against JPEGs of some of the host's strips, which are cut off its own grid of blocks."""
    grey = _levels(host)[:, _OFF_GRID:_WIDEST]
    tops = range(_OFF_GRID, len(grey) - _JPEG_STRIP, max(len(grey) // _JPEG_STRIPS, _JPEG_STRIP))
    strips = np.vstack([grey[top : top + _JPEG_STRIP] for top in tops] or [grey])
    picture = Image(np.rint(strips).astype(np.uint8))
    for quality in _JPEG_QUALITIES if strips.size else ():
        saved = recompress(picture, "jpg", quality)
        if psnr_hvs_m(_levels(picture), _levels(saved)) <= figures["psnr_hvs_m"]:
            return f"no more visible than saving as JPEG {quality}"
    return f"more visible than saving as JPEG {_JPEG_QUALITIES[-1]}"


def ssim(host: Image, copy: Image) -> float:
    """The mean structural similarity of the lumas."""
    rim = _WINDOW // 2

    def local(values: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(values, (_WINDOW, _WINDOW), _DEVIATION)[rim:-rim, rim:-rim]

    total, count = 0.0, 0
    for top in range(0, host.shape[0] - 2 * rim, _STRIP):
        rows = slice(top, top + _STRIP + 2 * rim)
        x, y = (luma(m.samples[rows], m.peak).astype(float) / m.peak for m in (host, copy))
        mx, my = local(x), local(y)
        means, powers = 2 * mx * my, mx * mx + my * my
        scores = (means + _C1) * (2 * local(x * y) - means + _C2)
        scores /= (powers + _C1) * (local(x * x + y * y) - powers + _C2)
        total, count = total + float(scores.sum()), count + scores.size
    return total / max(count, 1)


def comparable(host: Image, other: Image) -> Image | None:
    other = other.mono() if host.channels == 1 < other.channels else other
    if other.shape != host.shape:
        return None
    if other.peak == host.peak:
        return other
    return host.with_samples(other.samples * (host.peak / other.peak))


def display_difference(host: Image, difference: np.ndarray) -> Image:
    levels = _MID_GREY + _SHOWN_DEVIATION * difference.mean(axis=2)
    return Image(np.clip(levels, 0, 255).astype(np.uint8))
