"""Fits named users' signed weights to an observation, and judges what is left."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.support.threads import serial_algebra
from fpsim.tracing.accusation import Accused
from fpsim.tracing.observation import Observation


class Fit:
    """Least squares of the inner products on some users' coefficients.

    With `others`, the mean codeword joins them and stands for colluders not yet named.
    """

    @serial_algebra()
    def __init__(self, code: Code, seen: Observation, users: list[int], others: bool) -> None:
        self.seen, self.users = seen, users
        rows = seen.modulation.modulate(code.words(np.array(users + [0] * others, np.int64)))
        if others:
            rows[-1] = seen.modulation.mean(code.law())
        values = seen.values.astype(np.float32)
        inverse = np.linalg.pinv((rows @ rows.T).astype(float), rcond=1e-6, hermitian=True)
        solution = inverse @ (rows @ values)
        self.residual = values - solution.astype(np.float32) @ rows
        freedom = len(values) - len(rows)
        self._freedom = max(freedom, 1)
        self._variance = float(self.residual @ self.residual) / self._freedom
        covariance = inverse[: len(users), : len(users)] * max(self._variance, seen.noise**2)
        self.weights = solution[: len(users)]
        self.errors = np.sqrt(np.abs(np.diag(covariance)))
        self._sum_variance = abs(float(covariance.sum()))
        self._sum_error = sqrt(self._sum_variance + seen.gain_error**2)
        if not others:  # an all-zero word shows only as the weight that the rest lack
            blank = ~rows.any(axis=1)
            self.weights[blank], self.errors[blank] = 1 - self.weights.sum(), self._sum_error

    def accused(self, everyone: bool, bounds: Sequence[float | None] = ()) -> tuple[Accused, ...]:
        """The users. Their errors include the pilot's gain, which scales every weight alike.

        The weights of `everyone` add up to 1, so a larger miss than noise explains counts too.
        """
        miss = (1 - self.weights.sum()) ** 2 - self._sum_variance if everyone else 0.0
        errors = np.hypot(self.errors, self.weights * sqrt(max(miss, self.seen.gain_error**2)))
        bounds = bounds or [None] * len(self.users)
        rows = zip(self.users, self.weights.tolist(), errors.tolist(), bounds, strict=True)
        return tuple(Accused(*row) for row in rows)

    def explains_all(self) -> bool:
        return not (self.leaves_signal() or self.leaves_weight())

    def leaves_signal(self) -> bool:
        """Whether the residual is louder than the empty coordinates allow."""
        doubt = sqrt(2 / self._freedom + 2 / self.seen.noise_samples)
        ratio = self._variance / (self.seen.noise**2 + 1e-10)
        return ratio ** (1 / 3) > 1.03 + 5 * doubt / 3  # the cube root of a chi-square is normal

    def leaves_weight(self) -> bool:
        """Whether the weights fail to add up to the pilot's gain of 1."""
        return self.seen.marked and abs(1 - self.weights.sum()) > 0.15 + 4 * self._sum_error
