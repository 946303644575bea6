"""Reads a suspect that lies on one straight line with the host, a block of cells at a time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY
from fpsim.recordings.audio import Audio
from fpsim.recordings.carrier import RecordingCarrier
from fpsim.recordings.detection.accumulator import Tally
from fpsim.recordings.detection.equaliser import Equaliser

_WEIGHTINGS = 3
TILE = (3, 9)  # frames and bins over which noise is measured: about one of a codec's bands
_GAIN_FRAMES = 15  # over which a fade is measured: about 0.2 s
_STRANGE_SOUND = 0.05  # of the difference's power joins the host's, so that silence has no gain
_MOST_GAIN = 10
_FAINTEST_REACH = 1e-4  # squared: cells that the mark reaches 40 dB under its mean are not boosted
# No tile counts as quieter than this share of its pilot's power, plus this of the mean pilot's.
_QUIETEST_SHARE, _QUIETEST = 0.02, 1e-4


@dataclass(frozen=True, eq=False)
class _Weighting:
    """Arrays of frames x bins. `reach` is the factor on each cell's mark."""

    difference: np.ndarray
    weight: np.ndarray
    reach: np.ndarray


def read_cells(
    pulled: Audio,
    host: Audio,
    span: tuple[int, int],
    equaliser: Equaliser,
    carrier: RecordingCarrier,
    basis: Basis,
) -> tuple[list[Tally], np.ndarray]:
    """A tally for each weighting, and for each frame the share of cells with the host's sign.

    That share is 1 outside `span`, and where the suspect is silent.
    """
    hop, pair = carrier.layout.hop, (equaliser.on_suspect(pulled), equaliser.on_host(host))
    tallies = [Tally(carrier, basis) for _ in range(_WEIGHTINGS)]
    pilot = float(np.mean((basis.pilot * carrier.slot_scale) ** 2))
    agreement = np.ones(carrier.layout.frames)
    for block in range(carrier.blocks):
        first, last = carrier.frame_range(block)
        starts = np.arange(first, last)[:, None] * hop
        if not (inside := (starts >= span[0]) & (starts + 2 * hop <= span[1])).any():
            continue
        y, x = (carrier.analyse(a.read(first * hop, (last + 1) * hop)[:, 0]) for a in pair)
        agreement[first:last] -= ((y * x < 0) | ((x == 0) & (y != 0))).mean(axis=1) * inside[:, 0]
        _, signs = carrier.cells(block, basis.key)
        reach = carrier.mask(block).mean(axis=0) * equaliser.gains * inside * np.ones_like(y)
        for tally, way in zip(tallies, _weightings(y, x, reach, pilot), strict=True):
            tally.add(first, way.weight * way.difference * signs, way.weight * way.reach)
    return tallies, agreement


def _weightings(y: np.ndarray, x: np.ndarray, reach: np.ndarray, pilot: float) -> list[_Weighting]:
    """For no noise, for even noise, and for noise that varies. `y` is the suspect, `x` the host.

    `pilot` is the mean power of its cells.
    """
    difference = y - x

    def over_time(values: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(values.sum(axis=1, dtype=float), _GAIN_FRAMES)[:, None]

    # A fade or a muted stretch changes the gain from frame to frame.
    drift = over_time(difference * x) / (over_time(x * x + _STRANGE_SOUND * difference**2) + TINY)
    faded, levelled = reach * np.clip(1 + drift, 0, _MOST_GAIN), difference - drift * x
    # The pilot stays in: weights that favour cells where it fits would find it in any file.
    error = ndimage.uniform_filter(levelled**2, TILE)
    floor = _QUIETEST_SHARE * faded**2 * pilot + _QUIETEST * pilot
    return [
        _Weighting(difference, weight=reach / (reach**2 + _FAINTEST_REACH), reach=reach),
        _Weighting(difference, weight=reach, reach=reach),
        _Weighting(levelled, weight=faded / (np.maximum(error, 0) + floor), reach=faded),
    ]
