"""Colour conversions on arrays of rows x columns x channels.

They are the campaign formats' own, since a detector must measure the luma that was marked.
`luma(samples, peak)` gives ITU-R BT.601 brightness, and `to_rgb(samples, peak)` converts CMYK and
leaves grey and RGB as they are. `peak` is the greatest value that a sample can hold.
"""

import numpy as np

from fpsim.formats.v1.pictures import light as to_rgb
from fpsim.formats.v1.pictures import luma

__all__ = ["grey_levels", "luma", "to_rgb"]


def grey_levels(samples: np.ndarray, peak: float) -> np.ndarray:
    """The luma as rows x columns of float32 from 0 to 255, whatever the samples' bit depth."""
    return luma(samples, peak) * np.float32(255 / peak)
