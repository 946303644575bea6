"""The mark in a video's luma: a run of patterns, each held for some frames and moved with a pan.

A pattern is a picture's band of frequencies. Lumas are rows x columns of uint8 or uint16.
"""

import base64
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import cos, pi, sin, sqrt

import cv2
import numpy as np
from scipy import fft

from fpsim.formats.v1.constants import MASK_LEVELS
from fpsim.formats.v1.pictures import PictureLayout, band_of, blurred
from fpsim.formats.v2 import constants
from fpsim.formats.v2.pictures import hiding
from fpsim.keys import Key


@dataclass(frozen=True)
class VideoLayout(PictureLayout):
    """`slots` is the size of one pattern's band, and patterns take `turns` runs of slots in turn.

    A pattern starts every `hold` frames, the last `fade` of which pass into the next one. `black`
    and `white` are the luma's levels. `motion` holds how far each frame's picture has moved since
    the one before, and `scale` gives the mask a mean square of 1.
    """

    frames: int
    turns: int
    hold: int
    fade: int
    black: int
    white: int
    motion: str
    scale: float


def pack_motion(steps: np.ndarray) -> str:
    """Frames x (down, across), in whole pixels."""
    return base64.b64encode(zlib.compress(steps.astype("<i2").tobytes())).decode()


def unpack_motion(text: str) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i2").reshape(-1, 2)


@dataclass(frozen=True)
class Layer:
    """One pattern in one frame: its weight there, and how far it has moved (down, across)."""

    pattern: int
    weight: float
    shift: tuple[int, int]


class VideoMark:
    def __init__(self, layout: VideoLayout, shaped: bool) -> None:
        self.layout, self.shaped, self.slots = layout, shaped, layout.slots * layout.turns
        self.grid, self.band = (layout.grid_rows, layout.grid_columns), band_of(layout)
        self.cell_scale = np.float32(sqrt(layout.turns / layout.frames))  # keeps a slot's norm
        self._places = unpack_motion(layout.motion).cumsum(axis=0)

    def layers(self, frame: int) -> list[Layer]:
        """Their squared weights add up to 1, so the mark's power never changes."""
        hold, fade = self.layout.hold, self.layout.fade
        pattern, step = divmod(frame, hold)
        angle = pi / 2 * max(step + 1 - (hold - fade), 0) / (fade + 1)
        weights = {pattern: cos(angle), pattern + 1: sin(angle)}
        return [Layer(p, w, self._shift(frame, p)) for p, w in weights.items() if w]

    def _shift(self, frame: int, pattern: int) -> tuple[int, int]:
        first = min(pattern * self.layout.hold, self.layout.frames - 1)
        down, across = (self._places[frame] - self._places[first]).tolist()
        return down, across

    def signs(self, key: Key, pattern: int) -> np.ndarray:
        return key.signs(constants.Stream.PATTERN.format(number=pattern), self.layout.slots)

    def pattern(
        self, slots: np.ndarray, key: Key, number: int, shape: tuple[int, int]
    ) -> np.ndarray:
        """At the frame's size, or at the grid's."""
        own = slots.reshape(self.layout.turns, -1)[number % self.layout.turns]
        spectrum = np.zeros(self.band.shape, np.float32)
        spectrum[self.band] = own * self.signs(key, number) * self.cell_scale
        columns = fft.idct(spectrum, n=shape[0], axis=0, norm="ortho")
        return fft.idct(columns, n=shape[1], norm="ortho")

    def on_grid(self, luma: np.ndarray) -> np.ndarray:
        """Averaged down to the grid, from 0 at black to 255 at white."""
        return levels(luma, self.grid, self.layout.black, self.layout.white)

    def mask(self, grey: np.ndarray) -> np.ndarray:
        """The mark's local strength in a frame that is `on_grid`."""
        if not self.shaped:
            return np.ones(self.grid, np.float32)
        return frame_hiding(grey) * np.float32(self.layout.scale)

    def marker(self, slots: np.ndarray, key: Key) -> Callable[[int, np.ndarray, int], np.ndarray]:
        """Takes a frame's number, luma and highest value, and gives the copy's luma."""
        from fpsim.formats.v2.kernels import add_dithered

        shape = self.layout.rows, self.layout.columns
        pattern = lru_cache(2)(lambda number: self.pattern(slots, key, number, shape))

        def marked(frame: int, luma: np.ndarray, peak: int) -> np.ndarray:
            first, *others = (
                np.roll(pattern(layer.pattern), layer.shift, (0, 1)) * np.float32(layer.weight)
                for layer in self.layers(frame)
            )
            signal = first + others[0] if others else first
            if self.shaped:
                signal *= cv2.resize(self.mask(self.on_grid(luma)), shape[::-1])
            copy = np.array(luma[:, :, None], order="C")
            add_dithered(copy, 0, 0, signal, peak, constants.DITHER_STEPS)
            return copy[:, :, 0]

        return marked


def levels(luma: np.ndarray, shape: tuple[int, ...], black: int, white: int) -> np.ndarray:
    small = cv2.resize(luma.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
    return (small - np.float32(black)) * np.float32(MASK_LEVELS / (white - black))


def frame_hiding(grey: np.ndarray) -> np.ndarray:
    room = np.minimum(grey, MASK_LEVELS - grey) - np.float32(constants.UNMARKED_LEVELS)
    fading = np.clip(room / np.float32(constants.FADING_LEVELS), 0, 1)
    return hiding(grey) * blurred(fading, constants.MASK_BLUR)
