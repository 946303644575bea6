"""Modulation: from a codeword to the real coefficients of the basis signals."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.errors import require, unknown


@dataclass(frozen=True)
class Modulation:
    """`ook` sends a bit as 0 or 1 (Section I), `antipodal` as -1 or 1.

    Under both, a q-ary symbol is first spelt one-hot, on q coordinates. `gaussian` sends
    symbol s on one coordinate, as the s-th of q normal quantiles.

    >>> Modulation("ook", 3).modulate(np.array([2, 0])).tolist()
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]
    """

    name: str
    q: int

    @classmethod
    def of(cls, code: Code, name: str = "auto") -> "Modulation":
        """The named modulation for a code; `auto` is the code's usual one."""
        name = code.modulation if name == "auto" else name
        if name not in (known := ("ook", "antipodal", "gaussian")):
            raise unknown("modulation", name, known)
        return cls(name, code.q)

    @property
    def width(self) -> int:
        """Coordinates per symbol."""
        return self.q if self.q > 2 and self.name != "gaussian" else 1

    @cached_property
    def levels(self) -> np.ndarray:
        if self.name == "gaussian":
            quantiles = [NormalDist().inv_cdf((s + 0.5) / self.q) for s in range(self.q)]
            return np.array(quantiles, np.float32)
        return np.array([0 if self.name == "ook" else -1, 1], np.float32)

    def modulate(self, words: np.ndarray) -> np.ndarray:
        """The coefficients of one codeword, or of each row."""
        if self.width == 1:
            return self.levels[words]
        spelt = np.full((*words.shape, self.q), self.levels[0])
        np.put_along_axis(spelt, words[..., None].astype(np.intp), 1, axis=-1)
        return spelt.reshape(*words.shape[:-1], words.shape[-1] * self.q)

    def correlate(self, values: np.ndarray) -> np.ndarray:
        """Table [i, s]: the inner product of `values` with symbol s at position i.

        It is exact up to a constant in each row.
        """
        if self.width == 1:
            return np.outer(values, self.levels)
        return values.reshape(-1, self.q) * (1 - self.levels[0])

    def mean(self, law: np.ndarray) -> np.ndarray:
        """The expected coefficients of a codeword whose symbols follow `law`."""
        if self.width == 1:
            return law @ self.levels
        return (self.levels[0] + law * (1 - self.levels[0])).ravel()

    def energy(self, law: np.ndarray) -> float:
        """The expected squared norm of those coefficients."""
        if self.width == 1:
            return float((law @ self.levels**2).sum())
        return len(law) * float(1 + (self.q - 1) * self.levels[0] ** 2)

    def variance(self, law: np.ndarray) -> float:
        """The part of that energy in which users differ, which alone can tell them apart."""
        return self.energy(law) - float((self.mean(law) ** 2).sum())

    def energies(self, words: np.ndarray) -> np.ndarray:
        """The squared norm of each row's coefficients."""
        if self.width == 1:
            return (self.levels**2)[words].sum(axis=1)
        return np.full(len(words), self.energy(np.empty((words.shape[1], 0))))

    def unipolar(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """Values on the paper's scale of 0 to 1, and the factor that this puts on noise."""
        require(self.name != "gaussian", "Gaussian fingerprints give no evidence vector; use soft")
        return (values, 1.0) if self.name == "ook" else ((values + 1) / 2, 0.5)
