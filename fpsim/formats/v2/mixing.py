"""A code in a carrier that has fewer slots than it needs."""

from math import sqrt

import numpy as np

from fpsim.formats.v1.mixing import Scramble
from fpsim.keys import Key


class Shortened(Scramble):
    """The first `slots` of a larger carrier's, as a crop would leave them, at the full energy.

    The basis signals are then nearly orthonormal, and their overlap counts as noise.
    """

    def __init__(self, key: Key, slots: int, coordinates: int) -> None:
        size = 1 << (coordinates - 1).bit_length()
        super().__init__(key, size)
        self._slots = slots
        self._missing = size - slots
        self._gain = np.float32(sqrt(size / slots))

    def spread(self, coordinates: np.ndarray) -> np.ndarray:
        return super().spread(coordinates)[: self._slots] * self._gain

    def gather(self, slots: np.ndarray) -> np.ndarray:
        return super().gather(np.pad(slots * self._gain, (0, self._missing)))
