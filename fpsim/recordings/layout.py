"""Chooses where a new mark goes in a recording."""

from dataclasses import asdict, replace
from math import log2, sqrt
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.formats.v1.recordings import RecordingLayout
from fpsim.formats.v2 import recordings as v2
from fpsim.recordings.audio import Audio
from fpsim.recordings.bands import band_weights
from fpsim.recordings.carrier import PerceptualRecordingCarrier, RecordingCarrier
from fpsim.recordings.excerpts import spread_over
from fpsim.recordings.quality import reference_power
from fpsim.support.fft_sizes import smooth_size

SMALLEST = "0.25 s"

_HOPS_PER_SECOND = 86  # about 12 ms, as in MP3 and AAC
_SHORTEST_HOP = 16  # samples
_LOWEST, _HIGHEST = 200, 8000  # Hz: what small speakers and low bit rates keep
_BELOW_NYQUIST = 0.35  # of the rate: above this, resamplers start to cut
_MOST_SLOTS = 2**17  # four times the largest default code
_CRITICAL_BANDS = (  # Zwicker's edges, in Hz
    0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150,
    3700, 4400, 5300, 6400,
)  # fmt: skip
_USUALLY_CHOSEN, _UNDER_THRESHOLD = 45, 10  # dB: an SNR, and how far every cell is then masked
_CEILINGS = np.geomspace(1.5, 30_000, 32)  # times the mean, from flat to the threshold's own shape
_SAMPLED_BLOCKS = 16
_OPPOSED = -0.5  # a channel's correlation with the loudest, below which a mean would cancel them
_WHOLE_SECONDS = 32  # a longer host is tried out on a digest


def restore_carrier(host: Audio, style: Style, stored: dict[str, Any]) -> RecordingCarrier:
    if style == "perceptual":
        return PerceptualRecordingCarrier(host.read, host.channels, v2.RecordingLayout(**stored))
    return RecordingCarrier(host.read, host.channels, RecordingLayout(**stored), style == "shaped")


def new_carrier(host: Audio, style: Style, decibels: float | None = None) -> RecordingCarrier:
    even = plain_layout(host)
    if style != "perceptual":
        return restore_carrier(host, style, asdict(even))
    edges = {round(2 * even.hop * hertz / host.rate) for hertz in _CRITICAL_BANDS}
    unscaled = v2.RecordingLayout(
        **asdict(even),
        edges=[*sorted(edge for edge in edges if edge < even.high), even.high],
        polarities=_polarities(host),
        ceilings=[],
        scale=1.0,
    )
    trial = PerceptualRecordingCarrier(host.read, host.channels, unscaled)
    layout = replace(unscaled, ceilings=_ceilings(host, trial, decibels or _USUALLY_CHOSEN))
    power = PerceptualRecordingCarrier(host.read, host.channels, layout).power()
    return PerceptualRecordingCarrier(
        host.read, host.channels, replace(layout, scale=1 / sqrt(power or 1))
    )


def _ceilings(host: Audio, carrier: PerceptualRecordingCarrier, decibels: float) -> list[float]:
    """The lowest at which a mark of that SNR stays `_UNDER_THRESHOLD` everywhere.

    So a loud mark follows the threshold, and a faint one goes where codecs keep it best.
    """
    blocks = np.unique(np.linspace(0, carrier.blocks - 1, _SAMPLED_BLOCKS).astype(int)).tolist()
    if not carrier.blocks:
        return [1.0] * len(carrier.shares)
    thresholds = np.vstack([carrier.thresholds(block) for block in blocks])
    wanted = carrier.layout.level**2 * 10 ** ((_UNDER_THRESHOLD - decibels) / 10)
    wanted *= carrier.layout.hop / carrier.bins  # the band's cells hold all of it
    weights = band_weights(host, carrier)
    for factor in (wanted or 1) * _CEILINGS:
        ceilings = (factor * weights / (weights @ carrier.shares)).tolist()
        if (v2.under_ceiling(thresholds, ceilings) * carrier.shares).sum(axis=1).mean() >= wanted:
            break
    return ceilings


def _polarities(host: Audio) -> list[int]:
    sample = host.joined(spread_over(host, _WHOLE_SECONDS, 1 / 4)).samples
    products = np.einsum("ic,id->cd", sample, sample, dtype=float)
    powers = products.diagonal()
    opposed = products[powers.argmax()] < _OPPOSED * np.sqrt(powers * powers.max())
    return np.where(opposed, -1, 1).tolist()


def plain_layout(host: Audio) -> RecordingLayout:
    hop = max(_SHORTEST_HOP, 2 ** round(log2(host.rate / _HOPS_PER_SECOND)))
    high = round(2 * hop * min(_HIGHEST / host.rate, _BELOW_NYQUIST))
    low = min(round(2 * hop * _LOWEST / host.rate), high - 1)
    frames = max(host.length // hop - 1, 0)
    cells = frames * (high - low)
    repeats = max(1, -(-cells // _MOST_SLOTS))
    return RecordingLayout(
        hop=hop,
        frames=frames,
        low=low,
        high=high,
        slots=smooth_size(cells // repeats),
        level=sqrt(reference_power(host)),
    )


def require_detail(host: Audio) -> None:
    require(
        any(block.any() for block in host.blocks()),
        "the host is too flat: it is silent, so no code fits; use a recording with sound",
    )
