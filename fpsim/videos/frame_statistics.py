"""Measures a video in one pass over its frames: their thumbnails, the pan, and the mask's power.

The results stay with the video's frames, so that the pass is made at most once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import cv2
import numpy as np

from fpsim.support.fft_sizes import smooth_size
from fpsim.support.mapped_arrays import join_batches
from fpsim.videos.carrier import frame_masking_strength
from fpsim.videos.video import Video

THUMBNAIL = (18, 32)  # a thumbnail's rows and columns, whatever the frame's own shape
_GRID_PIXELS = 640 * 360  # at most, so that a film's mark outlives shrinking to about that size
_LARGEST_GRID_SCALE = 1 / 2  # of a frame's sides
_MASK_INTERVAL_FRAMES = 5  # the mask's power is measured in one frame of so many

# The pan is the median motion of a lattice of points. These values are tuned.
_LATTICE_ROWS = 7
_LATTICE_COLUMNS = 12
_FEWEST_AGREEING_POINTS = 10  # that must move alike for their motion to count as a pan
_AGREEMENT_PIXELS = 1.0  # of the grid, within which two motions are alike
_LUCAS_KANADE_OPTIONS = {"winSize": (21, 21), "maxLevel": 3, "minEigThreshold": 1e-4}
_NO_PAN = (0, 0)


@dataclass(frozen=True, eq=False)
class FrameStatistics:
    """What a video's layout needs to know of its content.

    Attributes:
        pan: Frames x (down, across): the whole pixels that the picture moved by since the frame
            before.
        mask_power: The mean square of `frame_masking_strength`, over space and time.
    """

    pan: np.ndarray
    mask_power: float


def grid_shape(video: Video) -> tuple[int, int]:
    """The rows and columns of the grid, on which frames are measured and the carrier is built."""
    scale = min(_LARGEST_GRID_SCALE, sqrt(_GRID_PIXELS / (video.rows * video.columns)))
    return smooth_size(round(video.rows * scale)), smooth_size(round(video.columns * scale))


def thumbnail(grey: np.ndarray) -> np.ndarray:
    """A luma of any size, averaged down to a thumbnail's shape."""
    return cv2.resize(grey, THUMBNAIL[::-1], interpolation=cv2.INTER_AREA)


def thumbnails_of(video: Video) -> np.ndarray:
    """Every frame's thumbnail, as frames x rows x columns of uint8.

    They may be mapped from a file, so go through them with `mapped_arrays.in_batches`.
    """
    source = video.frame_source
    if source.thumbnails is None:  # A campaign's host has them from its folder.
        frame_statistics_of(video)
    assert source.thumbnails is not None
    return source.thumbnails


def frame_statistics_of(video: Video) -> FrameStatistics:
    """The video's statistics. The first call reads all of its frames."""
    source = video.frame_source
    if source.statistics is None:
        source.statistics, source.thumbnails = _measure_frames(video)
    return source.statistics


def _measure_frames(video: Video) -> tuple[FrameStatistics, np.ndarray]:
    """The statistics and the thumbnails."""
    grid = grid_shape(video)
    grid_pan = np.zeros((video.length, 2))
    mask_powers = []
    # The mask is measured in the middle of each interval, or at the end of a shorter video.
    mask_phase = min(_MASK_INTERVAL_FRAMES // 2, video.length - 1)

    def measure_each_frame() -> Iterator[np.ndarray]:
        """Fills in `grid_pan` and `mask_powers`, and yields each thumbnail as a batch of one."""
        previous = None
        for number, planes in enumerate(video.frames()):
            grey = video.frame_format.grey_levels(planes[0], grid)
            if number % _MASK_INTERVAL_FRAMES == mask_phase:
                mask_powers.append(np.mean(frame_masking_strength(grey) ** 2, dtype=float))
            current = cv2.convertScaleAbs(grey)  # Optical flow takes only 8 bits.
            if previous is not None:
                grid_pan[number] = _estimate_pan(previous, current)
            previous = current
            yield np.clip(np.rint(thumbnail(grey)), 0, 255)[None]

    thumbnails = join_batches(measure_each_frame(), (video.length, *THUMBNAIL), np.uint8)
    pixels_per_grid_pixel = np.divide((video.rows, video.columns), grid)
    statistics = FrameStatistics(
        pan=_to_whole_pixels(grid_pan, pixels_per_grid_pixel),
        mask_power=float(np.mean(mask_powers)),
    )
    return statistics, thumbnails


def _to_whole_pixels(pan: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Scales each frame's motion, and rounds it.

    Rounding the running sum keeps a slow pan from being lost, a fraction of a pixel at a time.
    """
    positions = np.rint(pan.cumsum(axis=0) * scale)
    return np.diff(positions, axis=0, prepend=0).astype(int)


def _estimate_pan(previous: np.ndarray, current: np.ndarray) -> tuple[float, float]:
    """How many pixels most of the picture moved, down and across, between two lumas of uint8.

    Points are followed by pyramidal optical flow (Lucas and Kanade, 1981). If too few of them move
    alike, as at a cut, there is no pan.
    """
    points = _lattice_points(*current.shape)
    moved_points, found, _ = cv2.calcOpticalFlowPyrLK(
        previous, current, points, None, **_LUCAS_KANADE_OPTIONS
    )
    motions = (moved_points - points)[found.ravel() > 0]
    if len(motions) < _FEWEST_AGREEING_POINTS:
        return _NO_PAN
    median_motion = np.median(motions, axis=0)
    agrees = np.abs(motions - median_motion).max(axis=1) < _AGREEMENT_PIXELS
    if agrees.sum() < _FEWEST_AGREEING_POINTS:
        return _NO_PAN
    across, down = median_motion
    return down, across


def _lattice_points(rows: int, columns: int) -> np.ndarray:
    """Points spread evenly over a picture of that size, as points x (x, y) of float32."""
    y = (np.arange(_LATTICE_ROWS) + 0.5) * rows / _LATTICE_ROWS
    x = (np.arange(_LATTICE_COLUMNS) + 0.5) * columns / _LATTICE_COLUMNS
    return np.dstack(np.meshgrid(x, y)).reshape(-1, 2).astype(np.float32)
