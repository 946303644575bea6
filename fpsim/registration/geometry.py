"""Maps between pictures, as 3 x 3 matrices on (x, y, 1) with pixel centres at whole numbers."""

from math import sqrt

import cv2
import numpy as np

_WORTH_SHRINKING = 0.85  # above this factor, interpolation alone aliases little
# A map is believed if it zooms within this range, and one axis at most 5 times more than the other.
_LEAST_ZOOM, _MOST_ZOOM, _MOST_SQUEEZE = 0.03, 60, 5
_AT_INFINITY = 1e-6
_OUTLINE_ERROR = 0.01  # of the height
WHOLE_FRAME = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0))
LONGEST_SIDE, _KERNEL = 32_766, 8  # pixels


def scaling(source: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    """Between two sizes, as (rows, columns), of one picture."""
    y, x = target[0] / source[0], target[1] / source[1]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def translation(x: float, y: float) -> np.ndarray:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], float)


def mirroring(picture: np.ndarray) -> np.ndarray:
    return np.array([[-1, 0, picture.shape[1] - 1], [0, 1, 0], [0, 0, 1]])


def quarter_turn(picture: np.ndarray) -> np.ndarray:
    """From `np.rot90(picture)` back to the picture."""
    return np.array([[0, -1, picture.shape[1] - 1], [1, 0, 0], [0, 0, 1]])


def linear_part(matrix: np.ndarray) -> np.ndarray:
    return matrix[:2, :2] / matrix[2, 2]


def zoom(matrix: np.ndarray) -> float:
    return sqrt(abs(np.linalg.det(linear_part(matrix))))


def plausible(matrix: np.ndarray) -> bool:
    if not np.isfinite(matrix).all() or abs(matrix[2, 2]) < _AT_INFINITY:
        return False
    most, least = np.linalg.svd(linear_part(matrix), compute_uv=False)
    return bool(least > _LEAST_ZOOM and most < min(_MOST_ZOOM, _MOST_SQUEEZE * least))


def shrink(picture: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """The picture averaged down by about `factor`, and the map to it."""
    if factor > _WORTH_SHRINKING:
        return picture, np.eye(3)
    size = [max(1, round(side * factor)) for side in picture.shape]
    small = cv2.resize(picture, size[::-1], interpolation=cv2.INTER_AREA)
    return small, scaling(picture.shape, small.shape)


def reduced(shape: tuple[int, ...], reduction: float) -> tuple[int, ...]:
    return tuple(max(1, round(side / reduction)) for side in shape)


def resized(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Levels are averaged, and a region of booleans takes the nearest."""
    if picture.shape == shape:
        return picture
    if picture.dtype == bool:
        return cv2.resize(picture.view(np.uint8), shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
    return cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA)


def eroded(region: np.ndarray, margin: int) -> np.ndarray:
    """A boolean region without its rim. The picture's own edge is no rim."""
    kernel = np.ones((2 * margin + 1,) * 2, np.uint8)
    return cv2.erode(region.view(np.uint8), kernel).view(bool)


def outline(region: np.ndarray) -> tuple[tuple[float, float], ...]:
    """The corners (x, y) of a boolean region's convex hull, as shares of the sides."""
    contours = cv2.findContours(
        region.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]
    if not contours:
        return ()
    corners = cv2.approxPolyDP(
        cv2.convexHull(np.vstack(contours)), _OUTLINE_ERROR * len(region), True
    )
    shares = corners[:, 0] / np.maximum(np.array(region.shape[::-1]) - 1, 1)
    return tuple((round(x, 3), round(y, 3)) for x, y in shares.tolist())


def warped(
    source: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...], **how: int
) -> np.ndarray:
    """The source at the places to which `matrix` maps a picture of that shape.

    OpenCV takes no side of 32,767 pixels, so longer pictures go in halves.
    """
    if max(*source.shape, *shape) <= LONGEST_SIDE:
        how["flags"] = how.get("flags", cv2.INTER_NEAREST) | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(source, matrix, shape[::-1], **how)
    corners = np.array([[[x, y] for x in (0, shape[1]) for y in (0, shape[0])]], float)
    reached, limits = cv2.perspectiveTransform(corners, matrix)[0], np.array(source.shape[::-1])
    left, top = np.clip(reached.min(axis=0) - _KERNEL, 0, limits - 1).astype(int)
    right, bottom = np.clip(reached.max(axis=0) + _KERNEL, (left + 1, top + 1), limits).astype(int)
    source, matrix = source[top:bottom, left:right], translation(-left, -top) @ matrix
    if max(shape) == 1:
        source = source[:LONGEST_SIDE, :LONGEST_SIDE]
    if max(*source.shape, *shape) <= LONGEST_SIDE:
        return warped(source, matrix, shape, **how)
    axis = int(shape[1] > shape[0])
    half = shape[axis] // 2
    halves = []
    for start, length in ((0, half), (half, shape[axis] - half)):
        shift = translation(start, 0) if axis else translation(0, start)
        part = (shape[0], length) if axis else (length, shape[1])
        halves.append(warped(source, matrix @ shift, part, **how))
    return np.concatenate(halves, axis)
