"""Frames as ffmpeg has them, and as pictures."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from fpsim.pictures import Image
from fpsim.pictures.colour import luma
from fpsim.videos.video import Frame, FrameFormat, FrameSource, Video

COLOUR_TAGS = ("colorspace", "color_primaries", "color_trc", "color_range")
_LIMITED, _FULL = 1, 2  # ffmpeg's numbers for ranges
_BT_709, _BT_601 = 1, 5  # and for matrices


def _plane(plane: Any, frame_format: FrameFormat) -> np.ndarray:
    return np.frombuffer(plane, frame_format.dtype).reshape(plane.height, -1)[:, : plane.width]


def from_av(frame: Any, frame_format: FrameFormat, rows: int, columns: int) -> Frame:
    """Planar YUV of the look's kind passes untouched. All else is converted to it."""
    if (frame.format.name.replace("yuvj", "yuv"), frame.height, frame.width) != (
        frame_format.pixels,
        rows,
        columns,
    ):
        how = (
            _conversion(frame_format, "dst")
            if frame.format.is_rgb or frame.format.has_palette
            else {}
        )
        frame = frame.reformat(columns, rows, frame_format.pixels, interpolation="BICUBIC", **how)
    return tuple(_plane(plane, frame_format) for plane in frame.planes[:3])


def to_av(frame: Frame, frame_format: FrameFormat) -> Any:
    import av

    made = av.VideoFrame(frame[0].shape[1], frame[0].shape[0], frame_format.pixels)
    for plane, values in zip(made.planes, frame, strict=True):
        _plane(plane, frame_format)[:] = values
    for name, value in frame_format.tags.items():
        setattr(made, name, value)
    return made


def _conversion(frame_format: FrameFormat, side: str) -> dict[str, int]:
    matrix = _BT_709 if frame_format.tags.get("colorspace") == _BT_709 else _BT_601
    return {
        f"{side}_colorspace": matrix,
        f"{side}_color_range": _FULL if frame_format.full_range else _LIMITED,
    }


def as_picture(frame: Frame, frame_format: FrameFormat) -> Image:
    """In RGB, as it is stored: not turned for display."""
    from av.video.reformatter import Interpolation

    exactly = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
    how = _conversion(frame_format, "src") | {"dst_color_range": _FULL, "interpolation": exactly}
    return Image(np.ascontiguousarray(to_av(frame, frame_format).to_ndarray(format="rgb24", **how)))


def upright(frame: Frame, frame_format: FrameFormat) -> Image:
    return Image(
        np.ascontiguousarray(np.rot90(as_picture(frame, frame_format).samples, frame_format.turns))
    )


def from_picture(image: Image, frame_format: FrameFormat, rows: int, columns: int) -> Frame:
    """Its top left corner, of that size."""
    import av

    rgb = np.broadcast_to(image.eight_bit().samples[:rows, :columns], (rows, columns, 3))
    return from_av(
        av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), "rgb24"), frame_format, rows, columns
    )


def still(image: Image) -> Video:
    """A screenshot as a video of one grey frame, with two more bits for its luma."""
    frame_format = replace(FrameFormat("yuv444p10le"), full_range=True)
    grey = np.rint(luma(image.samples, image.peak) * (frame_format.peak / image.peak)).astype(
        np.uint16
    )
    frame = (grey, *[np.full_like(grey, (frame_format.peak + 1) // 2)] * 2)
    rows, columns = grey.shape
    return Video(
        FrameSource(lambda start: iter([frame][start:])),
        np.arange(2),
        Fraction(1, 25),
        rows,
        columns,
        frame_format,
    )
