"""Compares frames by their thumbnails, whole or as a crop would leave them."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from fpsim.registration import geometry
from fpsim.videos.frame_statistics import THUMBNAIL, thumbnail
from fpsim.videos.video import Frame, Video

_LOCAL = 5  # pixels: the side of the window whose mean is taken out
_FAINT = 0.5  # levels: frames with less detail than this are all alike
_NEAREST = 2e-4  # a distance that the thumbnails' own rounding leaves
_WHOLLY = 0.9  # of a thumbnail's pixel
_BAR, _BAR_SHARE = 12, 0.8  # a line is part of a bar if that share of it is darker than this level
_SIZES = (1, 0.9, 0.8, 0.7, 0.6, 0.5)  # of a crop, along its fuller side
_SMALLER_COSTS = 0.15  # of a score, for all the area: small windows match more by chance
_FEWEST_LINES = 6  # of a window
_AT_A_TIME = 4096  # thumbnails
_SMALL = 160 * 90  # pixels, from which windows are shrunk


@dataclass(frozen=True)
class Guess:
    """A suspect's picture as the `window` (top, left, rows, columns) of the host's thumbnail."""

    score: float
    frame: int
    window: tuple[int, int, int, int]
    mirrored: bool


def grey_of(frame: Frame, video: Video, turns: int = 0) -> np.ndarray:
    """Its luma from 0 to 255, as it is shown but for that many quarter turns."""
    grey = video.frame_format.grey_levels(frame[0], frame[0].shape)
    return np.ascontiguousarray(np.rot90(grey, video.frame_format.turns - turns))


def inside_bars(greys: list[np.ndarray]) -> tuple[slice, slice]:
    """The rows and columns between black bars. A logo or a subtitle in a bar does not end it."""
    lit = np.max(greys, axis=0) > _BAR

    def between(shares: np.ndarray) -> slice:
        lines = np.flatnonzero(shares > (1 - _BAR_SHARE) * shares.max())
        wide = len(lines) and lines[-1] - lines[0] > len(shares) // 8
        return slice(int(lines[0]), int(lines[-1]) + 1) if wide else slice(0, len(shares))

    return between(lit.mean(axis=1)), between(lit.mean(axis=0))


def details(thumbnails: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Frames x pixels: each less its local mean. `weights` leave out a part of every frame."""
    from scipy.ndimage import uniform_filter

    values, window = thumbnails.astype(np.float32), (1, _LOCAL, _LOCAL)
    if weights is None:
        return (values - uniform_filter(values, window)).reshape(len(values), -1)
    means = uniform_filter(values * weights, window) / (uniform_filter(weights, _LOCAL) + 1e-3)
    return ((values - means) * weights).reshape(len(values), -1)


def distances(theirs: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """One less the cosines of two sets of `details`."""
    floor = np.float32(_FAINT**2 * theirs.shape[1])
    norms = [np.sqrt((own * own).sum(axis=1) + floor) for own in (theirs, ours)]
    return np.maximum(1 - (theirs @ ours.T + floor) / np.outer(*norms), 0)


def cost(distance: np.ndarray) -> np.ndarray:
    """What a frame at that distance counts against a place in the host."""
    return np.log(distance + np.float32(_NEAREST))


def weights_of(trusted: np.ndarray) -> np.ndarray:
    """For `details`: the pixels of a thumbnail that lie in a region of the grid."""
    return (thumbnail(trusted.astype(np.float32)) > _WHOLLY).astype(np.float32)


def _windows(aspect: float) -> Iterator[tuple[int, int, int, int]]:
    """`aspect` is the suspect's width over its height, as a share of the host's."""
    yield 0, 0, *THUMBNAIL
    for size in _SIZES:
        rows = max(round(THUMBNAIL[0] * size / max(aspect, 1)), _FEWEST_LINES)
        columns = max(round(THUMBNAIL[1] * size * min(aspect, 1)), _FEWEST_LINES)
        for top in range(THUMBNAIL[0] - rows + 1):
            yield from ((top, left, rows, columns) for left in range(THUMBNAIL[1] - columns + 1))


class Probe:
    """One picture of a suspect, in every window of a host of that shape, upright and mirrored."""

    def __init__(self, grey: np.ndarray, host_shape: tuple[int, ...]) -> None:
        small = geometry.shrink(np.ascontiguousarray(grey), (_SMALL / grey.size) ** 0.5)[0]
        aspect = grey.shape[1] / grey.shape[0] / (host_shape[1] / host_shape[0])
        self._cases = [(window, mirrored) for window in _windows(aspect) for mirrored in (0, 1)]
        self._pictures, self._inside = np.zeros((2, len(self._cases), *THUMBNAIL), np.float32)
        shrunk: dict[tuple[int, int], np.ndarray] = {}
        for case, ((top, left, rows, columns), mirrored) in enumerate(self._cases):
            if (rows, columns) not in shrunk:
                own = cv2.resize(small, (columns, rows), interpolation=cv2.INTER_AREA)
                shrunk[rows, columns] = _compressed(details(own[None])).reshape(own.shape)
            place = np.s_[case, top : top + rows, left : left + columns]
            self._pictures[place], self._inside[place] = (
                shrunk[rows, columns][:, :: 1 - 2 * mirrored],
                1,
            )

    def guess(self, thumbnails: np.ndarray) -> Guess:
        pictures, inside = (a.reshape(len(a), -1) for a in (self._pictures, self._inside))
        floors = _FAINT * inside.sum(axis=1, keepdims=True)
        norms = np.sqrt((pictures**2).sum(axis=1, keepdims=True) + floors)
        costs = _SMALLER_COSTS * (1 - inside.mean(axis=1, keepdims=True))
        best = Guess(-1, 0, self._cases[0][0], False)
        for first in range(0, len(thumbnails), _AT_A_TIME):
            ours = _compressed(details(thumbnails[first : first + _AT_A_TIME])).T
            scores = pictures @ ours / (norms * np.sqrt(inside @ ours**2 + floors)) - costs
            case, frame = np.unravel_index(scores.argmax(), scores.shape)
            if (score := float(scores[case, frame])) > best.score:
                best = Guess(
                    score, first + int(frame), self._cases[case][0], bool(self._cases[case][1])
                )
        return best


def _compressed(detail: np.ndarray) -> np.ndarray:
    """Square roots keep a logo, or one horizon, from outweighing the rest."""
    return np.sign(detail) * np.sqrt(np.abs(detail))
