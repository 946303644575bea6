"""The mark in a picture: format 1's band, under a finer mask, and dithered instead of rounded.

All copies share the dither. So a mark far below one level still passes in full, through a blend
of any number of copies too, and the rounding error lies at frequencies that the eye hardly sees.
"""

from functools import cached_property
from math import sqrt

import cv2
import numpy as np

from fpsim.formats.v1 import pictures as v1
from fpsim.formats.v1.constants import MASK_LEVELS
from fpsim.formats.v2 import constants


class PictureMark(v1.PictureMark):
    """Turns slots into a dithered change of luma, under the perceptual mask."""

    def __init__(self, host: np.ndarray, layout: v1.PictureLayout) -> None:
        super().__init__(host, layout, shaped=True)

    @cached_property
    def mask(self) -> np.ndarray:
        """The mark's local strength on the grid, with a mean square of 1."""
        mask = hiding(v1.luma(self.small_host, MASK_LEVELS))
        return mask / np.float32(sqrt(np.mean(mask * mask, dtype=float)))

    def _add(self, samples: np.ndarray, top: int, signal: np.ndarray, peak: int) -> None:
        from fpsim.formats.v2.kernels import add_dithered

        add_dithered(samples, top, self.left, signal, peak, constants.DITHER_STEPS)


def hiding(grey: np.ndarray) -> np.ndarray:
    """How much each place of a luma from 0 to 255 hides, where a flat middle grey hides 1."""
    light = v1.blurred(grey, constants.DETAIL_BLUR)
    # The local minimum keeps the flat side of an edge from counting as texture.
    window = np.ones((constants.TEXTURE_WINDOW,) * 2, np.uint8)
    texture = cv2.erode(v1.blurred(cv2.absdiff(grey, light), constants.TEXTURE_BLUR), window)
    masked = 1 + constants.TEXTURE_GAIN * np.minimum(texture, constants.TEXTURE_CAP)
    darkness = np.maximum(1 - light / np.float32(constants.MIDDLE_GREY), 0)
    adapted = 1 + constants.DARK_GAIN * darkness
    return v1.blurred(masked**constants.TEXTURE_EXPONENT * adapted, constants.MASK_BLUR)
