"""How far a copy is from its host."""

from collections.abc import Iterator
from math import log10

import numpy as np

from fpsim.hosts.audio import BLOCK, Audio
from fpsim.hosts.image import Image, luma
from fpsim.hosts.media import Media


def _strips(media: Media) -> Iterator[np.ndarray]:
    if isinstance(media, Audio):
        return media.blocks()
    return (media.samples[top : top + 64] for top in range(0, media.shape[0], 64))


def _energy(values: np.ndarray) -> float:
    return float(np.einsum("i,i->", values.ravel(), values.ravel(), dtype=float))


def mean_square_error(host: Media, copy: Media) -> float:
    pairs = zip(_strips(host), _strips(copy), strict=True)
    return sum(_energy(np.subtract(a, b, dtype=np.float32)) for a, b in pairs) / np.prod(host.shape)


def reference_power(host: Media) -> float:
    """The power that distortion is measured against: the peak's for PSNR, the signal's for SNR."""
    if isinstance(host, Image):
        return float(host.peak) ** 2
    return sum(map(_energy, host.blocks())) / (host.length * host.channels)


def decibels(host: Media, copy: Media) -> float:
    """PSNR for pictures, SNR for recordings."""
    error = mean_square_error(host, copy)
    return 10 * log10(max(reference_power(host), 1e-30) / error) if error else float("inf")


def ssim(host: Image, copy: Image) -> float:
    """Mean structural similarity of the lumas, with Gaussian windows of deviation 1.5."""
    import cv2

    def local(values: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(values, (11, 11), 1.5)[5:-5, 5:-5]

    total, count = 0.0, 0
    for top in range(0, host.shape[0] - 10, 256):
        x, y = (
            luma(m.samples[top : top + 266], m.peak).astype(float) / m.peak for m in (host, copy)
        )
        mx, my = local(x), local(y)
        means, powers = 2 * mx * my, mx * mx + my * my
        scores = (means + 0.01**2) * (2 * local(x * y) - means + 0.03**2)
        scores /= (powers + 0.01**2) * (local(x * x + y * y) - powers + 0.03**2)
        total, count = total + float(scores.sum()), count + scores.size
    return total / max(count, 1)


def segmental_snr(host: Audio, copy: Audio) -> float:
    """The mean SNR of 20 ms segments, each held to -10 to 35 dB. Untouched silence is left out."""
    segment = max(1, host.rate // 50)
    step = segment * (BLOCK // segment + 1)
    ratios = []
    for start in range(0, host.length, step):
        x, y = (m.read(start, start + step).reshape(-1, segment * m.channels) for m in (host, copy))
        signal, error = (x * x).sum(axis=1, dtype=float), ((x - y) ** 2).sum(axis=1, dtype=float)
        ratios.append(((signal + 1e-30) / (error + 1e-30))[signal + error > 0])
    scores = np.clip(10 * np.log10(np.concatenate(ratios)), -10, 35)
    return float(scores.mean()) if len(scores) else 35.0


def quality(host: Media, copy: Media) -> dict[str, float]:
    """PSNR and SSIM, or SNR and segmental SNR."""
    if isinstance(host, Image) and isinstance(copy, Image):
        return {"psnr": decibels(host, copy), "ssim": ssim(host, copy)}
    assert isinstance(host, Audio) and isinstance(copy, Audio)
    return {"snr": decibels(host, copy), "segmental_snr": segmental_snr(host, copy)}


def comparable(host: Media, other: Media) -> Media | None:
    """`other` in the host's depth and channels, or None if their samples do not correspond."""
    if isinstance(host, Audio) and isinstance(other, Audio):
        return other if (other.shape, other.rate) == (host.shape, host.rate) else None
    if not isinstance(host, Image) or not isinstance(other, Image):
        return None
    other = other.mono() if host.channels == 1 < other.channels else other
    if other.shape != host.shape:
        return None
    return (
        other
        if other.peak == host.peak
        else host.with_samples(other.samples * (host.peak / other.peak))
    )


def amplified_difference(host: Media, other: Media) -> Media:
    """`other` minus the host, scaled until it is plain to see or hear."""
    difference = np.subtract(other.samples, host.samples, dtype=np.float32)
    difference /= float(difference.std()) or 1.0
    if isinstance(host, Image):
        return Image(np.clip(128 + 32 * difference.mean(axis=2), 0, 255).astype(np.uint8))
    return Audio.from_array(np.clip(0.05 * difference, -1, 1), host.rate)
