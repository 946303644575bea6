"""Some users' coefficients as the rows of a matrix, with the products that a fit needs."""

import numpy as np

from fpsim.modulation import Modulation


class DenseRegressors:
    """The rows, held as users x coordinates."""

    def __init__(self, modulation: Modulation, words: np.ndarray) -> None:
        self._rows = modulation.modulate(words)

    def gram(self, precisions: np.ndarray | None) -> np.ndarray:
        """Each row's inner product with each other, with those weights on the coordinates."""
        weighted = self._rows if precisions is None else self._rows * precisions
        return weighted @ self._rows.T

    def correlate(self, values: np.ndarray) -> np.ndarray:
        """Each row's inner product with the values."""
        return self._rows @ values

    def combine(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the rows."""
        return weights.astype(np.float32) @ self._rows


class OneHotRegressors:
    """The same for one-hot words under on-off keying, held as the places of their n ones."""

    def __init__(self, modulation: Modulation, words: np.ndarray) -> None:
        positions = words.shape[1]
        self._coordinates = positions * modulation.q
        self._ones = words.astype(np.intp) + modulation.q * np.arange(positions)

    def gram(self, precisions: np.ndarray | None) -> np.ndarray:
        gram = np.empty((len(self._ones), len(self._ones)))
        for user, ones in enumerate(self._ones):
            agrees = self._ones == ones
            gram[user] = agrees.sum(axis=1) if precisions is None else agrees @ precisions[ones]
        return gram

    def correlate(self, values: np.ndarray) -> np.ndarray:
        return values[self._ones].sum(axis=1, dtype=float)

    def combine(self, weights: np.ndarray) -> np.ndarray:
        weight_of_each_one = np.repeat(weights, self._ones.shape[1])
        sums = np.bincount(self._ones.ravel(), weight_of_each_one, self._coordinates)
        return sums.astype(np.float32)


def regressors_of(modulation: Modulation, words: np.ndarray) -> DenseRegressors | OneHotRegressors:
    """The form that suits these words, which are users x n symbols."""
    if modulation.width > 1 and modulation.name == "ook":
        return OneHotRegressors(modulation, words)
    return DenseRegressors(modulation, words)
