"""Notes which stretches of the host a suspect shows, and keeps the evidence of each one apart."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.correlator import TINY
from fpsim.tracing.observation import Stretch
from fpsim.videos.carrier import VideoCarrier

_CUT_SECONDS = 0.5  # by which the host's time must leave the suspect's, to start another stretch
_STORED_TYPE = np.dtype(np.float16)


class ShownFrame(NamedTuple):
    """When a frame starts and ends in the host, and when the suspect shows it, in seconds."""

    start: float
    end: float
    at: float


class _StoredPattern(NamedTuple):
    number: int
    position: int  # of its coefficients in the temporary file, in bytes
    deviation: float  # by which they were divided
    gain: float  # what a coefficient would be if its slot were 1


@dataclass
class _GrowingStretch:
    """A `Stretch` while frames are added. `delay` is `at` minus `start` of its latest frame."""

    start: float
    end: float
    at: float
    delay: float
    patterns: list[_StoredPattern] = field(default_factory=list)


class StretchRecorder:
    """Groups frames into stretches without a cut, and stores each pattern's DCT coefficients.

    Those go to a temporary file, so that a long film needs no more memory than a short one. They
    are correlated with the words of the accused once the trace has named them.

    Args:
        carrier: The host's carrier.
        basis: The signals that the copies were marked with.
        host_times: The start of each of the host's frames and the end of the last, in seconds.
    """

    def __init__(self, carrier: VideoCarrier, basis: Basis, host_times: np.ndarray) -> None:
        self._layout = carrier.layout
        self._basis = basis
        self._host_times = host_times
        self._stretches: list[_GrowingStretch] = []
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def frame_times(self, host_number: int, at: float) -> ShownFrame:
        """The times of that frame of the host, which the suspect shows at its second `at`."""
        start, end = self._host_times.take([host_number, host_number + 1], mode="clip").tolist()
        return ShownFrame(start, end, at)

    def is_cut_before(self, frame: ShownFrame) -> bool:
        """Whether the frame does not continue the latest stretch."""
        if not self._stretches:
            return True
        latest = self._stretches[-1]
        change_of_delay = abs(frame.at - frame.start - latest.delay)
        jumps = change_of_delay > _CUT_SECONDS + frame.end - frame.start
        leaves_a_gap = frame.start > latest.end + _CUT_SECONDS
        return jumps or leaves_a_gap

    def begin_stretch(self, frame: ShownFrame) -> None:
        delay = frame.at - frame.start
        self._stretches.append(_GrowingStretch(frame.start, frame.end, frame.at, delay))

    def extend_stretch(self, frame: ShownFrame) -> None:
        latest = self._stretches[-1]
        latest.start = min(latest.start, frame.start)
        latest.end = max(latest.end, frame.end)
        latest.delay = frame.at - frame.start

    def store_pattern(self, number: int, coefficients: np.ndarray, gain: float) -> None:
        """Adds a pattern to the latest stretch, scaled to a standard deviation of 1."""
        deviation = float(coefficients.std()) + TINY
        position = self._file.seek(0, os.SEEK_END)
        self._stretches[-1].patterns.append(_StoredPattern(number, position, deviation, gain))
        self._file.write((coefficients / deviation).astype(_STORED_TYPE).tobytes())

    def patterns(self) -> Iterator[tuple[int, np.ndarray, float]]:
        """What `store_pattern` was given, for every pattern."""
        for stretch in self._stretches:
            for pattern in stretch.patterns:
                yield pattern.number, self._read(pattern) * pattern.deviation, pattern.gain

    def _read(self, pattern: _StoredPattern) -> np.ndarray:
        self._file.seek(pattern.position)
        stored = self._file.read(_STORED_TYPE.itemsize * self._layout.slots)
        return np.frombuffer(stored, _STORED_TYPE).astype(np.float32)

    def stretches(self) -> tuple[Stretch, ...]:
        """All stretches, in the suspect's order."""
        in_order = sorted(self._stretches, key=lambda stretch: stretch.at)
        return tuple(self._finish(stretch) for stretch in in_order)

    def _finish(self, stretch: _GrowingStretch) -> Stretch:
        """One pattern gives way to the next in the middle of their cross-fade."""
        if self._basis.embedding.segment_starts is not None:  # its words differ by the segment
            return Stretch(stretch.start, stretch.end, stretch.at)
        patterns = sorted(stretch.patterns)
        boundaries = []
        for pattern in patterns[1:]:
            first_frame = max(pattern.number * self._layout.hold - self._layout.fade // 2, 0)
            seconds = float(self._host_times.take(first_frame, mode="clip"))
            boundaries.append(min(max(seconds, stretch.start), stretch.end))
        scores = partial(self._scores, patterns)
        return Stretch(stretch.start, stretch.end, stretch.at, scores, tuple(boundaries))

    def _scores(self, patterns: list[_StoredPattern], words: np.ndarray) -> np.ndarray:
        """The correlation of each pattern with each word's mark, as patterns x words.

        `words` are modulated codewords, one a row. A score is in standard deviations.
        """
        groups = self._layout.turns
        slots = self._layout.slots
        without_pilot = np.pad(words, [(0, 0), (self._basis.embedding.pilots, 0)])
        marks = np.array([self._basis.mixer.spread(word) for word in without_pilot])
        marks = marks.reshape(len(words), groups, slots)
        marks /= np.linalg.norm(marks, axis=2, keepdims=True)
        return np.array([marks[:, one.number % groups] @ self._read(one) for one in patterns])
