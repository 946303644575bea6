"""What each video format can hold, and lossy compression as an edit."""

import tempfile
from dataclasses import replace

from fpsim.errors import require
from fpsim.recordings.audio import check_duration
from fpsim.videos.io import subtitles
from fpsim.videos.io.containers import open_video
from fpsim.videos.io.decoding import MAX_PIXELS, read
from fpsim.videos.io.encoding import PROFILES, write
from fpsim.videos.video import Video

__all__ = [
    "FORMATS",
    "as_sent",
    "check_writable",
    "lossless_extension",
    "read",
    "recompress",
    "usual_extension",
    "write",
]

# The extensions that can be written, and the name of each one's format.
FORMATS = {"mp4": "MP4", "mov": "MP4", "mkv": "MKV", "webm": "MKV"}
_MAX_SIDE_PIXELS = 16_384  # the limit of x264 and VP9


def lossless_extension(video: Video) -> str:
    return "mkv"


def usual_extension(video: Video) -> str:
    """The format of a copy when none is asked for: MP4, unless that cannot hold the subtitles."""
    return "mkv" if _has_bitmap_subtitles(video) else "mp4"


def check_writable(video: Video, extension: str, quality: float | None) -> None:
    """Refuses what the format cannot hold, and a CRF outside its encoder's scale."""
    check_duration(video.seconds, "the result")
    area_fits = video.rows * video.columns <= MAX_PIXELS
    sides_fit = max(video.rows, video.columns) <= _MAX_SIDE_PIXELS
    require(area_fits and sides_fit, "the result has frames larger than 8K; shrink it")
    max_crf = PROFILES[extension].max_crf
    require(
        quality is None or 0 <= quality <= max_crf,
        f"{extension} quality is a CRF from 0, the best, to {max_crf}",
    )
    require(
        extension == "mkv" or not _has_bitmap_subtitles(video),
        f"{extension} cannot hold subtitles that are pictures; choose mkv",
    )


def as_sent(copy: Video) -> Video:
    """A copy as its recipient gets it by default, which is after H.264."""
    return recompress(copy, None)


def recompress(
    video: Video, crf: float | None, extension: str = "mp4", codec: str | None = None
) -> Video:
    """The video after compression at that CRF, or the default. Its sound and times are unchanged.

    The encoder is the format's own, unless `codec` names another. The frames are kept compressed,
    in an anonymous temporary file.
    """
    frames_only = replace(video, sound=tuple, origin=None, ticks=video.ticks - video.ticks[0])
    check_writable(frames_only, extension, crf)
    with tempfile.TemporaryFile() as file:
        write(frames_only, file, extension, crf, codec=codec)
        file.flush()
        decoded = read(file, "the compressed video")
    assert decoded is not None
    return replace(
        video,
        frame_source=decoded.frame_source,
        frame_format=decoded.frame_format,
        codec=decoded.codec,
    )


def _has_bitmap_subtitles(video: Video) -> bool:
    if not video.origin:
        return False
    with open_video(video.origin) as source:
        return subtitles.has_bitmap_stream(source)
