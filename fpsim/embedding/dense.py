"""The textbook basis, to compare with the format's fast one. No campaign uses it."""

import numpy as np

from fpsim.errors import require
from fpsim.keys import Key

MAX_CELLS = 5 * 10**7  # 200 MB of float32


class Dense:
    """A basis of Gaussian vectors, made orthonormal by QR and held as a slots x signals matrix."""

    def __init__(self, key: Key, slots: int, coordinates: int) -> None:
        from scipy.special import ndtri

        require(
            slots * coordinates <= MAX_CELLS,
            f"a dense basis of {slots:,} x {coordinates:,} is too large; use the structured one",
        )
        gaussian = ndtri(key.uniform("dense", slots * coordinates)).reshape(slots, coordinates)
        self._matrix = np.linalg.qr(gaussian.astype(np.float32))[0]

    def spread(self, coordinates: np.ndarray) -> np.ndarray:
        """The slots that carry these first coordinates."""
        return self._matrix[:, : len(coordinates)] @ coordinates

    def gather(self, slots: np.ndarray) -> np.ndarray:
        """The inner product with every basis signal, used or empty."""
        return slots @ self._matrix
