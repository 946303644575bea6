"""Matches SIFT features between two pictures, to guess the map from one to the other."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, product
from math import sqrt

import cv2
import numpy as np

_TILE, _MARGIN = 384, 32  # SIFT takes about 240 bytes a pixel, so it sees a tile at a time
_LONGEST_STRIP = 16_000  # SIFT doubles a picture, and OpenCV takes no side of 32,767
_FINE = 7.2  # the largest feature whose neighbourhood fits in the margin
_COARSER = 4  # shrinking by this makes larger features the finest that SIFT finds
_FEATURES = 3000  # at each of those scales
_PER_CELL = 8
_MIN_MATCHES = 8
_AT_A_TIME = 256  # features that are matched
_FAINTEST = 0.002  # SIFT's least contrast: a twentieth of its usual one, for skies
_CLEAR_MATCH = 0.8  # Lowe's ratio of the nearest descriptor's distance to the next
_AGREES, _DRAWS = 2, 5000  # RANSAC's tolerance in pixels, and its attempts
# A perspective's two further parameters always buy a point or two, so it must gain a tenth more.
_PERSPECTIVE_GAIN, _FREE_POINTS = 1.1, 2


@dataclass(frozen=True, eq=False)
class Features:
    points: np.ndarray  # (x, y) in each row
    descriptors: np.ndarray  # 128 numbers in each row


def find_mirrored_features(picture: np.ndarray) -> Features:
    """Those of its mirror image, at their places in the picture itself."""
    found = find_features(picture[:, ::-1])
    points = found.points * np.array([-1, 1], np.float32) + np.array(
        [picture.shape[1] - 1, 0], np.float32
    )
    return Features(points, found.descriptors)


def find_features(picture: np.ndarray) -> Features:
    """The strongest features of every neighbourhood, however faint.

    So a smooth sky has some, and a page's text cannot crowd out the picture beside it.
    """
    rows, columns = picture.shape
    if min(rows, columns) < _MARGIN and max(rows, columns) > _LONGEST_STRIP:
        return Features(np.empty((0, 2), np.float32), np.empty((0, 128), np.float32))
    whole = picture.size <= (_TILE + 2 * _MARGIN) ** 2 or min(rows, columns) < _MARGIN
    tiles = [((0, rows), (0, columns))] if whole else list(product(_spans(rows), _spans(columns)))
    sift = cv2.SIFT_create(contrastThreshold=_FAINTEST, enable_precise_upscale=True)
    cell = sqrt(picture.size * _PER_CELL / _FEATURES)
    points, descriptors = [np.empty((0, 2))], [np.empty((0, 128), np.float32)]
    for (top, bottom), (left, right) in tiles:
        y, x = max(top - _MARGIN, 0), max(left - _MARGIN, 0)
        tile = picture[y : bottom + _MARGIN, x : right + _MARGIN]
        tile = np.clip(np.rint(tile), 0, 255).astype(np.uint8)
        own = [
            feature
            for feature in sift.detect(tile)
            if left <= x + feature.pt[0] < right
            and top <= y + feature.pt[1] < bottom
            and (whole or feature.size < _FINE)
        ]
        if own:
            found, described = sift.compute(tile, _strongest(own, cell))
            points.append(np.array([feature.pt for feature in found]) + np.array([x, y]))
            descriptors.append(described)
    if not whole:
        even = picture[: rows - rows % _COARSER, : columns - columns % _COARSER]
        size = columns // _COARSER, rows // _COARSER
        coarse = find_features(cv2.resize(even, size, interpolation=cv2.INTER_AREA))
        points.append((coarse.points + 0.5) * _COARSER - 0.5)
        descriptors.append(coarse.descriptors)
    return Features(np.vstack(points).astype(np.float32), np.vstack(descriptors))


def spread_features(picture: np.ndarray, most: int) -> Features:
    """About that many, from all over a small picture."""
    levels = np.clip(np.rint(picture), 0, 255).astype(np.uint8)
    sift = cv2.SIFT_create(contrastThreshold=_FAINTEST, enable_precise_upscale=True)
    found = sift.detect(levels) if max(picture.shape) <= _LONGEST_STRIP else ()
    if not found:
        return Features(np.empty((0, 2), np.float32), np.empty((0, 128), np.float32))
    found, described = sift.compute(
        levels, _strongest(found, sqrt(picture.size * _PER_CELL / most))
    )
    return Features(np.array([feature.pt for feature in found], np.float32), described)


def _strongest(features: list[cv2.KeyPoint], cell: float) -> list[cv2.KeyPoint]:
    cells = defaultdict(list)
    for feature in sorted(features, key=lambda feature: -feature.response):
        cells[feature.pt[0] // cell, feature.pt[1] // cell].append(feature)
    return [feature for ranked in cells.values() for feature in ranked[:_PER_CELL]]


def _spans(length: int) -> list[tuple[int, int]]:
    return list(pairwise(np.linspace(0, length, -(-length // _TILE) + 1).astype(int).tolist()))


class Matches:
    """Each of their features that has one clearly nearest among ours."""

    def __init__(self, ours: Features, theirs: Features) -> None:
        self._ours, self._theirs = ours, theirs
        self._nearest = self._clear = np.empty(0, np.intp)
        if min(len(ours.points), len(theirs.points)) >= _MIN_MATCHES:
            starts = range(0, len(theirs.points), _AT_A_TIME)
            found = [
                _two_nearest(theirs.descriptors[s : s + _AT_A_TIME], ours.descriptors)
                for s in starts
            ]
            self._nearest, first, second = map(np.concatenate, zip(*found, strict=True))
            worst_first = np.argsort(-first, kind="stable")
            self._clear = worst_first[(first < _CLEAR_MATCH**2 * second)[worst_first]]

    def maps(self, free: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """`_fit_maps` of the matches that lie where their picture is `free`."""
        places = np.minimum(self._theirs.points[self._clear], np.array(free.shape[::-1]) - 1)
        usable = self._clear[free[places[:, 1].astype(int), places[:, 0].astype(int)]]
        # One match for each of ours, or a page's repeated letters would all agree on one point.
        pairs = dict(zip(self._nearest[usable].tolist(), usable.tolist(), strict=True))
        if len(pairs) < _MIN_MATCHES:
            return []
        return _fit_maps(self._ours.points[list(pairs)], self._theirs.points[list(pairs.values())])


def _two_nearest(theirs: np.ndarray, ours: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest of ours to each, and the squared distances to it and to the next.

    One matrix product is four times as fast as OpenCV's matcher.
    """
    distances = theirs @ (-2 * ours.T) + (ours * ours).sum(axis=1)
    rows, nearest, own = (
        np.arange(len(theirs)),
        distances.argmin(axis=1),
        (theirs * theirs).sum(axis=1),
    )
    first = distances[rows, nearest]
    distances[rows, nearest] = np.inf
    return nearest, first + own, distances.min(axis=1) + own


def _fit_maps(source: np.ndarray, target: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Maps from our points to theirs, each with those of our points that agree with it.

    A perspective map comes before the affine one, and only if it fits clearly more points.
    """
    maps, needed = [], float(_MIN_MATCHES)
    affine, agree = cv2.estimateAffine2D(
        source, target, ransacReprojThreshold=_AGREES, maxIters=_DRAWS
    )
    if affine is not None and agree.sum() >= needed:
        maps.append((np.vstack([affine, [0, 0, 1]]), source[agree.ravel() > 0]))
        needed = _PERSPECTIVE_GAIN * agree.sum() + _FREE_POINTS
    perspective, agree = cv2.findHomography(source, target, cv2.RANSAC, _AGREES, maxIters=_DRAWS)
    if perspective is not None and agree.sum() > needed:
        maps.insert(0, (perspective, source[agree.ravel() > 0]))
    return maps
