"""Turns a suspect's frames upright, and finds the picture between their black bars."""

import numpy as np

from fpsim.videos.frame_format import Frame
from fpsim.videos.video import Video

Area = tuple[slice, slice]  # a rectangle in a frame, as its rows and its columns
WHOLE_AREA: Area = (slice(None), slice(None))

# These values are tuned.
_BLACK_LEVEL = 12  # of 255: a pixel that is never brighter counts as black
_BAR_BLACK_SHARE = 0.8  # a row or column is part of a bar if about that share of it is black
_LARGEST_SIDE_RATIO = 8  # of the frame to its picture: a thinner strip is a light in a dark scene


def upright_grey(frame: Frame, video: Video, host_turns: int) -> np.ndarray:
    """A frame's grey at full size, turned as the host's frames are stored.

    A player turns a file's frames by the quarter turns that it asks for. So this applies the
    video's own, and undoes the host's.
    """
    grey = video.frame_format.grey_levels(frame[0], frame[0].shape)
    return np.ascontiguousarray(np.rot90(grey, video.frame_format.turns - host_turns))


def find_picture_area(greys: list[np.ndarray]) -> Area:
    """The area between the black bars that all these frames have, or else the whole frame.

    A logo or a subtitle in a bar does not end that bar.
    """
    is_lit = np.max(greys, axis=0) > _BLACK_LEVEL
    return _between_bars(is_lit.mean(axis=1)), _between_bars(is_lit.mean(axis=0))


def _between_bars(lit_shares: np.ndarray) -> slice:
    """The span of the picture along one axis, from the share of each line that is not black."""
    lit_lines = np.flatnonzero(lit_shares > (1 - _BAR_BLACK_SHARE) * lit_shares.max())
    if len(lit_lines):
        first = int(lit_lines[0])
        last = int(lit_lines[-1])
        if last - first > len(lit_shares) // _LARGEST_SIDE_RATIO:
            return slice(first, last + 1)
    return slice(0, len(lit_shares))
