"""Hosts of pure noise, which neither clip nor lose a mark to rounding."""

import numpy as np

from fpsim.pictures import Image
from fpsim.recordings import Audio


def noise_picture(height, width):
    """A grey picture of 16 bits."""
    return Image(np.random.default_rng(0).integers(20_000, 40_000, (height, width), np.uint16))


def noise_recording(length):
    """That many floating-point samples of one channel, at 8 kHz."""
    return Audio.from_array(np.random.default_rng(0).normal(0, 0.1, length), 8000, "FLOAT")
