"""Registers a suspect that shows the host's whole frame, in any of its eight orientations."""

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.filters import detail
from fpsim.registration.match_score import ImageAlignment, MatchScorer
from fpsim.registration.reference import ReferenceGrid
from fpsim.registration.warps import Homography

_THUMBNAIL_SHAPE = (96, 96)  # square, so that a quarter turn keeps it
_UPRIGHT_PREFERENCE = 1.05  # another orientation must correlate better by this factor


def align_whole_frame(scorer: MatchScorer, grid: ReferenceGrid) -> ImageAlignment:
    """Lays the host's corners on the suspect's, in the orientation that correlates best."""
    mirrored, turns = _best_orientation(scorer.host, scorer.suspect)
    shape = scorer.suspect.shape
    to_suspect = geometry.mirroring(shape) if mirrored else np.eye(3)
    for _ in range(turns):
        to_suspect = to_suspect @ geometry.quarter_turn(shape)
        shape = shape[::-1]
    matrix = to_suspect @ geometry.scaling(grid.host_shape, shape) @ grid.to_host
    warp = Homography(matrix, scorer.suspect.shape, grid, whole_frame=True)
    return scorer.attempt(f"the whole frame ({_describe_orientation(mirrored, turns)})", warp)


def _best_orientation(host: np.ndarray, suspect: np.ndarray) -> tuple[bool, int]:
    """Whether to mirror the suspect, and by how many quarters to turn it anticlockwise then."""
    host_detail = _thumbnail_detail(host)
    suspect_detail = _thumbnail_detail(suspect)
    correlations = {}
    for mirrored, picture in ((False, suspect_detail), (True, suspect_detail[:, ::-1])):
        for turns in range(4):
            correlations[mirrored, turns] = abs(np.vdot(host_detail, np.rot90(picture, turns)))
    correlations[False, 0] *= _UPRIGHT_PREFERENCE
    return max(correlations, key=lambda orientation: correlations[orientation])


def _thumbnail_detail(picture: np.ndarray) -> np.ndarray:
    return detail(cv2.resize(picture, _THUMBNAIL_SHAPE, interpolation=cv2.INTER_AREA))


def _describe_orientation(mirrored: bool, turns: int) -> str:
    words = []
    if mirrored:
        words.append("mirrored")
    if turns:
        words.append(f"turned by {90 * turns} degrees")
    return " and ".join(words) or "upright"
