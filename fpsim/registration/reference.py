"""The fixed image that a suspect is registered against, and the grid that it lies on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpsim.registration.features import Features, find_features, find_mirrored_features


@dataclass(frozen=True, eq=False)
class ReferenceGrid:
    """The raster onto which a suspect is resampled, and its relation to the host's pixels.

    Attributes:
        shape: Its rows and columns.
        host_shape: The host's rows and columns.
        to_host: The 3 x 3 matrix from its points to the host's pixels.
        downsample: Brings an array of the host's size onto the grid, exactly as the host itself
            was brought there.
    """

    shape: tuple[int, ...]
    host_shape: tuple[int, ...]
    to_host: np.ndarray
    downsample: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def identity(cls, shape: tuple[int, ...]) -> "ReferenceGrid":
        """The grid whose points are the host's own pixels."""
        return cls(shape, shape, np.eye(3), _as_float32)


@dataclass(frozen=True, eq=False)
class ReferenceImage:
    """The unmarked host on its grid. Its SIFT features are found once, for all suspects.

    Attributes:
        luma: An image of the grid's shape.
        grid: The raster that it lies on.
    """

    luma: np.ndarray
    grid: ReferenceGrid

    @cached_property
    def features(self) -> Features:
        return find_features(self.luma)

    @cached_property
    def mirrored_features(self) -> Features:
        return find_mirrored_features(self.luma)


def _as_float32(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)
