"""Small videos that are made in memory."""

from fractions import Fraction
from functools import cache

import numpy as np

import fpsim
from fpsim.videos.frame_source import FrameSource
from fpsim.videos.video import Video


@cache
def silent_clip():
    """The sample video's first 48 frames, at 192 x 128 pixels."""
    return fpsim.process(fpsim.load("sample:screener"), "trim:-3,resize:0.5,mute")


def grey_film(lumas):
    """A video of those arrays of uint8, at 24 frames a second."""
    rows, columns = lumas[0].shape
    chroma = np.full((rows // 2, columns // 2), 128, np.uint8)

    def read(start):
        for luma in lumas[start:]:
            yield luma, chroma, chroma

    return Video(FrameSource(read), np.arange(len(lumas) + 1), Fraction(1, 24), rows, columns)
