"""Inner products from a suspect recording, a block at a time."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from fpsim.embedding import Basis
from fpsim.embedding.audio_carrier import AudioCarrier
from fpsim.extraction.audio_timing import Timing, timings
from fpsim.extraction.audio_tone import Equaliser
from fpsim.extraction.reading import Reading, View, best
from fpsim.hosts import Audio
from fpsim.tracing import Observation

_TILE = (7, 15)  # frames and bins over which noise is measured
_GAIN_FRAMES = 15


class AudioExtraction:
    """Reads a recording in several ways, and keeps the one with the least measured noise."""

    def __init__(self, host: Audio, basis: Basis) -> None:
        assert isinstance(basis.embedding.carrier, AudioCarrier)
        self._basis, self._carrier = basis, basis.embedding.carrier
        self._pilot = basis.slots()
        self._host = host.downmix()
        self._reference = self._host.with_source(self._with_pilot)

    def _with_pilot(self, start: int, stop: int) -> np.ndarray:
        pilot = self._carrier.signal(self._pilot, self._basis.key, start, stop)
        return self._host.read(start, stop) + pilot.mean(axis=0)[:, None]

    def observe(self, suspect: Audio) -> Observation:
        rate = self._host.rate
        mono = suspect.downmix().resampled(rate)
        notes = [f"resampled to {suspect.rate} Hz"] if suspect.rate != rate else []
        first = None
        for timing in timings(mono, self._reference):
            seen = self._observe_at(mono, timing, notes)
            if seen.marked:  # the pilot tells the true place from a repeat of the music
                return seen
            first = first or seen
        assert first is not None
        return replace(first, undone=())

    def _observe_at(self, suspect: Audio, timing: Timing, notes: list[str]) -> Observation:
        carrier, hop = self._carrier, self._carrier.layout.hop
        span = timing.overlap(suspect, self._host)
        theirs, ours = partial(timing.read, suspect), partial(Timing().read, self._host)
        equaliser = Equaliser(theirs, partial(Timing().read, self._reference), span, carrier.layout)
        sums, responses = np.zeros((2, 3, carrier.slots))
        pilot = self._pilot * carrier.slot_scale
        for block in range(carrier.blocks):
            first, last = carrier.frame_range(block)
            starts = np.arange(first, last)[:, None] * hop
            if not (inside := (starts >= span[0]) & (starts + 2 * hop <= span[1])).any():
                continue
            y = carrier.analyse(equaliser.suspect(theirs, first * hop, (last + 1) * hop))
            x = carrier.analyse(equaliser.host(ours, first * hop, (last + 1) * hop))
            places, signs = carrier.cells(block, self._basis.key)
            reach = carrier.mask(block).mean(axis=0) * equaliser.gains * inside * np.ones_like(y)
            for index, (difference, weight, passed) in enumerate(
                _weightings(y, x, reach, pilot[places] * signs)
            ):
                sums[index] += np.bincount(
                    places.ravel(), (weight * difference * signs).ravel(), carrier.slots
                )
                responses[index] += np.bincount(
                    places.ravel(), (weight * passed).ravel(), carrier.slots
                )
        readings = [self._read(*pair) for pair in zip(sums, responses, strict=True)]
        notes = notes + timing.describe(self._host.rate)
        if equaliser.audible:
            notes.append("equalised or filtered")
        elif abs(equaliser.gain - 1) > 0.06:
            notes.append(f"gain times {equaliser.gain:.2f}")
        return best(readings).observe(max(span[1] - span[0], 0) / self._host.length, notes)

    def _read(self, sums: np.ndarray, responses: np.ndarray) -> Reading:
        scale = self._carrier.slot_scale
        size = float(np.mean(responses * scale**2)) or 1.0
        passed = (responses * scale**2 / size).astype(np.float32)
        view = View((sums * scale / size).astype(np.float32), lambda slots: passed * slots)
        return Reading(view, self._basis, self._pilot).without_crosstalk()


def _weightings(
    y: np.ndarray, x: np.ndarray, reach: np.ndarray, pilot: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """(difference, weight, reach) for no noise, for even noise, and for noise that varies."""
    difference = y - x

    def over_time(values: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(values.sum(axis=1, dtype=float), _GAIN_FRAMES)[:, None]

    # A fade or a muted stretch changes the gain from frame to frame.
    drift = over_time(difference * x) / (over_time(x * x + 0.05 * difference**2) + 1e-30)
    faded, levelled = reach * np.clip(1 + drift, 0, 10), difference - drift * x
    error = ndimage.uniform_filter((levelled - faded * pilot) ** 2, _TILE)
    floor = 0.02 * (faded * pilot.std()) ** 2 + 1e-4 * np.mean(pilot**2)
    return [
        (difference, reach / (reach**2 + 1e-4), reach),
        (difference, reach, reach),
        (levelled, faded / (np.maximum(error, 0) + floor), faded),
    ]
