"""The warps from the grid into a suspect: a homography, alone or after a smooth flow."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.reference import ReferenceGrid

_EDGE_MARGIN_PIXELS = 2  # of the grid: at the suspect's edge they mix with what lies outside


@dataclass(frozen=True, eq=False)
class Homography:
    """A projective warp, which covers any resize, crop, rotation, mirroring and perspective.

    Attributes:
        matrix: The 3 x 3 matrix from the grid's points to the suspect's pixels.
        suspect_shape: The suspect's rows and columns.
        grid: The raster that it maps from.
        whole_frame: Whether the suspect shows the host's whole frame, and nothing else.
    """

    matrix: np.ndarray
    suspect_shape: tuple[int, ...]
    grid: ReferenceGrid
    whole_frame: bool = False

    @property
    def zoom(self) -> float:
        """The suspect's pixels for each of the grid's, along a side."""
        return geometry.zoom(self.matrix)

    @property
    def is_resize(self) -> bool:
        """Whether nothing but the size has changed, if that."""
        return self.whole_frame and bool((np.diag(self.matrix) > 0).all())

    def resample(self, suspect: np.ndarray, reduction: int | None = None) -> np.ndarray:
        """Brings an array of the suspect's size onto the grid.

        With a `reduction`, even of 1, the grid is that much smaller and the interpolation faster.
        """
        factor = reduction or 1
        shape = geometry.reduced_shape(self.grid.shape, factor)
        if self.is_resize and self.suspect_shape == self.grid.host_shape:
            return geometry.resize(self.grid.downsample(suspect), shape)
        small, to_small = geometry.shrink(suspect, 1 / (self.zoom * factor))
        matrix = to_small @ self.matrix @ geometry.scaling(shape, self.grid.shape)
        return geometry.warp_perspective(
            small, matrix, shape, _interpolation(reduction), cv2.BORDER_REFLECT
        )

    @cached_property
    def covered(self) -> np.ndarray:
        """The region of the grid that maps to the inside of the suspect."""
        if self.whole_frame:
            return np.ones(self.grid.shape, bool)
        inside = geometry.warp_perspective(
            np.ones(self.suspect_shape, np.uint8), self.matrix, self.grid.shape
        )
        return geometry.erode(inside > 0, _EDGE_MARGIN_PIXELS)


@dataclass(frozen=True, eq=False)
class FlowWarp:
    """A non-rigid warp: each point of the grid moves by a flow, and then through a homography.

    Attributes:
        homography: The second step.
        flow: Rows x columns x (x, y) displacements, in pixels of the grid. It may be sampled more
            coarsely than the grid.
    """

    homography: Homography
    flow: np.ndarray

    @property
    def zoom(self) -> float:
        return self.homography.zoom

    def resample(self, suspect: np.ndarray, reduction: int | None = None) -> np.ndarray:
        """As `Homography.resample`."""
        factor = reduction or 1
        shape = geometry.reduced_shape(self.homography.grid.shape, factor)
        small, to_small = geometry.shrink(suspect, 1 / (self.zoom * factor))
        points = self._map_pixels(shape, to_small @ self.homography.matrix)
        interpolation = _interpolation(reduction)
        return cv2.remap(small, points, None, interpolation, borderMode=cv2.BORDER_REFLECT)

    @cached_property
    def covered(self) -> np.ndarray:
        """The region of the grid that maps to the inside of the suspect."""
        points = self._map_pixels(self.homography.grid.shape, self.homography.matrix)
        rows, columns = self.homography.suspect_shape
        return cv2.inRange(points, (0, 0), (columns - 1, rows - 1)) > 0

    def _map_pixels(self, shape: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
        """Where the flow and then `matrix` take the pixels of the grid, reduced to `shape`.

        The result is rows x columns x (x, y).
        """
        xs = np.arange(shape[1], dtype=np.float32)
        ys = np.arange(shape[0], dtype=np.float32)
        points = np.dstack(np.meshgrid(xs, ys))
        to_grid = geometry.scaling(shape, self.homography.grid.shape)
        points = cv2.transform(points, to_grid[:2])
        flow = cv2.resize(self.flow, shape[::-1], interpolation=cv2.INTER_LINEAR)
        return cv2.perspectiveTransform(points + flow, matrix)


Warp = Homography | FlowWarp


def _interpolation(reduction: int | None) -> int:
    return cv2.INTER_CUBIC if reduction else cv2.INTER_LANCZOS4
