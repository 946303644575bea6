"""From a weighted difference with the host to inner products. No codeword enters."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from fpsim.embedding import Basis
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

TINY = 1e-30  # added to a divisor that may be 0
_FLOAT32_ERROR = 1e-6  # of an amplitude: no noise is known more finely
_CROSSTALK_STEPS = 2
_FEW = 8  # fitting more than one coordinate in 8 may not converge
_STANDS_OUT = 3.5  # noise deviations, which one empty coordinate in 2,000 passes
_KEPT_EMPTIES = 8192  # which measure a noise to within 1%
_WORTH_A_STEP = 0.05  # crosstalk's share of the noise power


@dataclass(frozen=True, eq=False)
class WeightedResidual:
    """One weighting of the suspect.

    `slots` is the weighted difference, as one float32 for each of the carrier's slots. `respond`
    gives what it would be, without noise, if the suspect carried the given slots.
    """

    slots: np.ndarray
    respond: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class CorrelatorOutput:
    """The gain, the noise and the inner products in one view."""

    view: WeightedResidual
    basis: Basis
    values: np.ndarray  # (n,): the inner products, on the scale of the slots as embedded
    noise: float  # their deviation
    deviation: float  # the same on the view's own scale
    empties: np.ndarray  # the coordinates that measured it, on the scale of `values`
    gain: float  # the share of the pilot that survived
    score: float  # the gain over its standard error
    sensitivity: float  # the score that a gain of 1 would have
    leak: float  # the power that a signal leaks into other coordinates, over what it keeps

    @property
    def marked(self) -> bool:
        return self.score > PILOT_DEVIATIONS

    def observe(self, coverage: float, undone: list[str], host_found: bool = True) -> Observation:
        """The pilot shows the host too, where registration was unsure of it."""
        host_found = host_found or self.marked
        scale = (self.gain if self.marked else 1.0) * self.basis.amplitude
        return Observation(
            values=(self.values / scale).astype(np.float32),
            noise=self.noise / scale,
            modulation=self.basis.modulation,
            noise_samples=len(self.empties),
            empties=self.empties[:_KEPT_EMPTIES] / np.float32(scale),
            gain=self.gain if self.marked else 0.0,
            pilot_score=self.score,
            coverage=coverage if host_found else 0.0,
            undone=tuple(undone) if host_found else (),
            host_found=host_found,
            sensitivity=self.sensitivity,
            compared=coverage,
        )

    def without_crosstalk(self) -> "CorrelatorOutput":
        """Uneven weights leak each coordinate into the others. Least-squares steps undo it."""
        reading, fitted = self, np.zeros_like(self.values)
        for _ in range(_CROSSTALK_STEPS if self.marked else 0):
            before, fitted = fitted, reading._to_fit()
            crosstalk = self.leak * dot(fitted - before, fitted - before) / len(self.view.slots)
            if crosstalk < _WORTH_A_STEP * reading.noise**2:
                break
            stepped = correlate(self.view, self.basis, fitted)
            if stepped.score < reading.score:
                break
            reading = stepped
        return reading

    def _to_fit(self) -> np.ndarray:
        """All values of a short, dense code. Else those above the noise, and 0 for the rest."""
        sizes, most = np.abs(self.values), len(self.view.slots) // _FEW
        if len(sizes) <= most and self.basis.modulation.width == 1:
            return self.values
        least = np.partition(sizes, -most)[-most] if most < len(sizes) else 0
        return self.values * (sizes > max(least, _STANDS_OUT * self.noise))


def correlate(
    view: WeightedResidual, basis: Basis, fitted: np.ndarray | None = None
) -> CorrelatorOutput:
    """Finds the gain from the pilot, and the noise from the empty coordinates.

    `fitted` is an earlier estimate of the inner products, whose crosstalk is taken out.
    """
    first, slots, pilot = basis.embedding.pilots, view.slots, basis.pilot
    if fitted is not None:
        slots = slots - view.respond(basis.mixer.spread(np.pad(fitted, (first, 0))))

    expected, energy = view.respond(pilot), dot(pilot, pilot)
    response, found = dot(expected, pilot) / energy, dot(slots, pilot) / energy
    gain = found / response if response > 0 else 0.0
    sensitivity, response = max(response, 0), response if response > 0 else 1.0
    leak = max(dot(expected, expected) / energy / response**2 - 1, 0)

    rest = basis.mixer.gather(slots - np.float32(gain) * expected)
    empties = rest[first + basis.n :]
    deviation = sqrt(dot(empties, empties) / len(empties))
    # A blank suspect responds to nothing, and its values would overflow.
    response = max(response, _FLOAT32_ERROR * deviation / basis.amplitude)
    values = rest[first : first + basis.n] / response
    if fitted is not None:
        values += fitted
        # Fitted values end up noisier than empty ones, by about this.
        deviation *= 1 + 2 * leak * int(np.count_nonzero(fitted)) / len(pilot)
    deviation = max(deviation, _FLOAT32_ERROR * response * basis.amplitude)
    return CorrelatorOutput(
        view=view,
        basis=basis,
        values=values,
        noise=deviation / response,
        deviation=deviation,
        empties=empties / np.float32(response),
        gain=gain,
        score=found * sqrt(energy) / deviation,
        sensitivity=sensitivity * sqrt(energy) / deviation,
        leak=leak,
    )


def best_output(readings: list[CorrelatorOutput]) -> CorrelatorOutput:
    """The reading in which the pilot stands out most, which has the least noise."""
    return max(readings, key=lambda reading: reading.score)


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two vectors of float32, summed in double precision."""
    return float(np.einsum("i,i->", a, b, dtype=float))


def combine_outputs(readings: list[CorrelatorOutput]) -> CorrelatorOutput:
    """Several parts of a suspect as one. Each brings as much noise, so none drowns another."""
    if len(readings) == 1:
        return readings[0]
    parts = [(np.float32(1 / reading.deviation), reading.view) for reading in readings]
    view = WeightedResidual(
        slots=np.sum([weight * part.slots for weight, part in parts], axis=0),
        respond=lambda slots: np.sum(
            [weight * part.respond(slots) for weight, part in parts], axis=0
        ),
    )
    return correlate(view, readings[0].basis).without_crosstalk()
