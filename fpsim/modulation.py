"""Modulation: from a codeword to the real coefficients of the basis signals.

Stored campaigns depend on `levels`, `modulate` and `energy` (docs/campaigns.md, "Coordinates").
A `law` is an n x q table: the probability of each symbol at each position, as `Code.law` gives it.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.errors import require, unknown

_NAMES = ("ook", "antipodal", "gaussian")


@dataclass(frozen=True)
class Modulation:
    """The map from a code's symbols to coefficients.

    `ook`, or on-off keying, sends a bit as 0 or 1 (Section I of the paper). `antipodal` sends it as
    -1 or 1. Under both, a symbol of a larger alphabet is first written one-hot, as q bits.
    `gaussian` sends symbol s on one coordinate, as the s-th of q quantiles of the normal law.

    Attributes:
        name: `ook`, `antipodal` or `gaussian`.
        q: The size of the code's alphabet.

    >>> Modulation("ook", 3).modulate(np.array([2, 0])).tolist()
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]
    """

    name: str
    q: int

    @classmethod
    def of(cls, code: Code, name: str = "auto") -> "Modulation":
        """The named modulation for a code. `auto` is the code's usual one."""
        if name == "auto":
            name = code.modulation
        if name not in _NAMES:
            raise unknown("modulation", name, _NAMES)
        return cls(name, code.q)

    @property
    def width(self) -> int:
        """The number of coordinates for each symbol: q if symbols are one-hot, and else 1."""
        one_hot = self.q > 2 and self.name != "gaussian"
        return self.q if one_hot else 1

    @cached_property
    def levels(self) -> np.ndarray:
        """The values that one coefficient can take, in rising order."""
        if self.name == "gaussian":
            quantiles = [NormalDist().inv_cdf((s + 0.5) / self.q) for s in range(self.q)]
            return np.array(quantiles, np.float32)
        off_level = 0 if self.name == "ook" else -1
        return np.array([off_level, 1], np.float32)

    def modulate(self, words: np.ndarray) -> np.ndarray:
        """The coefficients of one codeword, or of each row: n symbols become n x `width` values."""
        if self.width == 1:
            return self.levels[words]
        one_hot = np.full((*words.shape, self.q), self.levels[0])
        np.put_along_axis(one_hot, words[..., None].astype(np.intp), 1, axis=-1)
        return one_hot.reshape(*words.shape[:-1], words.shape[-1] * self.q)

    def correlate(self, values: np.ndarray) -> np.ndarray:
        """The n x q score table of the correlation detector.

        Entry [i, s] is the inner product of the `values` at position i with the coefficients of
        symbol s. It is exact up to a constant in each row, which adds the same to every score.
        """
        if self.width == 1:
            return np.outer(values, self.levels)
        return values.reshape(-1, self.q) * (1 - self.levels[0])

    def mean(self, law: np.ndarray) -> np.ndarray:
        """The expected coefficients of a codeword whose symbols follow `law`."""
        if self.width == 1:
            return law @ self.levels
        off_level = self.levels[0]
        return (off_level + law * (1 - off_level)).ravel()

    def energy(self, law: np.ndarray) -> float:
        """The expected squared norm of the coefficients of such a codeword."""
        if self.width == 1:
            return float((law @ self.levels**2).sum())
        return self._one_hot_energy(positions=len(law))

    def variance(self, law: np.ndarray, weights: np.ndarray | None = None) -> float:
        """The part of that energy in which users differ, which alone can tell them apart.

        `weights` gives each coordinate a factor in the sum.
        """
        if weights is None:
            return self.energy(law) - float((self.mean(law) ** 2).sum())
        if self.width == 1:
            return float(weights @ (law @ self.levels**2 - self.mean(law) ** 2))
        return float(weights @ (law * (1 - law)).ravel() * (1 - self.levels[0]) ** 2)

    def energies(self, words: np.ndarray) -> np.ndarray:
        """The squared norm of the coefficients of each row of `words`."""
        if self.width == 1:
            return (self.levels**2)[words].sum(axis=1)
        return np.full(len(words), self._one_hot_energy(positions=words.shape[1]))

    def _one_hot_energy(self, positions: int) -> float:
        """Every one-hot word has the same energy: each symbol has one bit on and q - 1 off."""
        return positions * float(1 + (self.q - 1) * self.levels[0] ** 2)

    def unipolar(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The values on the paper's scale of 0 to 1, and the factor that this puts on noise."""
        require(self.name != "gaussian", "Gaussian fingerprints give no evidence vector; use soft")
        if self.name == "ook":
            return values, 1.0
        return (values + 1) / 2, 0.5
