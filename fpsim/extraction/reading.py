"""From a weighted difference with the host to inner products."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from fpsim.embedding import Basis
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

_FEW = 8  # fitting more than one coordinate in 8 may not converge
_STANDS_OUT = 3.5  # noise deviations
_WORTH_A_STEP = 0.05  # crosstalk's share of the noise power


@dataclass(frozen=True, eq=False)
class View:
    """One weighting of the suspect.

    `slots` is the weighted difference. `respond` gives what it would be, without noise, if
    the suspect carried the given slots.
    """

    slots: np.ndarray
    respond: Callable[[np.ndarray], np.ndarray]


class Reading:
    """The gain, the noise and the inner products in one view. No codeword enters.

    `fitted` is an earlier estimate of the inner products, whose crosstalk is taken out.
    """

    def __init__(
        self, view: View, basis: Basis, pilot: np.ndarray, fitted: np.ndarray | None = None
    ) -> None:
        self._view, self._basis, self._pilot = view, basis, pilot
        first, slots = basis.embedding.pilots, view.slots
        if fitted is not None:
            slots = slots - view.respond(basis.mixer.spread(np.pad(fitted, (first, 0))))
        expected, energy = view.respond(pilot), _dot(pilot, pilot)
        response, found = _dot(expected, pilot) / energy, _dot(slots, pilot) / energy
        self.gain = found / response if response > 0 else 0.0
        response = response if response > 0 else 1.0
        rest = basis.mixer.gather(slots - np.float32(self.gain) * expected)
        self._values = rest[first : first + basis.n] / response + (0 if fitted is None else fitted)

        # The power that a signal leaks into other coordinates, over the power that it keeps.
        self._leak = max(_dot(expected, expected) / energy / response**2 - 1, 0)
        empties = rest[first + basis.n :]
        deviation = sqrt(_dot(empties, empties) / len(empties))
        if fitted is not None:  # fitted values end up noisier than empty ones, by about this
            deviation *= 1 + 2 * self._leak * int(np.count_nonzero(fitted)) / len(pilot)
        self.deviation = max(deviation, 1e-6 * response * basis.amplitude)  # float32 is no finer
        self.score = found * sqrt(energy) / self.deviation
        self._noise, self._empties = self.deviation / response, len(empties)

    @property
    def marked(self) -> bool:
        return self.score > PILOT_DEVIATIONS

    def observe(self, coverage: float, undone: list[str]) -> Observation:
        scale = (self.gain if self.marked else 1.0) * self._basis.amplitude
        return Observation(
            values=(self._values / scale).astype(np.float32),
            noise=self._noise / scale,
            modulation=self._basis.modulation,
            noise_samples=self._empties,
            gain=self.gain,
            pilot_score=self.score,
            coverage=coverage,
            undone=tuple(undone),
        )

    def without_crosstalk(self) -> "Reading":
        """Uneven weights leak each coordinate into the others. Least-squares steps undo it."""
        reading, fitted = self, np.zeros_like(self._values)
        for _ in range(2 if self.marked else 0):
            before, fitted = fitted, reading._to_fit()
            crosstalk = self._leak * _dot(fitted - before, fitted - before) / len(self._pilot)
            if crosstalk < _WORTH_A_STEP * reading._noise**2:
                break
            stepped = Reading(self._view, self._basis, self._pilot, fitted)
            if stepped.score < reading.score:
                break
            reading = stepped
        return reading

    def _to_fit(self) -> np.ndarray:
        """All values of a short, dense code. Else those above the noise, and 0 for the rest."""
        sizes, most = np.abs(self._values), len(self._pilot) // _FEW
        if len(sizes) <= most and self._basis.modulation.width == 1:
            return self._values
        least = np.partition(sizes, -most)[-most] if most < len(sizes) else 0
        return self._values * (sizes > max(least, _STANDS_OUT * self._noise))


def best(readings: list[Reading]) -> Reading:
    """The reading in which the pilot stands out most, which has the least noise."""
    return max(readings, key=lambda reading: reading.score)


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.einsum("i,i->", a, b, dtype=float))
