"""Resamples a suspect recording at the host's times. Both are mono, at one rate."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fpsim.recordings.audio import Audio
from fpsim.recordings.registration import describe as wording

# A Kaiser-windowed sinc, whose error stays under -65 dB up to 0.35 of the rate.
_TAPS, _PHASES, _KAISER = 16, 2048, 7.0


@cache
def _filters() -> np.ndarray:
    times = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (2 * times / _TAPS) ** 2, 0))) / np.i0(_KAISER)
    return (np.sinc(times) * window).astype(np.float32)


def sampled(audio: Audio, places: np.ndarray) -> np.ndarray:
    """A mono recording at rising, fractional places."""
    from fpsim.recordings.kernels import interpolate

    first = int(places[0]) - _TAPS
    near = np.ascontiguousarray(audio.read(first, int(places[-1]) + _TAPS)[:, 0])
    return interpolate(near, places - first, _filters())


@dataclass(frozen=True)
class Timing:
    """Host sample i is at `offset + stretch * i` in the suspect."""

    host: Audio
    offset: float = 0.0
    stretch: float = 1.0

    def overlap(self, suspect: Audio) -> tuple[int, int]:
        """The host's samples that the suspect covers."""
        first, last = (round((end - self.offset) / self.stretch) for end in (0, suspect.length))
        return max(first, 0), min(last, self.host.length)

    def read(self, suspect: Audio, start: int, stop: int) -> np.ndarray:
        """The suspect at the host's samples `start` to `stop`, as a vector."""
        if self.stretch == 1 and self.offset == round(self.offset):
            return suspect.read(start + round(self.offset), stop + round(self.offset))[:, 0]
        return sampled(suspect, self.offset + self.stretch * np.arange(start, stop))

    def pull(self, suspect: Audio) -> Audio:
        """The suspect on the host's time line, computed as it is read."""
        return replace(self.host, source=lambda a, b: self.read(suspect, a, b)[:, None])

    def describe(self) -> list[str]:
        return wording.of_timing(self.offset, self.stretch, self.host.rate)


@dataclass(frozen=True, eq=False)
class Course:
    """Some seconds of a suspect, frame by frame: a map that may bend, jump and repeat.

    Read at `places`, the suspect has the host's pitch. Frame k is two hops of that from hop k. It
    starts at the host's sample `starts[k]`, and `matches[k]` says how surely, from 0 to 1.
    """

    places: np.ndarray
    starts: np.ndarray
    matches: np.ndarray
    hop: int

    def pull(self, suspect: Audio) -> np.ndarray:
        """The frames' samples. They stay in the suspect's order, since the map may repeat."""
        return sampled(suspect, self.places)

    @property
    def theirs(self) -> np.ndarray:
        """The suspect's sample in the middle of each frame."""
        return self.places[self.hop :: self.hop][: len(self.starts)]

    @property
    def pitches(self) -> np.ndarray:
        """How much higher than the host each hop plays."""
        return self.hop / np.diff(self.places[:: self.hop])
