"""The steps of informed colluders, who know how fpsim works and lack only the key.

The difference between two of their copies is watermark alone. It shows them how strong the
watermark is at each place and frequency, though not the signs that the key gave it.
"""

from math import sqrt

import numpy as np

from fpsim.attacks.lapped_dct import edit_coefficients
from fpsim.attacks.noise import (
    QUALITY_LIMITS_DB,
    add_until_quality,
    check_fits_in_memory,
    copy_distortion,
)
from fpsim.errors import require
from fpsim.media import Media
from fpsim.medium import Context, StepTable, medium_of

STEPS = StepTable(medium=None)

_SMOOTHED_BINS = 3  # along each frequency axis, over which a local power is averaged
_LEAST_POWER = 1e-20  # keeps a ratio of powers finite in silence


@STEPS.add("shaped-noise", default=0, limits=(-60, 200), needs_media=True)
def shaped_noise(media: Media, wnr_db: float, context: Context) -> Media:
    """Adds noise that is shaped as the watermark is, at a watermark-to-noise ratio in dB."""
    noise = _noise_like_watermark(media, context)
    gain = 10 ** (-wnr_db / 20)
    if context.distortion is not None:
        # The difference of two copies lacks the pilot, so it is weaker than a whole watermark.
        gain *= sqrt(copy_distortion(media, context)) / (float(noise.std()) or 1)
    return media.with_samples(media.samples + np.float32(gain) * noise)


@STEPS.add("shaped-noise-to", default=35, limits=QUALITY_LIMITS_DB, needs_media=True)
def shaped_noise_to(media: Media, quality_db: float, context: Context) -> Media:
    """Adds such noise until the file has that PSNR or SNR against the host."""
    return add_until_quality(media, _noise_like_watermark(media, context), quality_db, context)


@STEPS.add("remodulate", default=2, limits=(0, 1000), needs_media=True)
def remodulate(media: Media, times: float, context: Context) -> Media:
    """Estimates the host by denoising, and subtracts what that removed so many times.

    Once is plain denoising. More is the remodulation attack of Voloshynovskiy and others (2001).
    """
    estimate = _estimate_watermark(media, context)
    return media.with_samples(media.samples - np.float32(times) * estimate)


@STEPS.add("remodulate-to", default=35, limits=QUALITY_LIMITS_DB, needs_media=True)
def remodulate_to(media: Media, quality_db: float, context: Context) -> Media:
    """Subtracts that estimate until the file has that PSNR or SNR against the host."""
    return add_until_quality(media, -_estimate_watermark(media, context), quality_db, context)


def _sample_of_watermark(media: Media, context: Context) -> np.ndarray:
    """A signal with the power of one watermark. A lone leaker can only assume that it is white."""
    check_fits_in_memory(media)
    if len(context.copies) < 2:
        deviation = np.float32(sqrt(copy_distortion(media, context)))
        return deviation * context.rng.standard_normal(media.shape, np.float32)
    first, second = context.copies[:2]
    require(
        first.sampling == media.sampling,
        "shaped-noise and remodulate need the copies' size and depth; put them first in the chain",
    )
    return np.subtract(first.samples, second.samples, dtype=np.float32) / np.float32(sqrt(2))


def _noise_like_watermark(media: Media, context: Context) -> np.ndarray:
    """A sample of the watermark, with the sign of each local DCT coefficient drawn anew.

    All channels share the signs. So noise for a watermark in the luma stays in the luma.
    """

    def with_random_signs(coefficients: np.ndarray) -> np.ndarray:
        is_negated = context.rng.random((*coefficients.shape[:-1], 1), np.float32) < 0.5
        return np.where(is_negated, -coefficients, coefficients)

    sample = _sample_of_watermark(media, context)
    noise = edit_coefficients(with_random_signs, [sample], medium_of(media).analysis_block)
    return noise * np.float32(sample.std() / (noise.std() or 1))


def _estimate_watermark(media: Media, context: Context) -> np.ndarray:
    """What a Wiener filter removes from the file: W / P of each local DCT coefficient.

    W is the watermark's power there, and P the file's.
    """
    from scipy.ndimage import uniform_filter

    block = medium_of(media).analysis_block
    window = [1, _SMOOTHED_BINS] * len(block) + [1]
    colluders = max(len(context.copies), 1)  # their average has that many times less power

    def wiener_estimate(file: np.ndarray, watermark: np.ndarray) -> np.ndarray:
        file_power = np.maximum(uniform_filter(file**2, window), _LEAST_POWER)
        watermark_power = uniform_filter(watermark**2, window) / colluders
        return file * np.clip(watermark_power / file_power, 0, 1)

    sample = _sample_of_watermark(media, context)
    return edit_coefficients(wiener_estimate, [media.samples.astype(np.float32), sample], block)
