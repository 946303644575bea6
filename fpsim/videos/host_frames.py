"""A video's frames on the carrier's grid, as a reader asks for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from fpsim.videos.carrier import VideoCarrier
from fpsim.videos.video import Frame, Video

_KEPT = 8  # frames
_WORTH_SEEKING = 100  # frames ahead: about the distance from a key frame


@dataclass(frozen=True, eq=False)
class HostFrame:
    """One frame of the host, in levels from 0 to 255."""

    carrier: VideoCarrier
    planes: Frame
    grey: np.ndarray

    @cached_property
    def mask(self) -> np.ndarray:
        return self.carrier.mask(self.grey)

    @cached_property
    def chroma(self) -> list[np.ndarray]:
        size = self.carrier.grid[::-1]
        return [cv2.resize(plane, size).astype(np.float32) for plane in self.planes[1:]]


class HostFrames:
    """Decodes onwards while the frames that are wanted lie near, and else seeks."""

    def __init__(self, host: Video, carrier: VideoCarrier) -> None:
        self._host, self._carrier = host, carrier
        self._kept: dict[int, HostFrame] = {}
        self._frames: Iterator[Frame] = iter(())
        self._next = host.length

    def __getitem__(self, number: int) -> HostFrame:
        if number not in self._kept:
            if not 0 <= number - self._next < _WORTH_SEEKING:
                self._frames, self._next = self._host.frames(number), number
            for _ in range(number + 1 - self._next):
                planes = next(self._frames)
            self._next = number + 1
            self._kept[number] = HostFrame(self._carrier, planes, self._carrier.on_grid(planes[0]))
            if len(self._kept) > _KEPT:
                del self._kept[next(iter(self._kept))]
        return self._kept[number]

    def around(self, number: int, reach: int) -> dict[int, HostFrame]:
        numbers = range(max(number - reach, 0), min(number + reach + 1, self._host.length))
        return {near: self[near] for near in numbers}
