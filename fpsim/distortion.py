"""Measures how far a copy is from its host, in any medium."""

from math import log10, prod

import numpy as np

from fpsim.media import Media, energy
from fpsim.medium import medium_of

_LEAST_POWER = 1e-30  # stands for a silent host's 0 in a logarithm


def mean_square_error(host: Media, copy: Media) -> float:
    """The mean over all samples and channels, in the squared units of the samples."""
    total = sum(
        energy(np.subtract(host_block, copy_block, dtype=np.float32))
        for host_block, copy_block in zip(host.blocks(), copy.blocks(), strict=True)
    )
    return total / prod(host.shape)


def quality_db(host: Media, copy: Media) -> float:
    """The PSNR of a picture or a video, or the SNR of a recording."""
    error = mean_square_error(host, copy)
    if not error:
        return float("inf")
    power = max(medium_of(host).reference_power(host), _LEAST_POWER)
    return 10 * log10(power / error)


def quality(host: Media, copy: Media, perceptual: bool = False) -> dict[str, float]:
    """`psnr` and `ssim` for pictures, `snr` and `segmental_snr` for sound, and both for a video.

    Args:
        host: The original.
        copy: A file of the same size and depth.
        perceptual: Whether to add `psnr_hvs_m` for pictures, and `nmr` for sound.
    """
    medium = medium_of(host)
    figures = {medium.quality_measure: quality_db(host, copy)}
    figures |= medium.classic_quality(host, copy)
    if perceptual:
        figures |= medium.perceptual_quality(host, copy)
    if host.tracks and copy.tracks:
        host_track = host.tracks[0]
        copy_track = comparable(host_track, copy.tracks[0])
        if copy_track is not None:
            figures |= quality(host_track, copy_track, perceptual)
    return figures


def comparable(host: Media, other: Media) -> Media | None:
    """`other` in the host's depth and channels, or None if their samples do not correspond."""
    if other.medium != host.medium:
        return None
    return medium_of(host).comparable(host, other)


def amplified_difference(host: Media, other: Media) -> tuple[Media, str]:
    """`other` minus the host, scaled so that it can be seen or heard, and that scale in words."""
    difference = np.subtract(other.samples, host.samples, dtype=np.float32)
    deviation = float(difference.std())
    medium = medium_of(host)
    if not deviation:
        return medium.display_difference(host, difference), "which is the same everywhere"
    shown = medium.display_difference(host, difference / deviation)
    factor = float(f"{medium.amplification(host, deviation):.2g}")
    verb = "amplified" if factor >= 1 else "scaled"
    return shown, f"{verb} {factor:,g} times"
