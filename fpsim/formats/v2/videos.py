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
    """The stored geometry of a video's watermark.

    Attributes:
        slots: The size of one pattern's band.
        frames: The length of the video.
        turns: The number of groups of `slots` slots. Pattern p carries group p mod `turns`.
        hold: The frames from the start of one pattern to the start of the next.
        fade: How many of those, at the end, cross-fade into the next pattern.
        black: The luma's value for black.
        white: Its value for white.
        motion: How far each frame's picture has moved since the one before, from `pack_motion`.
        scale: The factor that gives the mask a mean square of 1.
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
    """The pan of each frame, as frames x (down, across) in whole pixels, packed into text."""
    return base64.b64encode(zlib.compress(steps.astype("<i2").tobytes())).decode()


def unpack_motion(text: str) -> np.ndarray:
    """The inverse of `pack_motion`."""
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i2").reshape(-1, 2)


@dataclass(frozen=True)
class Layer:
    """One pattern in one frame: its weight there, and how far it has moved (down, across)."""

    pattern: int
    weight: float
    shift: tuple[int, int]


class VideoMark:
    """Turns slots into a change of each frame's luma. With `shaped`, it is under the mask."""

    def __init__(self, layout: VideoLayout, shaped: bool) -> None:
        self.layout = layout
        self.shaped = shaped
        self.slots = layout.slots * layout.turns
        self.grid = (layout.grid_rows, layout.grid_columns)
        self.band = band_of(layout)
        self.cell_scale = np.float32(sqrt(layout.turns / layout.frames))  # keeps a slot's norm
        self._places = unpack_motion(layout.motion).cumsum(axis=0)

    def layers(self, frame: int) -> list[Layer]:
        """The one or two patterns in a frame. Their squared weights add up to 1."""
        hold = self.layout.hold
        fade = self.layout.fade
        pattern, step = divmod(frame, hold)
        angle = pi / 2 * max(step + 1 - (hold - fade), 0) / (fade + 1)
        weights = {pattern: cos(angle), pattern + 1: sin(angle)}
        return [Layer(p, w, self._shift(frame, p)) for p, w in weights.items() if w]

    def _shift(self, frame: int, pattern: int) -> tuple[int, int]:
        """How far the picture has panned since the pattern's first frame, in pixels."""
        first = min(pattern * self.layout.hold, self.layout.frames - 1)
        down, across = (self._places[frame] - self._places[first]).tolist()
        return down, across

    def signs(self, key: Key, pattern: int) -> np.ndarray:
        """The keyed signs that make one pattern differ from the others that carry its slots."""
        return key.signs(constants.Stream.PATTERN.format(number=pattern), self.layout.slots)

    def pattern(
        self, slots: np.ndarray, key: Key, number: int, shape: tuple[int, int]
    ) -> np.ndarray:
        """Pattern `number` as a picture of that shape, which is the frame's or the grid's."""
        own = slots.reshape(self.layout.turns, -1)[number % self.layout.turns]
        spectrum = np.zeros(self.band.shape, np.float32)
        spectrum[self.band] = own * self.signs(key, number) * self.cell_scale
        columns = fft.idct(spectrum, n=shape[0], axis=0, norm="ortho")
        return fft.idct(columns, n=shape[1], norm="ortho")

    def on_grid(self, luma: np.ndarray) -> np.ndarray:
        """A frame's luma averaged down to the grid, from 0 at black to 255 at white."""
        return levels(luma, self.grid, self.layout.black, self.layout.white)

    def mask(self, grey: np.ndarray) -> np.ndarray:
        """The mark's local strength in a frame that is `on_grid`."""
        if not self.shaped:
            return np.ones(self.grid, np.float32)
        return frame_hiding(grey) * np.float32(self.layout.scale)

    def marker(self, slots: np.ndarray, key: Key) -> Callable[..., np.ndarray]:
        """A function from a frame's number, luma and highest value to the copy's luma.

        A caller who has the frame's `mask` already may give that too.
        """
        from fpsim.formats.v2.kernels import add_dithered

        shape = self.layout.rows, self.layout.columns
        pattern = lru_cache(2)(lambda number: self.pattern(slots, key, number, shape))

        def marked(
            frame: int, luma: np.ndarray, peak: int, mask: np.ndarray | None = None
        ) -> np.ndarray:
            first, *others = (
                np.roll(pattern(layer.pattern), layer.shift, (0, 1)) * np.float32(layer.weight)
                for layer in self.layers(frame)
            )
            signal = first + others[0] if others else first
            if self.shaped:
                if mask is None:
                    mask = self.mask(self.on_grid(luma))
                signal *= cv2.resize(mask, shape[::-1])
            copy = np.array(luma[:, :, None], order="C")
            add_dithered(copy, 0, 0, signal, peak, constants.DITHER_STEPS)
            return copy[:, :, 0]

        return marked


def levels(luma: np.ndarray, shape: tuple[int, ...], black: int, white: int) -> np.ndarray:
    """A luma averaged down to `shape`, as float32 from 0 at black to 255 at white."""
    small = cv2.resize(luma.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
    return (small - np.float32(black)) * np.float32(MASK_LEVELS / (white - black))


def frame_hiding(grey: np.ndarray) -> np.ndarray:
    """The pictures' mask for one frame's `levels`, faded out towards black and white."""
    room = np.minimum(grey, MASK_LEVELS - grey) - np.float32(constants.UNMARKED_LEVELS)
    fading = np.clip(room / np.float32(constants.FADING_LEVELS), 0, 1)
    return hiding(grey) * blurred(fading, constants.MASK_BLUR)
