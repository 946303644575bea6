"""Stepwise regression, by which the joint decoder finds a few words that explain a forgery."""

from math import log, sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.tracing.fitting.least_squares import MIN_NOISE_VARIANCE
from fpsim.tracing.observation import Observation

# These are tuned. They decide whom the decoder proposes, and never affect the bound.
_COORDINATES_PER_USER = 4  # that a fitted user needs, or any set of words would fit
_PATIENCE = 4  # users who are added on trial, after the fit has stopped improving
_STAY_RATIO = 1.3  # times the statistic that adds a user, so that fewer innocents stay than enter
_COLLINEAR_SHARE = 1e-4  # of a word's energy; with less left, it is a blend of the chosen words


class StepwiseRegression:
    """Greedy least squares: forward selection of users, and then backward elimination.

    Forward selection, also called orthogonal least squares, adds whoever lowers the residual most.
    The direction of the mean codeword, which all users share, is first projected out of the words
    and the values. A *row* is an index into `users`.

    Args:
        code: The code that the copies carry.
        observation: What is to be explained.
        users: The users to choose from.
        max_users: The most that are fitted at once.
    """

    def __init__(
        self, code: Code, observation: Observation, users: np.ndarray, max_users: int
    ) -> None:
        mean_word = observation.modulation.mean(code.law()).astype(np.float32)
        # These factors give all values the same noise. No codeword enters them.
        self._whitening = np.sqrt(observation.precisions(observation.values - mean_word))
        mean_direction = mean_word * self._whitening
        mean_direction /= np.linalg.norm(mean_direction) or 1
        self._regressors = observation.modulation.modulate(code.words(users))
        self._regressors *= self._whitening
        self._regressors -= np.outer(self._regressors @ mean_direction, mean_direction)
        values = observation.values.astype(np.float32) * self._whitening
        self._values = values - (values @ mean_direction) * mean_direction
        self._values_read = int(np.count_nonzero(self._whitening))

        self._energies = np.einsum("ij,ij->i", self._regressors, self._regressors).astype(float)
        self._correlations = (self._regressors @ self._values).astype(float)
        self._total_energy = float(self._values @ self._values)
        self._gram_columns: dict[int, np.ndarray] = {}

        self._max_users = min(max_users, self._values_read // _COORDINATES_PER_USER)
        self._noise_variance = observation.noise**2 + MIN_NOISE_VARIANCE
        # The F statistic, in squared standard deviations, that the best of M innocents reaches.
        self._f_to_enter = 2 * log(2 * code.size)

    def run(self, without: int | None = None) -> tuple[list[int], np.ndarray]:
        """The chosen rows, and their residual times each value's precision.

        The row `without` is never chosen.
        """
        chosen, residual = self._eliminate_backward(self._select_forward(without))
        return chosen, residual * self._whitening

    def _select_forward(self, without: int | None) -> list[int]:
        """Adds one row after another, by Gram-Schmidt on inner products alone."""
        # These three describe what is orthogonal to the chosen words.
        correlations = self._correlations.copy()
        energies = self._energies.copy()
        residual_energy = self._total_energy
        if without is not None:
            energies[without] = 0

        # Entry [k, j] is the component of word j along the k-th orthonormal direction.
        components = np.empty((self._max_users, len(energies)))
        chosen: list[int] = []
        steps_without_gain = 0
        while len(chosen) < self._max_users and steps_without_gain < _PATIENCE:
            is_independent = energies > _COLLINEAR_SHARE * self._energies
            if not is_independent.any():
                break
            divisors = np.where(is_independent, energies, 1)
            reductions = np.where(is_independent, correlations**2 / divisors, -1)
            row = int(reductions.argmax())
            variance = self._residual_variance(residual_energy, len(chosen))
            if reductions[row] > self._f_to_enter * variance:
                steps_without_gain = 0
            else:
                steps_without_gain += 1

            norm = sqrt(energies[row])
            earlier = components[: len(chosen)]
            newest = (self._gram_column(row) - earlier[:, row] @ earlier) / norm
            components[len(chosen)] = newest
            correlations -= newest * correlations[row] / norm
            energies -= newest**2
            residual_energy -= reductions[row]
            chosen.append(row)
        return chosen

    def _eliminate_backward(self, chosen: list[int]) -> tuple[list[int], np.ndarray]:
        """Drops the least significant row, until every row that is left is significant."""
        while chosen:
            gram = np.array([self._gram_column(row)[chosen] for row in chosen])
            inverse_gram = np.linalg.inv(gram)
            correlations = self._correlations[chosen]
            weights = inverse_gram @ correlations
            residual_energy = self._total_energy - weights @ correlations
            variance = self._residual_variance(residual_energy, len(chosen))
            f_statistics = weights**2 / np.diag(inverse_gram) / variance
            if f_statistics.min() > self._f_to_enter * _STAY_RATIO:
                fitted = weights.astype(np.float32) @ self._regressors[chosen]
                return chosen, self._values - fitted
            del chosen[int(f_statistics.argmin())]
        return [], self._values

    def _residual_variance(self, residual_energy: float, fitted_users: int) -> float:
        """The residual's energy for each degree of freedom, and at least the noise's."""
        degrees_of_freedom = self._values_read - fitted_users
        return max(residual_energy / degrees_of_freedom, self._noise_variance)

    def _gram_column(self, row: int) -> np.ndarray:
        """Every word's inner product with this one. It is kept for the runs that follow."""
        if row not in self._gram_columns:
            self._gram_columns[row] = (self._regressors @ self._regressors[row]).astype(float)
        return self._gram_columns[row]
