"""A video in a report or on a sheet."""

import io
from typing import TYPE_CHECKING

from fpsim.medium import Spectrum
from fpsim.pictures import Image
from fpsim.pictures import preview as pictures
from fpsim.videos.attacks import as_played, scaled
from fpsim.videos.frames import upright
from fpsim.videos.io import files
from fpsim.videos.video import Video

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SECONDS_PLAYED, _PLAYED_SIDE, _PLAYED_CRF = 4, 480, 23
_EXCERPT_FRAMES = 24


def thumbnail(video: Video) -> tuple[str, bytes]:
    start = video.joined(
        [(0, max(1, min(video.length, round(_SECONDS_PLAYED * video.per_second))))]
    )
    small = scaled(start, min(1, _PLAYED_SIDE / max(video.rows, video.columns)))
    files.write(as_played(small), buffer := io.BytesIO(), "mp4", _PLAYED_CRF)
    return "video/mp4", buffer.getvalue()


def excerpt(video: Video) -> Video:
    """From its middle, since films start with black."""
    first = max(video.length - _EXCERPT_FRAMES, 0) // 2
    return video.joined([(first, min(first + _EXCERPT_FRAMES, video.length))])


def _middle(video: Video) -> Image:
    return upright(video.frame(video.length // 2), video.frame_format)


def draw(video: Video, axes: "Axes", colour: str) -> None:
    pictures.draw(_middle(video), axes, colour)


def spectrum(video: Video) -> Spectrum:
    return pictures.spectrum(_middle(video))
