"""The correlation receiver: from a weighted residual to inner products with the basis signals.

The pilot coordinates, which every copy has, measure the channel's gain. The empty coordinates,
which no copy has, measure its noise. No codeword enters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from fpsim.embedding import Basis
from fpsim.extraction.segments import SegmentSums
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

TINY = 1e-30  # added to a divisor that may be 0
_FLOAT32_ERROR = 1e-6  # of an amplitude: no noise is known more finely
_CANCELLATION_STEPS = 2
_SLOTS_PER_CANCELLED = 8  # cancelling more than one coordinate in 8 may not converge
_SIGNIFICANT_DEVIATIONS = 3.5  # of the noise, which one empty coordinate in 2,000 passes
_KEPT_EMPTIES = 8192  # which measure a noise to within 1%
_LEAST_CROSSTALK = 0.05  # of the noise power: less is not worth a step


@dataclass(frozen=True, eq=False)
class WeightedResidual:
    """The suspect minus the predicted host, after one choice of weights.

    Attributes:
        slots: The residual in the embedding domain, as one float32 for each of the carrier's slots.
        respond: The channel's linear model. It gives what `slots` would be, without noise, if the
            suspect carried the given slots.
        segment_sums: The same residual segment by segment, if the host is marked in variants.
    """

    slots: np.ndarray
    respond: Callable[[np.ndarray], np.ndarray]
    segment_sums: SegmentSums | None = None


@dataclass(frozen=True, eq=False)
class CorrelatorOutput:
    """The inner products of one weighted residual, with the gain and the noise measured in it.

    Attributes:
        residual: The residual that was correlated.
        basis: The signals that it was correlated with.
        values: The n inner products with the code's signals, on the scale of the embedded slots.
        noise: The standard deviation of each of those.
        deviation: The same on the residual's own scale.
        empties: The empty coordinates that measured it, on the scale of `values`.
        gain: The share of the pilot that survived.
        pilot_score: That gain over its standard error.
        sensitivity: The score that a gain of 1 would have.
        crosstalk: The power that a signal leaks into others, over the power it keeps.
    """

    residual: WeightedResidual
    basis: Basis
    values: np.ndarray
    noise: float
    deviation: float
    empties: np.ndarray
    gain: float
    pilot_score: float
    sensitivity: float
    crosstalk: float

    @property
    def marked(self) -> bool:
        """Whether the pilot is detected."""
        return self.pilot_score > PILOT_DEVIATIONS

    def to_observation(
        self, coverage: float, undone: list[str], host_found: bool = True
    ) -> Observation:
        """The output as a tracer gets it, scaled so that a symbol that is on gives 1.

        Args:
            coverage: The share of the host that was compared with the suspect.
            undone: The edits that registration reversed, in words.
            host_found: Whether registration recognised the host. A detected pilot shows it too.
        """
        host_found = host_found or self.marked
        gain = self.gain if self.marked else 1.0
        scale = gain * self.basis.amplitude
        observation = Observation(
            values=(self.values / scale).astype(np.float32),
            noise=self.noise / scale,
            modulation=self.basis.modulation,
            noise_samples=len(self.empties),
            empties=self.empties[:_KEPT_EMPTIES] / np.float32(scale),
            gain=self.gain if self.marked else 0.0,
            pilot_score=self.pilot_score,
            coverage=coverage if host_found else 0.0,
            undone=tuple(undone) if host_found else (),
            host_found=host_found,
            sensitivity=self.sensitivity,
            compared=coverage,
        )
        segment_sums = self.residual.segment_sums
        return segment_sums.restate(observation) if segment_sums else observation

    def without_crosstalk(self) -> "CorrelatorOutput":
        """The output after parallel interference cancellation.

        Uneven weights make the basis signals overlap, so each coordinate leaks into the others.
        Each step subtracts the channel's response to the estimated coordinates, and correlates
        again. That approaches the least-squares solution.
        """
        if not self.marked:
            return self
        output = self
        cancelled = np.zeros_like(self.values)
        for _ in range(_CANCELLATION_STEPS):
            estimate = output._significant_values()
            change = estimate - cancelled
            crosstalk_power = self.crosstalk * dot(change, change) / len(self.residual.slots)
            if crosstalk_power < _LEAST_CROSSTALK * output.noise**2:
                break
            improved = correlate(self.residual, self.basis, estimate)
            if improved.pilot_score < output.pilot_score:
                break
            output = improved
            cancelled = estimate
        return output

    def _significant_values(self) -> np.ndarray:
        """All values of a short, dense code. Otherwise those above the noise, and else 0."""
        magnitudes = np.abs(self.values)
        most = len(self.residual.slots) // _SLOTS_PER_CANCELLED
        if len(magnitudes) <= most and self.basis.modulation.width == 1:
            return self.values
        floor = np.partition(magnitudes, -most)[-most] if most < len(magnitudes) else 0
        significant = magnitudes > max(floor, _SIGNIFICANT_DEVIATIONS * self.noise)
        return self.values * significant


def correlate(
    residual: WeightedResidual, basis: Basis, cancelled: np.ndarray | None = None
) -> CorrelatorOutput:
    """Correlates a residual with every basis signal, and measures the gain and the noise.

    `cancelled` is an earlier estimate of the n inner products, whose crosstalk is taken out.
    """
    pilots = basis.embedding.pilots
    slots = residual.slots
    if cancelled is not None:
        cancelled_slots = basis.mixer.spread(np.pad(cancelled, (pilots, 0)))
        slots = slots - residual.respond(cancelled_slots)

    # `response` is how much of an intact pilot the weights pass, and `found` how much is there.
    pilot = basis.pilot
    pilot_energy = dot(pilot, pilot)
    expected = residual.respond(pilot)
    pilot_response = dot(expected, pilot) / pilot_energy
    found = dot(slots, pilot) / pilot_energy
    gain = found / pilot_response if pilot_response > 0 else 0.0
    response = pilot_response if pilot_response > 0 else 1.0
    crosstalk = max(dot(expected, expected) / pilot_energy / response**2 - 1, 0)

    # The coordinates come in the order pilots, code, empties.
    coordinates = basis.mixer.gather(slots - np.float32(gain) * expected)
    empties = coordinates[pilots + basis.n :]
    deviation = sqrt(dot(empties, empties) / len(empties))
    # A blank suspect responds to nothing, and its values would overflow.
    response = max(response, _FLOAT32_ERROR * deviation / basis.amplitude)
    values = coordinates[pilots : pilots + basis.n] / response
    if cancelled is not None:
        values += cancelled
        # Cancelled coordinates end up noisier than empty ones, by about this.
        deviation *= 1 + 2 * crosstalk * int(np.count_nonzero(cancelled)) / len(pilot)
    deviation = max(deviation, _FLOAT32_ERROR * response * basis.amplitude)
    return CorrelatorOutput(
        residual=residual,
        basis=basis,
        values=values,
        noise=deviation / response,
        deviation=deviation,
        empties=empties / np.float32(response),
        gain=gain,
        pilot_score=found * sqrt(pilot_energy) / deviation,
        sensitivity=max(pilot_response, 0) * sqrt(pilot_energy) / deviation,
        crosstalk=crosstalk,
    )


def best_output(outputs: list[CorrelatorOutput]) -> CorrelatorOutput:
    """The output with the highest pilot score, which has the least noise for its signal."""
    return max(outputs, key=lambda output: output.pilot_score)


def combine_outputs(outputs: list[CorrelatorOutput]) -> CorrelatorOutput:
    """Several parts of a suspect as one. Each is scaled to equal noise, so none drowns another."""
    if len(outputs) == 1:
        return outputs[0]
    parts = [(np.float32(1 / output.deviation), output.residual) for output in outputs]

    def respond(slots: np.ndarray) -> np.ndarray:
        return np.sum([weight * part.respond(slots) for weight, part in parts], axis=0)

    summed = np.sum([weight * part.slots for weight, part in parts], axis=0)
    combined = correlate(WeightedResidual(summed, respond), outputs[0].basis)
    return combined.without_crosstalk()


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two vectors of float32, summed in double precision."""
    return float(np.einsum("i,i->", a, b, dtype=float))
