"""Shows a video in an HTML report or on an inspection sheet."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from fpsim.medium import Spectrum
from fpsim.pictures import Image
from fpsim.pictures import preview as picture_preview
from fpsim.videos.attacks import scale_frames
from fpsim.videos.frame_format import Frame
from fpsim.videos.frames import from_av, to_av, upright
from fpsim.videos.io import files
from fpsim.videos.video import Video

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THUMBNAIL_SECONDS = 4  # from the start, that a report plays
_THUMBNAIL_SIDE_PIXELS = 480  # at most
_THUMBNAIL_CRF = 23  # x264's default quality
_BROWSER_PIXEL_FORMAT = "yuv420p"  # the only one that every browser plays
_SHEET_FRAMES = 24  # that an inspection sheet compares with the host


def thumbnail(video: Video) -> tuple[str, bytes]:
    """The MIME type and the bytes of a small, silent MP4 of the first seconds."""
    wanted_frames = round(_THUMBNAIL_SECONDS * video.per_second)
    length = max(1, min(video.length, wanted_frames))
    scale = min(1, _THUMBNAIL_SIDE_PIXELS / max(video.rows, video.columns))
    small = scale_frames(video.joined([(0, length)]), scale)
    buffer = io.BytesIO()
    files.write(_convert_for_browsers(small), buffer, "mp4", _THUMBNAIL_CRF)
    return "video/mp4", buffer.getvalue()


def _convert_for_browsers(video: Video) -> Video:
    frame_format = replace(video.frame_format, pixels=_BROWSER_PIXEL_FORMAT)

    def read(start: int) -> Iterator[Frame]:
        for planes in video.frames(start):
            av_frame = to_av(planes, video.frame_format)
            yield from_av(av_frame, frame_format, video.rows, video.columns)

    return video.with_frames(read, frame_format=frame_format)


def excerpt(video: Video) -> Video:
    """The frames for an inspection sheet. They are from the middle, since films start black."""
    first = max(video.length - _SHEET_FRAMES, 0) // 2
    stop = min(first + _SHEET_FRAMES, video.length)
    return video.joined([(first, stop)])


def draw(video: Video, axes: "Axes", colour: str) -> None:
    """Draws the middle frame."""
    picture_preview.draw(_middle_frame(video), axes, colour)


def spectrum(video: Video) -> Spectrum:
    """The spectrum of the middle frame."""
    return picture_preview.spectrum(_middle_frame(video))


def _middle_frame(video: Video) -> Image:
    return upright(video.frame(video.length // 2), video.frame_format)
