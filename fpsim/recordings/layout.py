"""Chooses where a new watermark goes in a recording: its frames, its band and its mask."""

from dataclasses import asdict, replace
from math import ceil, log2, sqrt
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.errors import require
from fpsim.formats.v1 import recordings as v1
from fpsim.formats.v2 import recordings as v2
from fpsim.recordings.audio import Audio
from fpsim.recordings.band_survival import band_weights
from fpsim.recordings.carrier import PerceptualRecordingCarrier, RecordingCarrier
from fpsim.recordings.excerpts import evenly_spaced_spans
from fpsim.recordings.quality import reference_power
from fpsim.recordings.spectra import USABLE_BANDWIDTH
from fpsim.support.fft_sizes import smooth_size

SMALLEST = "0.25 s"

_HOPS_PER_SECOND = 86  # about 12 ms, as in MP3 and AAC
_SHORTEST_HOP = 16  # samples
_MOST_SLOTS = 2**17  # four times the largest default code

# The marked band is what small speakers and low bit rates keep.
_LOWEST_HZ = 200
_HIGHEST_HZ = 8000

# The edges of Zwicker's critical bands.
_CRITICAL_BAND_EDGES_HZ = (
    *(0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270),
    *(1480, 1720, 2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400),
)

_USUAL_SNR_DB = 45  # about what the search for a strength usually chooses
_MASKING_MARGIN_DB = 10  # how far every cell should lie under its masking threshold
# Ceilings over the watermark's mean power, from a flat mask to the threshold's own shape.
_CEILING_FACTORS = np.geomspace(1.5, 30_000, 32)
_SAMPLED_BLOCKS = 16  # of the carrier, on which a ceiling is tried

_POLARITY_EXCERPTS = 32
_POLARITY_EXCERPT_SECONDS = 0.25
# A channel's correlation with the loudest one, below which a plain mean would cancel the two.
_ANTIPHASE_CORRELATION = -0.5


def restore_carrier(host: Audio, style: Style, stored: dict[str, Any]) -> RecordingCarrier:
    """The carrier with a layout that a campaign stored."""
    if style == "perceptual":
        return _perceptual_carrier(host, v2.RecordingLayout(**stored))
    layout = v1.RecordingLayout(**stored)
    return RecordingCarrier(host.read, host.channels, layout, shaped=style == "shaped")


def new_carrier(host: Audio, style: Style, decibels: float | None = None) -> RecordingCarrier:
    """The carrier that suits a watermark of about that SNR, or a faint one if None."""
    plain = plain_layout(host)
    if style != "perceptual":
        return restore_carrier(host, style, asdict(plain))

    # The ceilings depend on the masking thresholds, and the scale depends on the ceilings.
    layout = v2.RecordingLayout(
        **asdict(plain),
        edges=_critical_band_edges(plain, host.rate),
        polarities=_polarities(host),
        ceilings=[],
        scale=1.0,
    )
    ceilings = _ceilings(host, _perceptual_carrier(host, layout), decibels or _USUAL_SNR_DB)
    layout = replace(layout, ceilings=ceilings)
    power = _perceptual_carrier(host, layout).power()
    layout = replace(layout, scale=1 / sqrt(power or 1))
    return _perceptual_carrier(host, layout)


def plain_layout(host: Audio) -> v1.RecordingLayout:
    """The MDCT's hop, the marked band and the number of slots, which every style shares."""
    hop = max(_SHORTEST_HOP, 2 ** round(log2(host.rate / _HOPS_PER_SECOND)))
    high = round(2 * hop * min(_HIGHEST_HZ / host.rate, USABLE_BANDWIDTH))
    low = min(round(2 * hop * _LOWEST_HZ / host.rate), high - 1)
    frames = max(host.length // hop - 1, 0)
    cells = frames * (high - low)
    cells_per_slot = max(1, ceil(cells / _MOST_SLOTS))
    return v1.RecordingLayout(
        hop=hop,
        frames=frames,
        low=low,
        high=high,
        slots=smooth_size(cells // cells_per_slot),
        level=sqrt(reference_power(host)),
    )


def require_detail(host: Audio) -> None:
    """Refuses a silent host."""
    require(
        any(block.any() for block in host.blocks()),
        "the host is too flat: it is silent, so no code fits; use a recording with sound",
    )


def _perceptual_carrier(host: Audio, layout: v2.RecordingLayout) -> PerceptualRecordingCarrier:
    return PerceptualRecordingCarrier(host.read, host.channels, layout)


def _critical_band_edges(layout: v1.RecordingLayout, rate: int) -> list[int]:
    """The edges as MDCT bins, from 0 to the top of the marked band."""
    edges = {round(2 * layout.hop * hertz / rate) for hertz in _CRITICAL_BAND_EDGES_HZ}
    lower_edges = sorted(edge for edge in edges if edge < layout.high)
    return [*lower_edges, layout.high]


def _polarities(host: Audio) -> list[int]:
    """Each channel's sign in the downmix, which is -1 if it is in antiphase with the loudest."""
    spans = evenly_spaced_spans(host, _POLARITY_EXCERPTS, _POLARITY_EXCERPT_SECONDS)
    samples = host.joined(spans).samples
    gram = np.einsum("ic,id->cd", samples, samples, dtype=float)
    energies = gram.diagonal()
    with_loudest = gram[energies.argmax()]
    in_antiphase = with_loudest < _ANTIPHASE_CORRELATION * np.sqrt(energies * energies.max())
    return np.where(in_antiphase, -1, 1).tolist()


def _ceilings(host: Audio, carrier: PerceptualRecordingCarrier, snr_db: float) -> list[float]:
    """The limit on the mask's power in each critical band.

    They are the lowest at which a watermark of that SNR stays `_MASKING_MARGIN_DB` under the
    masking threshold everywhere. So a loud watermark follows the threshold, and a faint one goes
    where codecs keep it best.
    """
    if not carrier.blocks:
        return [1.0] * len(carrier.shares)
    blocks = np.unique(np.linspace(0, carrier.blocks - 1, _SAMPLED_BLOCKS).astype(int))
    thresholds = np.vstack([carrier.thresholds(block) for block in blocks.tolist()])
    needed_power = carrier.layout.level**2 * 10 ** ((_MASKING_MARGIN_DB - snr_db) / 10)
    needed_power *= carrier.layout.hop / carrier.bins  # the marked bins hold all of the power
    weights = band_weights(host, carrier)
    mean_weight = weights @ carrier.shares
    for mean_ceiling in (needed_power or 1) * _CEILING_FACTORS:
        ceilings = (mean_ceiling * weights / mean_weight).tolist()
        band_powers = v2.under_ceiling(thresholds, ceilings) * carrier.shares
        if band_powers.sum(axis=1).mean() >= needed_power:
            break
    return ceilings
