"""From a weighted difference with the host to inner products."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from fpsim.embedding import Basis
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

_SHORT_CODE = 8  # a code is short if the slots outnumber its coordinates this many times


@dataclass(frozen=True, eq=False)
class View:
    """One weighting of the suspect.

    `slots` is the weighted difference. `respond` gives what it would be, without noise, if
    the suspect carried the given slots.
    """

    slots: np.ndarray
    respond: Callable[[np.ndarray], np.ndarray]


class Reading:
    """The gain, the noise and the inner products in one view. No codeword enters."""

    def __init__(self, view: View, basis: Basis, pilot: np.ndarray) -> None:
        self._view, self._basis = view, basis
        first = basis.embedding.pilots
        self._code, self._empty = slice(first, first + basis.n), slice(first + basis.n, None)
        self._expected = view.respond(pilot)
        self._pilot, self._energy = pilot, _dot(pilot, pilot)
        self._response = _dot(self._expected, pilot) / self._energy
        self._values = np.zeros(basis.n, np.float32)
        self._steps_left = 2 if basis.n * _SHORT_CODE <= len(pilot) else 0
        self._measure(view.slots)

    def _measure(self, slots: np.ndarray) -> None:
        found = _dot(slots, self._pilot) / self._energy
        self.gain = found / self._response if self._response > 0 else 0.0
        self._rest = self._basis.mixer.gather(slots - np.float32(self.gain) * self._expected)
        empties = self._rest[self._empty]
        self.deviation = sqrt(_dot(empties, empties) / len(empties))
        floor = 1e-6 * abs(self._response) * self._basis.amplitude  # float32 is no finer
        self.deviation = max(self.deviation, floor, 1e-30)
        self.score = found * sqrt(self._energy) / self.deviation

    @property
    def marked(self) -> bool:
        return self.score > PILOT_DEVIATIONS

    def observe(self, coverage: float, undone: list[str]) -> Observation:
        basis = self._basis
        response = self._response if self._response > 0 else 1.0
        scale = (self.gain if self.marked else 1.0) * basis.amplitude
        return Observation(
            values=((self._values + self._rest[self._code] / response) / scale).astype(np.float32),
            noise=self.deviation / response / scale,
            modulation=basis.modulation,
            noise_samples=len(self._rest[self._empty]),
            gain=self.gain,
            pilot_score=self.score,
            coverage=coverage,
            undone=tuple(undone),
        )

    def cancel_crosstalk(self) -> "Reading":
        """Uneven weights leak each coordinate into the others. Least-squares steps undo it."""
        pilots = np.zeros(self._code.start, np.float32)
        while self.marked and self._steps_left:
            before = dict(vars(self))
            self._values = self._values + self._rest[self._code] / self._response
            estimate = self._basis.mixer.spread(np.concatenate([pilots, self._values]))
            self._measure(self._view.slots - self._view.respond(estimate))
            self._steps_left -= 1
            if self.score < before["score"]:
                vars(self).update(before, _steps_left=0)
        return self


def best(readings: list[Reading]) -> Reading:
    """The reading in which the pilot stands out most, which has the least noise."""
    return max((reading.cancel_crosstalk() for reading in readings), key=lambda r: r.score)


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.einsum("i,i->", a, b, dtype=float))
