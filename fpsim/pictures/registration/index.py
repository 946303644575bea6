"""Tells which hosts a picture may show: by a thumbnail, and by a few hundred SIFT features."""

from collections.abc import Callable, Mapping
from math import sqrt

import cv2
import numpy as np

from fpsim.pictures.colour import luma
from fpsim.pictures.image import Image
from fpsim.registration import geometry
from fpsim.registration.features import spread_features

_HOST_PIXELS, _HOST_FEATURES = 640 * 480, 500
_SUSPECT_PIXELS, _SUSPECT_FEATURES = 960 * 640, 900  # more, since it may be a page around a host
_THUMBNAIL, _LOCAL = (32, 32), (7, 7)  # pixels; and the window whose mean is taken out
_UNRELATED, _ALIKE = 0.5, 0.65  # correlations of thumbnails: by chance, and worth a reading
_NEAR, _CLEAR = 0.9, 0.8  # descriptors' cosine; and Lowe's ratio of distances
_AGREES, _ENOUGH = 3, 7  # pixels; matches that agree on one map, which chance does not give
_MIRRORED = np.arange(128).reshape(4, 4, 8)[::-1, :, -np.arange(8)].ravel()  # a descriptor's order


def entry(host: Image) -> dict[str, np.ndarray]:
    grey = _grey(host, _HOST_PIXELS)
    found = spread_features(grey, _HOST_FEATURES)
    descriptors = found.descriptors.astype(np.uint8)
    return {"thumbnail": _thumbnail(grey), "points": found.points, "descriptors": descriptors}


def query(suspect: Image) -> Callable[[Mapping[str, np.ndarray]], float]:
    grey = _grey(suspect, _SUSPECT_PIXELS)
    found, small = spread_features(grey, _SUSPECT_FEATURES), _thumbnail(grey)
    turned = np.array([np.rot90(side, k).ravel() for side in (small, small.T) for k in range(4)])
    theirs = _rooted(np.vstack([found.descriptors, found.descriptors[:, _MIRRORED]]))
    points = np.vstack([found.points, found.points])

    def likeness(host: Mapping[str, np.ndarray]) -> float:
        alike = float(np.abs(turned @ host["thumbnail"].ravel()).max())
        agreeing = _agreeing(_rooted(host["descriptors"]), host["points"], theirs, points)
        return max(alike - _UNRELATED, 0) / (_ALIKE - _UNRELATED) + agreeing / _ENOUGH

    return likeness


def _grey(image: Image, pixels: int) -> np.ndarray:
    grey = luma(image.samples, image.peak) * np.float32(255 / image.peak)
    return geometry.shrink(grey, sqrt(pixels / grey.size))[0]


def _thumbnail(grey: np.ndarray) -> np.ndarray:
    """Square roots keep one horizon from making all landscapes alike."""
    small = cv2.resize(grey, _THUMBNAIL, interpolation=cv2.INTER_AREA)
    detail = small - cv2.blur(small, _LOCAL)
    detail = np.sign(detail) * np.sqrt(np.abs(detail))
    return detail / (np.linalg.norm(detail) or np.float32(1))


def _rooted(descriptors: np.ndarray) -> np.ndarray:
    """Unit rows whose products are Hellinger's kernel, which suits histograms."""
    values = descriptors.astype(np.float32)
    return np.sqrt(values / np.maximum(values.sum(axis=1, keepdims=True), 1))


def _agreeing(ours: np.ndarray, here: np.ndarray, theirs: np.ndarray, there: np.ndarray) -> int:
    if min(len(ours), len(theirs)) < _ENOUGH:
        return 0
    cosines = ours @ theirs.T
    near = np.flatnonzero(cosines.max(axis=1) > _NEAR)
    cosines, rows = cosines[near], np.arange(len(near))
    nearest = cosines.argmax(axis=1)
    first, cosines[rows, nearest] = cosines[rows, nearest], 0
    clear = 1 - first < _CLEAR**2 * (1 - cosines.max(axis=1))
    # One match for each place, or a repeated pattern would agree with anything.
    pairs = {tuple(there[j].round()): i for i, j in zip(near[clear], nearest[clear], strict=True)}
    pairs = {tuple(here[i].round()): place for place, i in pairs.items()}
    if len(pairs) < _ENOUGH:
        return 0
    source, target = np.array(list(pairs), np.float32), np.array(list(pairs.values()), np.float32)
    affine, agree = cv2.estimateAffine2D(source, target, ransacReprojThreshold=_AGREES)
    believed = affine is not None and geometry.plausible(np.vstack([affine, [0, 0, 1]]))
    return int(agree.sum()) if believed and agree.sum() >= _ENOUGH else 0
