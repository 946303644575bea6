"""Resamples a suspect picture onto the carrier's grid."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from fpsim.pictures.detection.reference import Reference
from fpsim.pictures.registration import describe as wording
from fpsim.registration import geometry

_INTERPOLATED_RIM = 2  # grid pixels at the suspect's edge, which mix with what lies outside


def _kernel(reduction: int | None) -> int:
    return cv2.INTER_CUBIC if reduction else cv2.INTER_LANCZOS4


@dataclass(frozen=True, eq=False)
class Projection:
    """`matrix` maps the grid's points to the pixels of a suspect of `shape` (rows, columns).

    `whole` says that the suspect shows the host's whole frame, and nothing else.
    """

    matrix: np.ndarray
    shape: tuple[int, ...]
    reference: Reference
    whole: bool = False

    @property
    def zoom(self) -> float:
        """The suspect's pixels for each of the grid's, along a side."""
        return geometry.zoom(self.matrix)

    @property
    def is_resize(self) -> bool:
        """Whether nothing but the size has changed, if that."""
        return self.whole and bool((np.diag(self.matrix) > 0).all())

    def pull(self, suspect: np.ndarray, reduction: int | None = None) -> np.ndarray:
        """A suspect-sized array of float32 on the grid, or quickly on a grid that much smaller."""
        grid = self.reference.luma.shape
        if self.is_resize and self.shape == self.reference.host_shape:
            on_grid = self.reference.carrier.on_grid(suspect)
            return geometry.resized(on_grid, geometry.reduced(grid, reduction or 1))
        shape = geometry.reduced(grid, reduction or 1)
        small, shrinking = geometry.shrink(suspect, 1 / (self.zoom * (reduction or 1)))
        matrix = shrinking @ self.matrix @ geometry.scaling(shape, grid)
        return geometry.warped(
            small, matrix, shape, flags=_kernel(reduction), borderMode=cv2.BORDER_REFLECT
        )

    @cached_property
    def covered(self) -> np.ndarray:
        """The part of the grid that lies inside the suspect, as booleans."""
        grid = self.reference.luma.shape
        if self.whole:
            return np.ones(grid, bool)
        inside = geometry.warped(np.ones(self.shape, np.uint8), self.matrix, grid)
        return geometry.eroded(inside > 0, _INTERPOLATED_RIM)

    def describe(self) -> list[str]:
        from_host = self.matrix @ np.linalg.inv(self.reference.to_host)
        return wording.of_map(
            from_host, float(self.covered.mean()), self.reference.host_shape, self.shape
        )


@dataclass(frozen=True, eq=False)
class Bend:
    """A projection, after each point of the grid has moved by `flow`.

    `flow` is rows x columns x (across, down) in pixels of the grid, at any smaller size.
    """

    projection: Projection
    flow: np.ndarray

    @property
    def zoom(self) -> float:
        return self.projection.zoom

    def _places(self, shape: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
        """Where `matrix` takes the moved points of a grid of that shape."""
        points = np.dstack(
            np.meshgrid(*(np.arange(side, dtype=np.float32) for side in shape[::-1]))
        )
        points = cv2.transform(
            points, geometry.scaling(shape, self.projection.reference.luma.shape)[:2]
        )
        flow = cv2.resize(self.flow, shape[::-1], interpolation=cv2.INTER_LINEAR)
        return cv2.perspectiveTransform(points + flow, matrix)

    def pull(self, suspect: np.ndarray, reduction: int | None = None) -> np.ndarray:
        shape = geometry.reduced(self.projection.reference.luma.shape, reduction or 1)
        small, shrinking = geometry.shrink(suspect, 1 / (self.zoom * (reduction or 1)))
        places = self._places(shape, shrinking @ self.projection.matrix)
        return cv2.remap(small, places, None, _kernel(reduction), borderMode=cv2.BORDER_REFLECT)

    @cached_property
    def covered(self) -> np.ndarray:
        places = self._places(self.projection.reference.luma.shape, self.projection.matrix)
        rows, columns = self.projection.shape
        return cv2.inRange(places, (0, 0), (columns - 1, rows - 1)) > 0

    def describe(self) -> list[str]:
        return self.projection.describe() + wording.of_flow(self.flow * self.zoom)
