"""Measures how far one recording is from another."""

import numpy as np

from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import BLOCK, Audio
from fpsim.recordings.noise_to_mask import noise_to_mask

# Segmental SNR as speech coding uses it: segments of 20 ms, each clipped to this range.
_SEGMENTS_PER_SECOND = 50
_LOWEST_SEGMENT_DB = -10.0
_HIGHEST_SEGMENT_DB = 35.0

_PLAYED_DEVIATION = 0.05  # of full scale: a comfortable level


def reference_power(host: Audio) -> float:
    """The signal power of the SNR, which is the host's mean square."""
    return host.power


def classic_quality(host: Audio, copy: Audio) -> dict[str, float]:
    return {"segmental_snr": segmental_snr(host, copy)}


def perceptual_quality(host: Audio, copy: Audio) -> dict[str, float]:
    return {"nmr": noise_to_mask(host, copy)}


def describe_visibility(host: Audio, figures: dict[str, float]) -> str:
    """The noise-to-mask ratio in words."""
    side = "under" if figures["nmr"] < 0 else "over"
    return f"{abs(figures['nmr']):.0f} dB {side} the threshold of hearing it, on average"


def segmental_snr(host: Audio, copy: Audio) -> float:
    """The mean SNR of short segments, in dB. Untouched silence is left out."""
    segment = max(1, host.rate // _SEGMENTS_PER_SECOND)
    block = segment * (BLOCK // segment + 1)
    ratios = []
    for start in range(0, host.length, block):
        original = host.read(start, start + block).reshape(-1, segment * host.channels)
        changed = copy.read(start, start + block).reshape(-1, segment * copy.channels)
        signal = (original * original).sum(axis=1, dtype=float)
        error = ((original - changed) ** 2).sum(axis=1, dtype=float)
        ratio = (signal + TINY) / (error + TINY)
        ratios.append(ratio[signal + error > 0])
    decibels = 10 * np.log10(np.concatenate(ratios))
    if not len(decibels):
        return _HIGHEST_SEGMENT_DB
    return float(np.clip(decibels, _LOWEST_SEGMENT_DB, _HIGHEST_SEGMENT_DB).mean())


def comparable(host: Audio, other: Audio) -> Audio | None:
    """`other`, or None if its samples do not correspond to the host's."""
    if other.shape == host.shape and other.rate == host.rate:
        return other
    return None


def display_difference(host: Audio, difference: np.ndarray) -> Audio:
    """A difference with a standard deviation of 1, at a level for listening."""
    return Audio.from_array(np.clip(_PLAYED_DEVIATION * difference, -1, 1), host.rate)


def amplification(host: Audio, deviation: float) -> float:
    return _PLAYED_DEVIATION / deviation
