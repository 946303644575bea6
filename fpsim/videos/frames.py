"""Frames as ffmpeg has them, and as pictures."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from fpsim.formats.v1.pictures import luma
from fpsim.pictures import Image
from fpsim.videos.video import Frame, Look, Reel, Video

COLOUR_TAGS = ("colorspace", "color_primaries", "color_trc", "color_range")
_LIMITED, _FULL = 1, 2  # ffmpeg's numbers for ranges
_BT_709, _BT_601 = 1, 5  # and for matrices


def _plane(plane: Any, look: Look) -> np.ndarray:
    return np.frombuffer(plane, look.dtype).reshape(plane.height, -1)[:, : plane.width]


def from_av(frame: Any, look: Look, rows: int, columns: int) -> Frame:
    """Planar YUV of the look's kind passes untouched. All else is converted to it."""
    if (frame.format.name.replace("yuvj", "yuv"), frame.height, frame.width) != (
        look.pixels,
        rows,
        columns,
    ):
        how = _conversion(look, "dst") if frame.format.is_rgb or frame.format.has_palette else {}
        frame = frame.reformat(columns, rows, look.pixels, interpolation="BICUBIC", **how)
    return tuple(_plane(plane, look) for plane in frame.planes[:3])


def to_av(frame: Frame, look: Look) -> Any:
    import av

    made = av.VideoFrame(frame[0].shape[1], frame[0].shape[0], look.pixels)
    for plane, values in zip(made.planes, frame, strict=True):
        _plane(plane, look)[:] = values
    for name, value in look.tags.items():
        setattr(made, name, value)
    return made


def _conversion(look: Look, side: str) -> dict[str, int]:
    matrix = _BT_709 if look.tags.get("colorspace") == _BT_709 else _BT_601
    return {
        f"{side}_colorspace": matrix,
        f"{side}_color_range": _FULL if look.full_range else _LIMITED,
    }


def as_picture(frame: Frame, look: Look) -> Image:
    """In RGB, as it is stored: not turned for display."""
    from av.video.reformatter import Interpolation

    exactly = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
    how = _conversion(look, "src") | {"dst_color_range": _FULL, "interpolation": exactly}
    return Image(np.ascontiguousarray(to_av(frame, look).to_ndarray(format="rgb24", **how)))


def upright(frame: Frame, look: Look) -> Image:
    return Image(np.ascontiguousarray(np.rot90(as_picture(frame, look).samples, look.turns)))


def from_picture(image: Image, look: Look, rows: int, columns: int) -> Frame:
    """Its top left corner, of that size."""
    import av

    rgb = np.broadcast_to(image.eight_bit().samples[:rows, :columns], (rows, columns, 3))
    return from_av(
        av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), "rgb24"), look, rows, columns
    )


def still(image: Image) -> Video:
    """A screenshot as a video of one grey frame, with two more bits for its luma."""
    look = replace(Look("yuv444p10le"), full_range=True)
    grey = np.rint(luma(image.samples, image.peak) * (look.peak / image.peak)).astype(np.uint16)
    frame = (grey, *[np.full_like(grey, (look.peak + 1) // 2)] * 2)
    rows, columns = grey.shape
    return Video(
        Reel(lambda start: iter([frame][start:])),
        np.arange(2),
        Fraction(1, 25),
        rows,
        columns,
        look,
    )
