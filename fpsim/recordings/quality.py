"""How far one recording is from another."""

import numpy as np

from fpsim.recordings.audio import BLOCK, Audio
from fpsim.recordings.noise_to_mask import noise_to_mask

# Segmental SNR as speech coding uses it: 20 ms segments, each held to this range of dB.
_SEGMENTS_PER_SECOND = 50
_WORST, _BEST = -10.0, 35.0
_PLAYED_DEVIATION = 0.05  # of full scale: a comfortable level


def reference_power(host: Audio) -> float:
    return host.power


def classic_quality(host: Audio, copy: Audio) -> dict[str, float]:
    return {"segmental_snr": segmental_snr(host, copy)}


def perceptual_quality(host: Audio, copy: Audio) -> dict[str, float]:
    return {"nmr": noise_to_mask(host, copy)}


def describe_visibility(host: Audio, figures: dict[str, float]) -> str:
    side = "under" if figures["nmr"] < 0 else "over"
    return f"{abs(figures['nmr']):.0f} dB {side} the threshold of hearing it, on average"


def segmental_snr(host: Audio, copy: Audio) -> float:
    """The mean SNR of short segments, in dB. Untouched silence is left out."""
    segment = max(1, host.rate // _SEGMENTS_PER_SECOND)
    step = segment * (BLOCK // segment + 1)
    ratios = []
    for start in range(0, host.length, step):
        x, y = (m.read(start, start + step).reshape(-1, segment * m.channels) for m in (host, copy))
        signal, error = (x * x).sum(axis=1, dtype=float), ((x - y) ** 2).sum(axis=1, dtype=float)
        ratios.append(((signal + 1e-30) / (error + 1e-30))[signal + error > 0])
    scores = np.clip(10 * np.log10(np.concatenate(ratios)), _WORST, _BEST)
    return float(scores.mean()) if len(scores) else _BEST


def comparable(host: Audio, other: Audio) -> Audio | None:
    return other if (other.shape, other.rate) == (host.shape, host.rate) else None


def display_difference(host: Audio, difference: np.ndarray) -> Audio:
    return Audio.from_array(np.clip(_PLAYED_DEVIATION * difference, -1, 1), host.rate)
