"""Gives registration and detection the host's frames by number, on the carrier's grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.frame_format import Frame
from fpsim.videos.video import Video

_CACHED_FRAMES = 8  # the most recently decoded, since a search comes back to its neighbours
_SEEK_DISTANCE_FRAMES = 100  # so far ahead, seeking beats decoding on: about a key frame's distance


@dataclass(frozen=True, eq=False)
class HostFrame:
    """One frame of the host.

    Attributes:
        carrier: The carrier, which sets the grid and the mask.
        planes: Y, U and V, as they were decoded.
        grey: The luma on the grid, as float32 from 0 at black to 255 at white.
    """

    carrier: VideoCarrier
    planes: Frame
    grey: np.ndarray

    @cached_property
    def mask(self) -> np.ndarray:
        """The watermark's local strength in this frame, on the grid."""
        return self.carrier.mask(self.grey)

    @cached_property
    def chroma(self) -> list[np.ndarray]:
        """U and V on the grid, as float32 in the levels that they were decoded in."""
        rows, columns = self.carrier.grid
        return [cv2.resize(plane, (columns, rows)).astype(np.float32) for plane in self.planes[1:]]


class HostFrames:
    """Random access to the host's frames, as `frames[number]`.

    It is fastest in nearly rising order. It decodes on to a frame that lies a little ahead, seeks
    to any other, and keeps the last few.
    """

    def __init__(self, host: Video, carrier: VideoCarrier) -> None:
        self._host = host
        self._carrier = carrier
        self._cache: dict[int, HostFrame] = {}
        self._decoder: Iterator[Frame] = iter(())
        self._next_number = host.length  # that the decoder yields; this makes the first call seek

    def __getitem__(self, number: int) -> HostFrame:
        if number not in self._cache:
            planes = self._decode(number)
            grey = self._carrier.on_grid(planes[0])
            self._cache[number] = HostFrame(self._carrier, planes, grey)
            if len(self._cache) > _CACHED_FRAMES:
                oldest = next(iter(self._cache))
                del self._cache[oldest]
        return self._cache[number]

    def around(self, number: int, reach: int) -> dict[int, HostFrame]:
        """The frames up to `reach` before and after that one, by their numbers."""
        first = max(number - reach, 0)
        stop = min(number + reach + 1, self._host.length)
        return {neighbour: self[neighbour] for neighbour in range(first, stop)}

    def _decode(self, number: int) -> Frame:
        if not 0 <= number - self._next_number < _SEEK_DISTANCE_FRAMES:
            self._decoder = self._host.frames(number)
            self._next_number = number
        for _ in range(number - self._next_number):
            next(self._decoder)
        planes = next(self._decoder)
        self._next_number = number + 1
        return planes
