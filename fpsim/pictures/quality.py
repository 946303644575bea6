"""Measures how much a copy differs from its picture, and how visible that is."""

import cv2
import numpy as np

from fpsim.pictures.colour import grey_levels, luma
from fpsim.pictures.image import Image
from fpsim.pictures.io.files import recompress
from fpsim.pictures.psnr_hvs_m import psnr_hvs_m

# SSIM's Gaussian window and its constants for values from 0 to 1, as its authors chose them.
_SSIM_WINDOW_PIXELS = 11
_SSIM_SIGMA_PIXELS = 1.5
_SSIM_C1 = 0.01**2
_SSIM_C2 = 0.03**2
_SSIM_RIM_PIXELS = _SSIM_WINDOW_PIXELS // 2  # where the window would leave the picture
_SSIM_STRIP_ROWS = 256  # compared at a time, which bounds memory

# A watermark's visibility is put in words by comparing it with JPEGs of some strips of the host.
_JPEG_QUALITIES = (98, 95, 90, 85, 80, 75, 60, 50)  # that are tried, the best first
_SAMPLE_STRIPS = 8
_SAMPLE_STRIP_ROWS = 32
_SAMPLE_LAST_COLUMN = 8192
_SAMPLE_OFFSET_PIXELS = 3  # leaves a JPEG host's grid of blocks, on which it would lose too little

# A difference is shown in grey levels, of which four standard deviations fit each way.
_MID_GREY = 128
_LEVELS_PER_DEVIATION = 32


def reference_power(host: Image) -> float:
    """The square of the peak, as in the definition of PSNR."""
    return float(host.peak) ** 2


def classic_quality(host: Image, copy: Image) -> dict[str, float]:
    return {"ssim": ssim(host, copy)}


def perceptual_quality(host: Image, copy: Image) -> dict[str, float]:
    host_levels = grey_levels(host.samples, host.peak)
    copy_levels = grey_levels(copy.samples, copy.peak)
    return {"psnr_hvs_m": psnr_hvs_m(host_levels, copy_levels)}


def describe_visibility(host: Image, figures: dict[str, float]) -> str:
    """Names the best JPEG quality whose PSNR-HVS-M on this host is no higher than the mark's."""
    sample = _sample_strips(host)
    if sample.samples.size:
        for quality in _JPEG_QUALITIES:
            jpeg_figures = perceptual_quality(sample, recompress(sample, "jpg", quality))
            if jpeg_figures["psnr_hvs_m"] <= figures["psnr_hvs_m"]:
                return f"no more visible than saving as JPEG {quality}"
    return f"more visible than saving as JPEG {_JPEG_QUALITIES[-1]}"


def _sample_strips(host: Image) -> Image:
    """Evenly spaced strips of the host's luma, stacked into one 8-bit picture."""
    grey = grey_levels(host.samples, host.peak)[:, _SAMPLE_OFFSET_PIXELS:_SAMPLE_LAST_COLUMN]
    spacing = max(len(grey) // _SAMPLE_STRIPS, _SAMPLE_STRIP_ROWS)
    tops = range(_SAMPLE_OFFSET_PIXELS, len(grey) - _SAMPLE_STRIP_ROWS, spacing)
    strips = [grey[top : top + _SAMPLE_STRIP_ROWS] for top in tops]
    stacked = np.vstack(strips) if strips else grey  # A very low picture is taken whole.
    return Image(np.rint(stacked).astype(np.uint8))


def ssim(host: Image, copy: Image) -> float:
    """The mean structural similarity of the lumas (Wang, Bovik, Sheikh and Simoncelli, 2004)."""
    total = 0.0
    count = 0
    overlap = 2 * _SSIM_RIM_PIXELS
    for top in range(0, host.shape[0] - overlap, _SSIM_STRIP_ROWS):
        rows = slice(top, top + _SSIM_STRIP_ROWS + overlap)
        scores = _ssim_map(_unit_luma(host, rows), _unit_luma(copy, rows))
        total += float(scores.sum())
        count += scores.size
    return total / max(count, 1)


def _unit_luma(image: Image, rows: slice) -> np.ndarray:
    """The luma of those rows, as doubles from 0 to 1."""
    return luma(image.samples[rows], image.peak).astype(float) / image.peak


def _ssim_map(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The SSIM at each place where the window fits.

    With the local means m, variances v and covariance c, it is
    (2 m_x m_y + C1) (2 c + C2) / ((m_x^2 + m_y^2 + C1) (v_x + v_y + C2)).
    """
    mean_x = _local_mean(x)
    mean_y = _local_mean(y)
    twice_mean_product = 2 * mean_x * mean_y
    squared_means = mean_x * mean_x + mean_y * mean_y
    twice_covariance = 2 * _local_mean(x * y) - twice_mean_product
    variances = _local_mean(x * x + y * y) - squared_means
    scores = (twice_mean_product + _SSIM_C1) * (twice_covariance + _SSIM_C2)
    scores /= (squared_means + _SSIM_C1) * (variances + _SSIM_C2)
    return scores


def _local_mean(values: np.ndarray) -> np.ndarray:
    window = (_SSIM_WINDOW_PIXELS, _SSIM_WINDOW_PIXELS)
    inside = slice(_SSIM_RIM_PIXELS, -_SSIM_RIM_PIXELS)
    return cv2.GaussianBlur(values, window, _SSIM_SIGMA_PIXELS)[inside, inside]


def comparable(host: Image, other: Image) -> Image | None:
    """`other` in the host's bit depth, and grey if the host is; None if their shapes differ."""
    if host.channels == 1 and other.channels > 1:
        other = other.mono()
    if other.shape != host.shape:
        return None
    if other.peak == host.peak:
        return other
    return host.with_samples(other.samples * (host.peak / other.peak))


def display_difference(host: Image, difference: np.ndarray) -> Image:
    """A difference with a standard deviation of 1 as a grey picture, in which 0 is middle grey."""
    levels = _MID_GREY + _LEVELS_PER_DEVIATION * difference.mean(axis=2)
    return Image(np.clip(levels, 0, 255).astype(np.uint8))


def amplification(host: Image, deviation: float) -> float:
    return amplification_at_peak(host.peak, deviation)


def amplification_at_peak(peak: int, deviation: float) -> float:
    """A difference is shown in 8 bits, whatever the host's own peak."""
    return _LEVELS_PER_DEVIATION / 255 * peak / deviation
