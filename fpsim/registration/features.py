"""Finds SIFT features (Lowe, 2004) that are spread over a whole picture."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, sqrt

import cv2
import numpy as np

DESCRIPTOR_LENGTH = 128

_TILE_PIXELS = 384  # along a side: SIFT takes about 240 bytes a pixel, so it sees a tile at a time
_MARGIN_PIXELS = 32  # around a tile
_MAX_SIZE_IN_TILE = 7.2  # pixels: the largest feature whose neighbourhood fits in the margin
_PYRAMID_FACTOR = 4  # shrinking by this makes larger features the finest that SIFT finds
_LONGEST_STRIP_PIXELS = 16_000  # SIFT doubles a picture, and OpenCV takes no side of 32,767
_FEATURES_PER_LEVEL = 3000  # of that pyramid, at most
_FEATURES_PER_CELL = 8
_CONTRAST_THRESHOLD = 0.002  # a twentieth of OpenCV's usual one, so that skies have features


@dataclass(frozen=True, eq=False)
class Features:
    """The SIFT features of one picture.

    Attributes:
        points: Features x (x, y), in pixels.
        descriptors: Features x 128.
    """

    points: np.ndarray
    descriptors: np.ndarray

    def __len__(self) -> int:
        return len(self.points)


def find_features(picture: np.ndarray) -> Features:
    """The strongest features of every neighbourhood of a picture of any size, however faint.

    So a smooth sky has some, and a page's text cannot crowd out the picture beside it. A large
    picture gives its fine features a tile at a time, and its coarse ones from a shrunken copy.
    """
    rows, columns = picture.shape
    is_strip = min(rows, columns) < _MARGIN_PIXELS
    if is_strip and max(rows, columns) > _LONGEST_STRIP_PIXELS:
        return _no_features()
    if is_strip or picture.size <= (_TILE_PIXELS + 2 * _MARGIN_PIXELS) ** 2:
        parts = [_find_in_tile(picture, (0, rows), (0, columns), max_size=np.inf)]
    else:
        tiles = product(_tile_spans(rows), _tile_spans(columns))
        parts = [_find_in_tile(picture, *spans, max_size=_MAX_SIZE_IN_TILE) for spans in tiles]
        parts.append(_find_coarse_features(picture))
    points = np.vstack([part.points for part in parts]).astype(np.float32)
    return Features(points, np.vstack([part.descriptors for part in parts]))


def find_mirrored_features(picture: np.ndarray) -> Features:
    """The features of a picture's mirror image, at their places in the picture itself."""
    mirrored = find_features(picture[:, ::-1])
    points = mirrored.points.copy()
    points[:, 0] = picture.shape[1] - 1 - points[:, 0]
    return Features(points, mirrored.descriptors)


def find_few_features(picture: np.ndarray, count: int) -> Features:
    """Up to about `count` features, from all over a picture that is small enough for one tile."""
    if max(picture.shape) > _LONGEST_STRIP_PIXELS:
        return _no_features()
    levels = _to_bytes(picture)
    sift = _new_sift()
    keypoints = sift.detect(levels)
    if not keypoints:
        return _no_features()
    keypoints = _strongest_in_cells(keypoints, _cell_side(picture, count))
    keypoints, descriptors = sift.compute(levels, keypoints)
    return Features(np.array([keypoint.pt for keypoint in keypoints], np.float32), descriptors)


def _find_in_tile(
    picture: np.ndarray, row_span: tuple[int, int], column_span: tuple[int, int], max_size: float
) -> Features:
    """The features below `max_size` whose centres lie in a tile, at their places in the picture."""
    top, bottom = row_span
    left, right = column_span
    y = max(top - _MARGIN_PIXELS, 0)
    x = max(left - _MARGIN_PIXELS, 0)
    tile = _to_bytes(picture[y : bottom + _MARGIN_PIXELS, x : right + _MARGIN_PIXELS])

    def belongs(keypoint: cv2.KeyPoint) -> bool:
        inside = left <= x + keypoint.pt[0] < right and top <= y + keypoint.pt[1] < bottom
        return inside and keypoint.size < max_size

    sift = _new_sift()
    keypoints = [keypoint for keypoint in sift.detect(tile) if belongs(keypoint)]
    if not keypoints:
        return _no_features()
    keypoints = _strongest_in_cells(keypoints, _cell_side(picture, _FEATURES_PER_LEVEL))
    keypoints, descriptors = sift.compute(tile, keypoints)
    points_in_tile = np.array([keypoint.pt for keypoint in keypoints])
    return Features(points_in_tile + np.array([x, y]), descriptors)


def _find_coarse_features(picture: np.ndarray) -> Features:
    """The features of the pyramid's next level, at their places in the picture itself."""
    rows = picture.shape[0] // _PYRAMID_FACTOR
    columns = picture.shape[1] // _PYRAMID_FACTOR
    whole_blocks = picture[: rows * _PYRAMID_FACTOR, : columns * _PYRAMID_FACTOR]
    coarse = find_features(cv2.resize(whole_blocks, (columns, rows), interpolation=cv2.INTER_AREA))
    return Features((coarse.points + 0.5) * _PYRAMID_FACTOR - 0.5, coarse.descriptors)


def _strongest_in_cells(keypoints: Sequence[cv2.KeyPoint], side: float) -> list[cv2.KeyPoint]:
    """Keeps the few strongest keypoints in each square cell of `side` pixels."""
    cells = defaultdict(list)
    for keypoint in sorted(keypoints, key=lambda keypoint: -keypoint.response):
        x, y = keypoint.pt
        cells[x // side, y // side].append(keypoint)
    return [keypoint for ranked in cells.values() for keypoint in ranked[:_FEATURES_PER_CELL]]


def _cell_side(picture: np.ndarray, count: int) -> float:
    """The side in pixels of cells that, when all are full, hold `count` features between them."""
    return sqrt(picture.size * _FEATURES_PER_CELL / count)


def _tile_spans(length: int) -> list[tuple[int, int]]:
    """Cuts a side into equal spans (start, stop) that are no longer than a tile."""
    edges = np.linspace(0, length, ceil(length / _TILE_PIXELS) + 1).astype(int)
    return list(pairwise(edges.tolist()))


def _new_sift() -> cv2.SIFT:
    return cv2.SIFT_create(contrastThreshold=_CONTRAST_THRESHOLD, enable_precise_upscale=True)


def _to_bytes(picture: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(picture), 0, 255).astype(np.uint8)


def _no_features() -> Features:
    return Features(np.empty((0, 2), np.float32), np.empty((0, DESCRIPTOR_LENGTH), np.float32))
