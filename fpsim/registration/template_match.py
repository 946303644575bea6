"""Slides the whole host over a suspect at every size. It finds pictures that have no features."""

from math import sqrt

import cv2
import numpy as np

from fpsim.registration import geometry

_TEMPLATE_PIXELS = 40 * 27
_SMALLEST_PIXELS = 120 * 80  # of an instance: a smaller one holds too little of the mark
_MOST_SLID = 500_000  # pixels at one size, which bounds the work on a huge page
_STEP = 1.06  # between sizes: half a step moves the template's edge by half a pixel
_WINDOW, _RIM = (5, 5), 2  # the local mean that is taken out, and the pixels that it spoils
_FAINT = 0.5  # levels: weaker detail is not raised to look like the host's
_PROMISING = 0.6  # a correlation worth a closer look
_MOST_FOUND = 24


def slid_maps(expected: np.ndarray, suspect: np.ndarray) -> list[np.ndarray]:
    """Maps from the grid to the best places in the suspect, upright or mirrored, best first."""
    shape = geometry.reduced(expected.shape, sqrt(expected.size / _TEMPLATE_PIXELS))
    if min(shape) <= 4 * _RIM:
        return []
    template = _outlines(geometry.resized(expected, shape))[_RIM:-_RIM, _RIM:-_RIM]
    to_template = geometry.scaling(expected.shape, shape)
    turns = [
        (template, to_template),
        (template[:, ::-1], geometry.mirroring(np.empty(shape)) @ to_template),
    ]
    found = []
    reduction = max(sqrt(_SMALLEST_PIXELS / _TEMPLATE_PIXELS), sqrt(suspect.size / _MOST_SLID))
    source = geometry.shrink(suspect, 2 / reduction)[0]
    while np.greater_equal(size := geometry.reduced(suspect.shape, reduction), shape).all():
        page = _outlines(geometry.resized(source, size))
        for turned, matrix in turns:
            for score, x, y in _peaks(page, turned):
                place = geometry.scaling(size, suspect.shape) @ geometry.translation(x, y)
                found.append((score, place @ matrix))
        if source.shape[0] > 4 * size[0]:
            source = geometry.shrink(source, 1 / 2)[0]
        reduction *= _STEP
    return _apart(sorted(found, key=lambda pair: -pair[0]), expected.shape)


def _outlines(picture: np.ndarray) -> np.ndarray:
    return picture - cv2.blur(picture, _WINDOW)


def _peaks(page: np.ndarray, template: np.ndarray) -> list[tuple[float, int, int]]:
    """Correlations, and where the template's corner lies with its rim."""
    products = cv2.matchTemplate(page, template, cv2.TM_CCORR)
    powers = cv2.boxFilter(page * page, -1, template.shape[::-1], anchor=(0, 0))
    powers = np.maximum(powers[: len(products), : products.shape[1]], 0) + _FAINT**2
    scores = products / np.sqrt(powers * template.size * (np.sum(template**2) + _FAINT**2))
    if scores.max() < _PROMISING:
        return []
    tops = (scores > _PROMISING) & (scores == cv2.dilate(scores, np.ones(template.shape, np.uint8)))
    return [(float(scores[y, x]), x - _RIM, y - _RIM) for y, x in np.argwhere(tops).tolist()]


def _apart(ranked: list[tuple[float, np.ndarray]], grid: tuple[int, ...]) -> list[np.ndarray]:
    """Drops each map whose middle lies within the middle half of a better one."""
    middle, kept = np.array([grid[1] / 2, grid[0] / 2, 1]), list[np.ndarray]()
    for _, matrix in ranked:
        strays = (np.linalg.solve(better, matrix @ middle) / middle - 1 for better in kept)
        if all(np.abs(stray).max() > 1 / 2 for stray in strays):
            kept.append(matrix)
            if len(kept) == _MOST_FOUND:
                break
    return kept
