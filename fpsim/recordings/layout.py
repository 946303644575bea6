"""Chooses where a new mark goes in a recording."""

from dataclasses import asdict, replace
from math import log2, sqrt
from typing import Any

import numpy as np

from fpsim.embedding.sizes import smooth_size
from fpsim.errors import require
from fpsim.formats.v1.recordings import RecordingLayout
from fpsim.formats.v2 import recordings as v2
from fpsim.medium import Digest, Style, Treatment
from fpsim.recordings.audio import Audio
from fpsim.recordings.bands import band_weights
from fpsim.recordings.carrier import PerceptualCarrier, RecordingCarrier
from fpsim.recordings.excerpts import quietest, spread_over
from fpsim.recordings.quality import reference_power

USUAL_DECIBELS = 30.0
SEARCHED_DECIBELS = (60.0, 60.0)  # at a fainter mark, the rounding to 16 bits is as loud
MARGIN = 1.5  # other encoders, keys and coalitions were seen to differ by less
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
_LEAST_MP3_RATE = 16_000  # Hz, for 128 kbit/s
_USUALLY_CHOSEN, _UNDER_THRESHOLD = 45, 10  # dB: an SNR, and how far every cell is then masked
_CEILINGS = np.geomspace(1.5, 30_000, 32)  # times the mean, from flat to the threshold's own shape
_SAMPLED_BLOCKS = 16
_OPPOSED = -0.5  # a channel's correlation with the loudest, below which a mean would cancel them
_WHOLE_SECONDS = 32  # a longer host is tried out on a digest
_SAMPLES, _SAMPLE_SECONDS = 12, 1.2  # of which a digest is made
_MOST_STOOD_FOR = 21  # times the digest, or 5 minutes: a leak of hours is often of a part


def restored(host: Audio, style: Style, stored: dict[str, Any]) -> RecordingCarrier:
    if style == "perceptual":
        return PerceptualCarrier(host.read, host.channels, v2.RecordingLayout(**stored))
    return RecordingCarrier(host.read, host.channels, RecordingLayout(**stored), style == "shaped")


def carrier(host: Audio, style: Style, decibels: float | None = None) -> RecordingCarrier:
    even = _choose(host)
    if style != "perceptual":
        return restored(host, style, asdict(even))
    edges = {round(2 * even.hop * hertz / host.rate) for hertz in _CRITICAL_BANDS}
    unscaled = v2.RecordingLayout(
        **asdict(even),
        edges=[*sorted(edge for edge in edges if edge < even.high), even.high],
        polarities=_polarities(host),
        ceilings=[],
        scale=1.0,
    )
    trial = PerceptualCarrier(host.read, host.channels, unscaled)
    layout = replace(unscaled, ceilings=_ceilings(host, trial, decibels or _USUALLY_CHOSEN))
    power = PerceptualCarrier(host.read, host.channels, layout).power()
    return PerceptualCarrier(host.read, host.channels, replace(layout, scale=1 / sqrt(power or 1)))


def _ceilings(host: Audio, carrier: PerceptualCarrier, decibels: float) -> list[float]:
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


def digest(host: Audio, carrier: RecordingCarrier, seconds: float | None = None) -> Digest:
    if host.length <= _WHOLE_SECONDS * host.rate or carrier.style == "shaped":
        return Digest(host, carrier)
    spans = spread_over(host, _SAMPLES, _SAMPLE_SECONDS)
    spans = [quietest(host, seconds + _SAMPLE_SECONDS)] if seconds else spans
    short = host.joined(spans)
    even = _choose(short)
    layout = replace(carrier.layout, frames=even.frames, slots=even.slots)
    stands_for = 1 if seconds else min(host.length / short.length, _MOST_STOOD_FOR)
    if not isinstance(layout, v2.RecordingLayout):
        return Digest(
            short, RecordingCarrier(short.read, host.channels, even, False), 1, stands_for
        )
    shaped = PerceptualCarrier(short.read, host.channels, layout)
    return Digest(short, shaped, shaped.power(), stands_for)


def treatments(host: Audio) -> list[Treatment]:
    mono = "downmix," if host.channels > 2 else ""  # MP3 has two channels at most
    usual = mono + (f"resample:{_LEAST_MP3_RATE}," if host.rate < _LEAST_MP3_RATE else "")
    return [
        Treatment(f"{usual}aac:96"),
        Treatment(f"{usual}mp3:128"),
        Treatment("excerpt:10", alone=True),
        Treatment(f"{mono}tempo:1.1", alone=True),
    ]


def _choose(host: Audio) -> RecordingLayout:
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


def needs_dither(host: Audio) -> bool:
    return False


def require_detail(host: Audio) -> None:
    require(
        any(block.any() for block in host.blocks()),
        "the host is too flat: it is silent, so no code fits; use a recording with sound",
    )
