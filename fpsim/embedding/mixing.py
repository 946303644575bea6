"""The keyed orthonormal map between coordinates and a carrier's slots."""

import numpy as np
from scipy import fft

from fpsim.errors import require
from fpsim.keys import Key

MAX_DENSE_CELLS = 5 * 10**7


def smooth_size(most: int) -> int:
    """The largest size up to `most` with no prime factor above 7. Transforms of it are fast."""
    for size in range(most, 1, -1):
        rest = size
        for prime in (2, 3, 5, 7):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return size
    return 1


class Scramble:
    """Keyed coordinates, an inverse DCT, a keyed permutation and keyed signs: O(m log m).

    Each coordinate ends up spread over every slot.
    """

    def __init__(self, key: Key, slots: int) -> None:
        self._places = key.permutation("coordinates", slots)
        self._order = key.permutation("slots", slots)
        self._signs = key.signs("signs", slots)

    def spread(self, coordinates: np.ndarray) -> np.ndarray:
        placed = np.zeros(len(self._places), np.float32)
        placed[self._places[: len(coordinates)]] = coordinates
        return fft.idct(placed, norm="ortho", overwrite_x=True)[self._order] * self._signs

    def gather(self, slots: np.ndarray) -> np.ndarray:
        """The inner product with every basis signal, used or empty."""
        unmixed = np.empty(len(slots), np.float32)
        unmixed[self._order] = slots * self._signs
        return fft.dct(unmixed, norm="ortho", overwrite_x=True)[self._places]


class Dense:
    """The textbook basis: Gaussian vectors made orthonormal by QR. For small runs only."""

    def __init__(self, key: Key, slots: int, coordinates: int) -> None:
        from scipy.special import ndtri

        check_dense(slots, coordinates)
        gaussian = ndtri(key.uniform("dense", slots * coordinates)).reshape(slots, coordinates)
        self._matrix = np.linalg.qr(gaussian.astype(np.float32))[0]

    def spread(self, coordinates: np.ndarray) -> np.ndarray:
        return self._matrix[:, : len(coordinates)] @ coordinates

    def gather(self, slots: np.ndarray) -> np.ndarray:
        return slots @ self._matrix


def check_dense(slots: int, coordinates: int) -> None:
    require(
        slots * coordinates <= MAX_DENSE_CELLS,
        f"a dense basis of {slots:,} x {coordinates:,} is too large; use the structured one",
    )
