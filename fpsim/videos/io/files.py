"""Videos to and from files, and what each format can hold."""

import tempfile
from dataclasses import replace

from fpsim.errors import require
from fpsim.recordings.audio import check_duration
from fpsim.videos.io import subtitles
from fpsim.videos.io.containers import opened
from fpsim.videos.io.decoding import MAX_PIXELS, read
from fpsim.videos.io.encoding import KINDS, write
from fpsim.videos.video import Video

__all__ = [
    "FORMATS", "as_sent", "check_writable", "lossless_extension", "read", "recompress",
    "usual_extension", "write",
]  # fmt: skip

FORMATS = {"mp4": "MP4", "mov": "MP4", "mkv": "MKV", "webm": "MKV"}
_LARGEST_SIDE = 16_384  # pixels, in x264 and VP9


def lossless_extension(video: Video) -> str:
    return "mkv"


def usual_extension(video: Video) -> str:
    return "mkv" if _has_drawn_subtitles(video) else "mp4"


def _has_drawn_subtitles(video: Video) -> bool:
    if not video.origin:
        return False
    with opened(video.origin) as source:
        return subtitles.are_pictures(source)


def check_writable(video: Video, extension: str, quality: float | None) -> None:
    check_duration(video.seconds, "the result")
    require(
        video.rows * video.columns <= MAX_PIXELS
        and max(video.rows, video.columns) <= _LARGEST_SIDE,
        "the result has frames larger than 8K; shrink it",
    )
    worst = KINDS[extension].worst
    require(
        quality is None or 0 <= quality <= worst,
        f"{extension} quality is a CRF from 0, the best, to {worst}",
    )
    require(
        extension == "mkv" or not _has_drawn_subtitles(video),
        f"{extension} cannot hold subtitles that are pictures; choose mkv",
    )


def as_sent(copy: Video) -> Video:
    return recompress(copy, None)


def recompress(video: Video, crf: float | None) -> Video:
    """Its frames after H.264. They wait, compressed, in an anonymous temporary file."""
    bare = replace(video, sound=tuple, origin=None, ticks=video.ticks - video.ticks[0])
    check_writable(bare, "mp4", crf)
    with tempfile.TemporaryFile() as file:
        write(bare, file, "mp4", crf)
        file.flush()
        decoded = read(file, "the compressed video")
    assert decoded is not None
    return replace(
        video,
        frame_source=decoded.frame_source,
        frame_format=decoded.frame_format,
        codec=decoded.codec,
    )
