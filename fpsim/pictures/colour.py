"""Colour conversions on arrays of rows x columns x channels.

They are the campaign formats' own, since a detector must measure the luma that was marked.
`luma(samples, peak)` gives ITU-R BT.601 brightness, and `to_rgb(samples, peak)` converts CMYK and
leaves grey and RGB as they are.
"""

from fpsim.formats.v1.pictures import light as to_rgb
from fpsim.formats.v1.pictures import luma

__all__ = ["luma", "to_rgb"]
