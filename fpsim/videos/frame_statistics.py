"""What one pass over a video's frames learns: thumbnails, the pan, and the mask's power."""

from dataclasses import dataclass
from math import sqrt

import cv2
import numpy as np

from fpsim.formats.v2.videos import frame_hiding
from fpsim.support.fft_sizes import smooth_size
from fpsim.videos.video import Video

THUMBNAIL = (18, 32)  # rows and columns, whatever the frame's own shape
_GRID_PIXELS = 640 * 360  # so that a film's mark outlives shrinking to about that size
_MASK_EVERY = 5  # frames
_POINTS = (7, 12)  # that are followed from frame to frame
_FEWEST_POINTS, _AGREE = 10, 1.0  # that must move alike, within so many pixels of the grid
_FLOW = {"winSize": (21, 21), "maxLevel": 3, "minEigThreshold": 1e-4}


@dataclass(frozen=True, eq=False)
class FrameStatistics:
    steps: np.ndarray  # frames x (down, across): whole pixels that the picture moved by
    power: float  # the mean square of `frame_hiding`


def grid_of(video: Video) -> tuple[int, int]:
    shrink = min(1 / 2, sqrt(_GRID_PIXELS / (video.rows * video.columns)))
    return smooth_size(round(video.rows * shrink)), smooth_size(round(video.columns * shrink))


def thumbnail(grey: np.ndarray) -> np.ndarray:
    return cv2.resize(grey, THUMBNAIL[::-1], interpolation=cv2.INTER_AREA)


def thumbnails_of(video: Video) -> np.ndarray:
    """Frames x rows x columns, as uint8."""
    if video.frame_source.thumbnails is None:
        frame_statistics_of(video)
    assert video.frame_source.thumbnails is not None
    return video.frame_source.thumbnails


def frame_statistics_of(video: Video) -> FrameStatistics:
    if video.frame_source.survey is None:
        video.frame_source.survey, video.frame_source.thumbnails = _survey(video)
    return video.frame_source.survey


def _survey(video: Video) -> tuple[FrameStatistics, np.ndarray]:
    grid, powers, before = grid_of(video), [], None
    thumbnails, moves = np.empty((video.length, *THUMBNAIL), np.uint8), np.zeros((video.length, 2))
    for number, frame in enumerate(video.frames()):
        grey = video.frame_format.grey_levels(frame[0], grid)
        thumbnails[number] = np.clip(np.rint(thumbnail(grey)), 0, 255)
        if number % _MASK_EVERY == min(_MASK_EVERY // 2, video.length - 1):
            powers.append(np.mean(frame_hiding(grey) ** 2, dtype=float))
        now = cv2.convertScaleAbs(grey)
        moves[number], before = (0, 0) if before is None else _pan(before, now), now
    # Rounding the sum keeps a slow pan from being lost, a fraction of a pixel at a time.
    places = np.rint(moves.cumsum(axis=0) * np.divide((video.rows, video.columns), grid))
    return FrameStatistics(
        np.diff(places, axis=0, prepend=0).astype(int), float(np.mean(powers))
    ), thumbnails


def _pan(before: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    """How far most of the picture moved, down and across; or nowhere, as at a cut."""
    down, across = (
        (np.arange(n) + 0.5) * side / n for n, side in zip(_POINTS, now.shape, strict=True)
    )
    points = np.dstack(np.meshgrid(across, down)).reshape(-1, 2).astype(np.float32)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(before, now, points, None, **_FLOW)
    moves = (moved - points)[found.ravel() > 0]
    if len(moves) < _FEWEST_POINTS:
        return 0, 0
    x, y = usual = np.median(moves, axis=0)
    agreeing = (np.abs(moves - usual).max(axis=1) < _AGREE).sum()
    return (y, x) if agreeing >= _FEWEST_POINTS else (0, 0)
