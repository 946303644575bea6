"""The steps that add white noise to any medium, and the search for a forgery of a given quality."""

from collections.abc import Iterator
from functools import cache
from math import prod, sqrt
from typing import TypeVar

import numpy as np

from fpsim.errors import InputError, require
from fpsim.media import Media
from fpsim.medium import Context, StepTable

STEPS = StepTable(medium=None)
QUALITY_LIMITS_DB = (0, 150)  # from a ruined file to the precision of float32

_MAX_WHOLE_SAMPLES = 2**27  # of a file that a step holds whole, several times over in float32
_FIRST_FLOAT_SCALE = 1e-3  # where the search starts, for samples that have no quantisation step
_BRACKET_FACTOR = 4
_MAX_BRACKET_STEPS = 16  # by then every sample is clipped
_SCALE_TOLERANCE = 1e-3  # relative, which is 0.01 dB

_AnyMedia = TypeVar("_AnyMedia", bound=Media)


@STEPS.add("none")
def none(media: Media, _: float, context: Context) -> Media:
    """Changes nothing. It takes no argument."""
    return media


@STEPS.add("noise", default=0, limits=(-60, 200))
def noise(media: Media, wnr_db: float, context: Context) -> Media:
    """Adds white Gaussian noise, at a watermark-to-noise ratio (WNR) in dB.

    The noise has the variance D / 10^(WNR / 10), where D is one copy's mean square error. So at
    0 dB it is as strong as one watermark, and a negative ratio makes it stronger.
    """
    variance = copy_distortion(media, context) / 10 ** (wnr_db / 10)
    return add_white_noise(media, sqrt(variance), context.rng)


@STEPS.add("noise-to", default=35, limits=QUALITY_LIMITS_DB)
def noise_to(media: Media, quality_db: float, context: Context) -> Media:
    """Adds white Gaussian noise until the file has that PSNR or SNR against the host."""
    check_fits_in_memory(media)
    white = context.rng.standard_normal(media.shape, np.float32)
    return add_until_quality(media, white, quality_db, context)


def copy_distortion(media: Media, context: Context) -> float:
    """One copy's mean square error, on the scale of that file's samples."""
    if context.distortion is None:
        raise InputError("noise is measured against one copy's fingerprint; add --campaign")
    if context.peak is None:
        return context.distortion
    return context.distortion * (media.peak / context.peak) ** 2


def add_white_noise(media: _AnyMedia, deviation: float, rng: np.random.Generator) -> _AnyMedia:
    def noisy_blocks(rng: np.random.Generator) -> Iterator[np.ndarray]:
        for block in media.blocks():
            yield block + rng.standard_normal(block.shape, np.float32) * deviation

    return media.computed(noisy_blocks, rng)


def check_fits_in_memory(media: Media) -> None:
    require(
        prod(media.shape) <= _MAX_WHOLE_SAMPLES,
        f"this step takes up to {_MAX_WHOLE_SAMPLES:,} samples; use an excerpt, or `noise`",
    )


def add_until_quality(
    media: Media, change: np.ndarray, quality_db: float, context: Context
) -> Media:
    """Adds the multiple of `change` that leaves this quality, after rounding and clipping.

    A file that is already worse stays as it is, and one that cannot be made so bad gets the most.
    """
    from scipy.optimize import brentq

    quality_of = context.quality_of
    if quality_of is None:
        raise InputError("a step that ends in -to measures against the host; add --campaign")
    samples = media.samples
    unit_change = change / np.float32(change.std() or 1)

    def changed(scale: float) -> Media:
        return media.with_samples(samples + np.float32(scale) * unit_change)

    @cache
    def excess_error(scale: float) -> float:
        """The error's amplitude over the one that is wanted, less 1. It is nearly linear."""
        return 10 ** ((quality_db - quality_of(changed(scale))) / 20) - 1

    if excess_error(0) >= 0:
        return media
    low = 0.0
    high = media.step or _FIRST_FLOAT_SCALE
    for _ in range(_MAX_BRACKET_STEPS):
        if excess_error(high) >= 0:
            return changed(brentq(excess_error, low, high, rtol=_SCALE_TOLERANCE))
        low = high
        high *= _BRACKET_FACTOR
    return changed(low)
