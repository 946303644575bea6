"""The mark in a video that is encoded in variants: format 2's patterns, timed to the segments.

No pattern crosses a join. The last one of a segment fades out, and the next starts with the key
frame. So a join of two different variants looks like a key frame within one variant.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import cos, pi, sin

import numpy as np

from fpsim.formats.v2.videos import Layer, VideoLayout, VideoMark


class SegmentedVideoMark(VideoMark):
    """`starts` has the first frame of each segment, and then the number of frames.

    Attributes:
        pattern_starts: The first frame of each pattern, and then the number of frames.
        pattern_segments: The segment of each pattern.
    """

    def __init__(self, layout: VideoLayout, shaped: bool, starts: Sequence[int]) -> None:
        super().__init__(layout, shaped)
        firsts: list[int] = []
        segments: list[int] = []
        for segment, (start, stop) in enumerate(pairwise(starts)):
            length = stop - start
            count = max((2 * length + layout.hold) // (2 * layout.hold), 1)  # rounds a half up
            firsts += [start + index * length // count for index in range(count)]
            segments += [segment] * count
        self.pattern_starts = np.array([*firsts, layout.frames])
        self.pattern_segments = np.array(segments)
        self._segment_starts = set(starts)

    def layers(self, frame: int) -> list[Layer]:
        """The one or two patterns in a frame."""
        fade = self.layout.fade
        pattern = int(np.searchsorted(self.pattern_starts, frame, "right")) - 1
        stop = int(self.pattern_starts[pattern + 1])
        frames_left = stop - frame
        angle = pi / 2 * max(fade + 1 - frames_left, 0) / (fade + 1)
        weights = {pattern: cos(angle)}
        if stop not in self._segment_starts:
            weights[pattern + 1] = sin(angle)
        return [Layer(p, w, self._shift(frame, p)) for p, w in weights.items() if w]

    def _shift(self, frame: int, pattern: int) -> tuple[int, int]:
        first = self.pattern_starts[pattern]
        down, across = (self._places[frame] - self._places[first]).tolist()
        return down, across
