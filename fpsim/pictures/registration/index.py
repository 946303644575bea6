"""Tells which hosts a picture may show, by a thumbnail and by a few hundred SIFT features.

This is image retrieval. It spares a campaign with many hosts from running each host's detector.
"""

from collections.abc import Callable, Mapping
from math import sqrt

import cv2
import numpy as np

from fpsim.pictures.colour import grey_levels
from fpsim.pictures.image import Image
from fpsim.registration import geometry
from fpsim.registration.feature_matching import (
    MIN_QUICK_INLIERS,
    add_mirrored_descriptors,
    count_inliers,
    root_sift,
)
from fpsim.registration.features import Features, find_few_features
from fpsim.registration.filters import high_pass, signed_sqrt

_HOST_PIXELS = 640 * 480  # a larger host is shrunk to this size
_HOST_FEATURES = 500
# A suspect gets more of both, since it may be a page around a host.
_SUSPECT_PIXELS = 960 * 640
_SUSPECT_FEATURES = 900

_THUMBNAIL_SHAPE = (32, 32)  # square, so that a quarter turn keeps it
_HIGH_PASS_PIXELS = 7  # the side of the window whose mean is subtracted from a thumbnail
_CHANCE_CORRELATION = 0.5  # unrelated thumbnails reach this
_SIMILAR_CORRELATION = 0.65  # at this, the host's detector is worth running


def entry(host: Image) -> dict[str, np.ndarray]:
    """The arrays that a campaign stores, to recognise this host by."""
    grey = _shrunken_luma(host, _HOST_PIXELS)
    features = find_few_features(grey, _HOST_FEATURES)
    return {
        "thumbnail": _thumbnail(grey),
        "points": features.points,
        "descriptors": features.descriptors.astype(np.uint8),
    }


def query(suspect: Image) -> Callable[[Mapping[str, np.ndarray]], float]:
    """A function that scores a host's entry for its similarity to the suspect.

    The thumbnails and the features each add 0 for an unrelated host, and 1 or more for a host
    whose detector is worth running.
    """
    grey = _shrunken_luma(suspect, _SUSPECT_PIXELS)
    thumbnails = _all_orientations(_thumbnail(grey))
    features = find_few_features(grey, _SUSPECT_FEATURES)
    features = root_sift(add_mirrored_descriptors(features))

    def similarity(host: Mapping[str, np.ndarray]) -> float:
        correlation = float(np.abs(thumbnails @ host["thumbnail"].ravel()).max())
        above_chance = max(correlation - _CHANCE_CORRELATION, 0)
        thumbnail_score = above_chance / (_SIMILAR_CORRELATION - _CHANCE_CORRELATION)
        host_features = root_sift(Features(host["points"], host["descriptors"]))
        feature_score = count_inliers(host_features, features) / MIN_QUICK_INLIERS
        return thumbnail_score + feature_score

    return similarity


def _shrunken_luma(image: Image, pixels: int) -> np.ndarray:
    """The luma from 0 to 255, shrunk if it has many more than that many pixels."""
    grey = grey_levels(image.samples, image.peak)
    small, _ = geometry.shrink(grey, sqrt(pixels / grey.size))
    return small


def _thumbnail(grey: np.ndarray) -> np.ndarray:
    """A high-passed thumbnail with a norm of 1.

    Its magnitudes are compressed, or one horizon would make all landscapes alike.
    """
    small = cv2.resize(grey, _THUMBNAIL_SHAPE, interpolation=cv2.INTER_AREA)
    detail = signed_sqrt(high_pass(small, _HIGH_PASS_PIXELS))
    norm = np.linalg.norm(detail) or np.float32(1)
    return detail / norm


def _all_orientations(thumbnail: np.ndarray) -> np.ndarray:
    """The four quarter turns of a thumbnail and of its mirror image, as 8 x pixels."""
    sides = (thumbnail, thumbnail.T)
    return np.array([np.rot90(side, turns).ravel() for side in sides for turns in range(4)])
