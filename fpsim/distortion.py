"""How far a copy is from its host."""

from math import log10, prod

import numpy as np

from fpsim.media import Media, energy
from fpsim.medium import medium_of


def mean_square_error(host: Media, copy: Media) -> float:
    pairs = zip(host.blocks(), copy.blocks(), strict=True)
    return sum(energy(np.subtract(a, b, dtype=np.float32)) for a, b in pairs) / prod(host.shape)


def quality_db(host: Media, copy: Media) -> float:
    """PSNR for pictures, SNR for recordings."""
    if not (error := mean_square_error(host, copy)):
        return float("inf")
    return 10 * log10(max(medium_of(host).reference_power(host), 1e-30) / error)


def quality(host: Media, copy: Media, perceptual: bool = False) -> dict[str, float]:
    """`psnr` and `ssim` for pictures, `snr` and `segmental_snr` for sound, and both for a video.

    Args:
        host: The original.
        copy: A file of the same size and depth.
        perceptual: Whether to add `psnr_hvs_m` for pictures, and `nmr` for sound.
    """
    own = medium_of(host)
    figures = {own.quality_measure: quality_db(host, copy)} | own.classic_quality(host, copy)
    figures |= own.perceptual_quality(host, copy) if perceptual else {}
    for ours, theirs in zip(host.tracks[:1], copy.tracks, strict=False):
        if (like_ours := comparable(ours, theirs)) is not None:
            figures |= quality(ours, like_ours, perceptual)
    return figures


def comparable(host: Media, other: Media) -> Media | None:
    """`other` in the host's depth and channels, or None if their samples do not correspond."""
    medium = medium_of(host)
    return medium.comparable(host, other) if medium_of(other) is medium else None


def amplified_difference(host: Media, other: Media) -> Media:
    """`other` minus the host, scaled until it is plain to see or hear."""
    difference = np.subtract(other.samples, host.samples, dtype=np.float32)
    difference /= float(difference.std()) or 1.0
    return medium_of(host).display_difference(host, difference)
