"""Finds which of the host's frames a picture shows, and which crop of it, to a thumbnail's pixel.

This is template matching by normalised cross-correlation. It is exhaustive over the frames, a few
sizes of crop, every position, and mirroring. It compares the signed square roots of detail, which
keep a logo or one horizon from outweighing the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.registration.filters import signed_sqrt
from fpsim.support.mapped_arrays import in_batches
from fpsim.videos.frame_statistics import THUMBNAIL
from fpsim.videos.registration.thumbnails import (
    FLAT_DETAIL_LEVELS,
    THUMBNAILS_PER_BATCH,
    thumbnail_detail,
)

_CROP_SIZES = (1, 0.9, 0.8, 0.7, 0.6, 0.5)  # as shares of the side that a crop keeps more of
_SHORTEST_SIDE_PIXELS = 6  # of a window
# Small windows match more by chance, so a score loses this times the share of the area left out.
_SMALL_WINDOW_PENALTY = 0.15  # tuned
_WORKING_PIXELS = 160 * 90  # a picture is shrunk to about this once, and from there to each window


class CropWindow(NamedTuple):
    """A rectangle in the host's thumbnail, in its pixels."""

    top: int
    left: int
    rows: int
    columns: int


@dataclass(frozen=True)
class CropMatch:
    """The best place for a suspect's picture among the host's thumbnails.

    Attributes:
        score: The normalised cross-correlation, less a penalty for a small window. It is below 1.
        frame: The index of the thumbnail.
        window: The part of that thumbnail that the picture shows.
        mirrored: Whether the picture has left and right exchanged.
    """

    score: float
    frame: int
    window: CropWindow
    mirrored: bool


class CropTemplates:
    """One grey of a suspect as a bank of templates: one for each window, plain and mirrored.

    `host_shape` is the rows and columns of the host's frames, whose proportions shape the windows.
    """

    def __init__(self, grey: np.ndarray, host_shape: tuple[int, ...]) -> None:
        small, _ = geometry.shrink(np.ascontiguousarray(grey), (_WORKING_PIXELS / grey.size) ** 0.5)
        relative_aspect = grey.shape[1] / grey.shape[0] / (host_shape[1] / host_shape[0])
        self._crops = [
            (window, mirrored) for window in _windows(relative_aspect) for mirrored in (False, True)
        ]
        self._templates, self._supports = _draw_templates(small, self._crops)
        # These three have one row for each template.
        self._energy_floors = FLAT_DETAIL_LEVELS * self._supports.sum(axis=1, keepdims=True)
        energies = (self._templates**2).sum(axis=1, keepdims=True)
        self._norms = np.sqrt(energies + self._energy_floors)
        self._penalties = _SMALL_WINDOW_PENALTY * (1 - self._supports.mean(axis=1, keepdims=True))

    def best_match(self, thumbnails: np.ndarray) -> CropMatch:
        """The best of all templates in any of the thumbnails, given as frames x rows x columns."""
        whole_window, _ = self._crops[0]
        best = CropMatch(score=-1, frame=0, window=whole_window, mirrored=False)
        for number, batch in enumerate(in_batches(thumbnails, THUMBNAILS_PER_BATCH)):
            first = number * THUMBNAILS_PER_BATCH
            scores = self._scores(batch)
            template, frame = np.unravel_index(scores.argmax(), scores.shape)
            score = float(scores[template, frame])
            if score > best.score:
                window, mirrored = self._crops[template]
                best = CropMatch(score, first + int(frame), window, mirrored)
        return best

    def _scores(self, thumbnails: np.ndarray) -> np.ndarray:
        """Templates x frames. A thumbnail's norm is taken within each template's window."""
        host_detail = signed_sqrt(thumbnail_detail(thumbnails)).T
        host_norms = np.sqrt(self._supports @ host_detail**2 + self._energy_floors)
        correlations = self._templates @ host_detail / (self._norms * host_norms)
        return correlations - self._penalties


def _windows(relative_aspect: float) -> Iterator[CropWindow]:
    """The whole thumbnail, and then every window that has the suspect's proportions.

    `relative_aspect` is the suspect's width over its height, divided by the same for the host.
    """
    all_rows, all_columns = THUMBNAIL
    yield CropWindow(0, 0, all_rows, all_columns)
    for size in _CROP_SIZES:
        rows = max(round(all_rows * size / max(relative_aspect, 1)), _SHORTEST_SIDE_PIXELS)
        columns = max(round(all_columns * size * min(relative_aspect, 1)), _SHORTEST_SIDE_PIXELS)
        for top in range(all_rows - rows + 1):
            for left in range(all_columns - columns + 1):
                yield CropWindow(top, left, rows, columns)


def _draw_templates(
    grey: np.ndarray, crops: list[tuple[CropWindow, bool]]
) -> tuple[np.ndarray, np.ndarray]:
    """The templates and their supports, each as crops x a thumbnail's pixels.

    A template has the grey's detail in its window, where its support is 1. Both are 0 elsewhere.
    """
    templates = np.zeros((len(crops), *THUMBNAIL), np.float32)
    supports = np.zeros_like(templates)
    details_by_shape: dict[tuple[int, int], np.ndarray] = {}
    for index, (window, mirrored) in enumerate(crops):
        top, left, rows, columns = window
        shape = (rows, columns)
        if shape not in details_by_shape:
            shrunk = cv2.resize(grey, (columns, rows), interpolation=cv2.INTER_AREA)
            details_by_shape[shape] = signed_sqrt(thumbnail_detail(shrunk[None])).reshape(shape)
        detail = details_by_shape[shape]
        place = np.s_[index, top : top + rows, left : left + columns]
        templates[place] = detail[:, ::-1] if mirrored else detail
        supports[place] = 1
    return templates.reshape(len(crops), -1), supports.reshape(len(crops), -1)
