"""Template matching by normalised cross-correlation. It finds pictures that have no features."""

from collections.abc import Iterator
from math import sqrt

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.filters import detail, high_pass
from fpsim.registration.match_score import MatchScorer
from fpsim.registration.reference import ReferenceGrid

_TEMPLATE_PIXELS = 40 * 27  # the host is shrunk to about this size
_MIN_INSTANCE_PIXELS = 120 * 80  # a smaller instance holds too little of the mark
_MAX_SEARCHED_PIXELS = 500_000  # at one scale, which bounds the work on a huge page
_SCALE_STEP = 1.06  # half a step moves the template's edge by half a pixel
_HIGH_PASS_PIXELS = 5  # the side of the window whose mean is subtracted
_MARGIN_PIXELS = _HIGH_PASS_PIXELS // 2  # which that filter spoils at the template's edge
_FLAT_LEVELS = 0.5  # weaker detail is not raised to look like the host's
_MIN_CORRELATION = 0.6  # of a peak that is worth a closer look
_MAX_RESULTS = 24


def match_at_all_scales(host: np.ndarray, suspect: np.ndarray) -> list[np.ndarray]:
    """Slides a thumbnail of the whole host, upright and mirrored, over a pyramid of the suspect.

    Returns:
        The homographies from the host's grid to the best places in the suspect, the best first.
    """
    shape = geometry.reduced_shape(host.shape, sqrt(host.size / _TEMPLATE_PIXELS))
    if min(shape) <= 4 * _MARGIN_PIXELS:
        return []
    thumbnail = high_pass(geometry.resize(host, shape), _HIGH_PASS_PIXELS)
    upright = thumbnail[_MARGIN_PIXELS:-_MARGIN_PIXELS, _MARGIN_PIXELS:-_MARGIN_PIXELS]
    to_thumbnail = geometry.scaling(host.shape, shape)
    templates = [
        (upright, to_thumbnail),
        (upright[:, ::-1], geometry.mirroring(shape) @ to_thumbnail),
    ]

    peaks = []
    for level in _pyramid(suspect, smallest=shape):
        to_suspect = geometry.scaling(level.shape, suspect.shape)
        for template, to_template in templates:
            for correlation, x, y in _correlation_peaks(level, template):
                matrix = to_suspect @ geometry.translation(x, y) @ to_template
                peaks.append((correlation, matrix))
    peaks.sort(key=lambda peak: -peak[0])
    return _suppress_non_maxima([matrix for _, matrix in peaks], host.shape)


def match_at_host_scale(scorer: MatchScorer, grid: ReferenceGrid) -> np.ndarray | None:
    """The homography of a suspect that is a plain crop of the host, or the host in a border.

    The smaller of the two is slid over the larger. The result is None if neither fits in the other.
    """
    host_pixels_per_point = grid.to_host[0, 0]
    small, to_small = geometry.shrink(scorer.suspect, 1 / host_pixels_per_point)
    host = scorer.host_detail(1)
    suspect = detail(small)
    if np.greater_equal(suspect.shape, host.shape).all():
        x, y = _best_position(suspect, template=host)
        shift = geometry.translation(x, y)
    elif np.less_equal(suspect.shape, host.shape).all():
        x, y = _best_position(host, template=suspect)
        shift = geometry.translation(-x, -y)
    else:
        return None
    return np.linalg.inv(to_small) @ shift


def _best_position(picture: np.ndarray, template: np.ndarray) -> tuple[int, int]:
    """Where (x, y) the template's top left corner lies when it correlates best."""
    correlations = cv2.matchTemplate(picture, template, cv2.TM_CCORR_NORMED)
    *_, highest_at = cv2.minMaxLoc(correlations)
    return highest_at


def _pyramid(suspect: np.ndarray, smallest: tuple[int, ...]) -> Iterator[np.ndarray]:
    """Yields the high-passed suspect at ever smaller sizes, while the shape `smallest` fits in."""
    reduction = max(
        sqrt(_MIN_INSTANCE_PIXELS / _TEMPLATE_PIXELS), sqrt(suspect.size / _MAX_SEARCHED_PIXELS)
    )
    # For speed, each level is shrunk from a source that is two to four times as large.
    source, _ = geometry.shrink(suspect, 2 / reduction)
    while True:
        shape = geometry.reduced_shape(suspect.shape, reduction)
        if np.less(shape, smallest).any():
            return
        yield high_pass(geometry.resize(source, shape), _HIGH_PASS_PIXELS)
        if source.shape[0] > 4 * shape[0]:
            source, _ = geometry.shrink(source, 1 / 2)
        reduction *= _SCALE_STEP


def _correlation_peaks(picture: np.ndarray, template: np.ndarray) -> list[tuple[float, int, int]]:
    """The high local maxima of the normalised cross-correlation, as (correlation, x, y).

    The position is that of the template's top left corner, had its margin not been cut off.
    """
    products = cv2.matchTemplate(picture, template, cv2.TM_CCORR)
    rows, columns = products.shape
    powers = cv2.boxFilter(picture * picture, -1, template.shape[::-1], anchor=(0, 0))
    powers = np.maximum(powers[:rows, :columns], 0) + _FLAT_LEVELS**2
    template_energy = np.sum(template**2) + _FLAT_LEVELS**2
    correlations = products / np.sqrt(powers * template.size * template_energy)
    if correlations.max() < _MIN_CORRELATION:
        return []
    highest_nearby = cv2.dilate(correlations, np.ones(template.shape, np.uint8))
    is_peak = (correlations > _MIN_CORRELATION) & (correlations == highest_nearby)
    return [
        (float(correlations[y, x]), x - _MARGIN_PIXELS, y - _MARGIN_PIXELS)
        for y, x in np.argwhere(is_peak).tolist()
    ]


def _suppress_non_maxima(ranked: list[np.ndarray], grid_shape: tuple[int, ...]) -> list[np.ndarray]:
    """Drops each homography that puts the host's centre in the middle half of a better one."""
    centre = np.array([grid_shape[1] / 2, grid_shape[0] / 2, 1])

    def lies_apart(matrix: np.ndarray, better: np.ndarray) -> bool:
        centre_on_better_grid = np.linalg.solve(better, matrix @ centre)
        return np.abs(centre_on_better_grid / centre - 1).max() > 1 / 2

    kept: list[np.ndarray] = []
    for matrix in ranked:
        if all(lies_apart(matrix, better) for better in kept):
            kept.append(matrix)
            if len(kept) == _MAX_RESULTS:
                break
    return kept
