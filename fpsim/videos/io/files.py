"""What each video format can hold, and lossy compression as an edit."""

import io
import tempfile
from dataclasses import replace
from typing import BinaryIO

from fpsim.errors import InputError, require, warn
from fpsim.recordings.audio import check_duration
from fpsim.videos.io.containers import open_video
from fpsim.videos.io.reading.decoding import read
from fpsim.videos.io.reading.frame_decoding import MAX_PIXELS
from fpsim.videos.io.writing import losses, subtitles
from fpsim.videos.io.writing.encoding import write, write_as
from fpsim.videos.io.writing.profiles import LOSSLESS_CODEC, PROFILES, Encoding, usual_encoding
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
TRIAL_FRAMES = 2  # of a trial copy
_TRIAL_SAMPLES = 4096  # of each of its soundtracks
_MAX_SIDE_PIXELS = 16_384  # the limit of x264 and VP9


def lossless_extension(video: Video) -> str:
    return "mkv"


def usual_extension(video: Video) -> str:
    """The format of a copy when none is asked for: MP4, unless that cannot hold the subtitles."""
    return "mkv" if _has_bitmap_subtitles(video) else "mp4"


def check_writable(video: Video, extension: str, quality: float | None) -> None:
    """Refuses what the format cannot hold, and warns of what it will drop."""
    _check_limits(video, extension, quality)
    check_holds_subtitles(video, extension)
    encoding = usual_encoding(video, extension, quality)
    try_encoding(video, encoding)
    if video.origin:
        losses.warn_of_losses(video, encoding)
        losses.warn_if_it_may_not_play(video, encoding)
    if encoding.codec == LOSSLESS_CODEC and _has_bitmap_subtitles(video):
        warn(
            "only mkv holds this video's subtitles, and a lossless copy is many times its size and "
            "may not play on phones; give embed --format same, or --quality 18"
        )


def check_holds_subtitles(video: Video, extension: str) -> None:
    require(
        extension == "mkv" or not _has_bitmap_subtitles(video),
        f"{extension} cannot hold subtitles that are pictures; choose mkv",
    )


def opening(video: Video) -> Video:
    """The first frames, and a moment of each soundtrack."""
    frames = video.cut_to((min(TRIAL_FRAMES, video.length), video.rows, video.columns))
    moments = [audio.cut_to((min(_TRIAL_SAMPLES, audio.length),)) for audio in video.tracks]
    return frames.with_tracks(moments)


def try_encoding(video: Video, encoding: Encoding) -> None:
    """Refuses what a trial copy fails on. Encoders and muxers have more limits than they list."""
    import av

    try:
        write_as(opening(video), io.BytesIO(), encoding, {})
    except InputError:
        raise
    except (av.FFmpegError, ValueError) as error:
        raise InputError(
            f"{encoding.muxer} with {encoding.codec.removeprefix('lib')} cannot hold this video "
            f"({getattr(error, 'strerror', error)}); choose another format, or export it as H.264 "
            "with AAC"
        ) from None


def _check_limits(video: Video, extension: str, quality: float | None) -> None:
    check_duration(video.seconds, "the result")
    area_fits = video.rows * video.columns <= MAX_PIXELS
    sides_fit = max(video.rows, video.columns) <= _MAX_SIDE_PIXELS
    require(area_fits and sides_fit, "the result has frames larger than 8K; shrink it")
    max_crf = PROFILES[extension].max_crf
    require(
        quality is None or 0 <= quality <= max_crf,
        f"{extension} quality is a CRF from 0, the best, to {max_crf}",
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
    _check_limits(video, extension, crf)
    return round_trip(video, usual_encoding(video.with_tracks([]), extension, crf, codec))


def compress_frames(video: Video, encoding: Encoding, file: BinaryIO) -> Video:
    """Writes the frames alone to an empty file, and reads them back."""
    write_as(replace(video, sound=tuple, origin=None), file, encoding, {})
    file.flush()
    file.seek(0)
    decoded = read(file, "the compressed video")
    assert decoded is not None
    return decoded


def round_trip(video: Video, encoding: Encoding) -> Video:
    """The video with its frames as that encoding leaves them."""
    with tempfile.TemporaryFile() as file:
        decoded = compress_frames(video, encoding, file)
    return replace(
        video,
        frame_source=decoded.frame_source,
        frame_format=decoded.frame_format,
        codec=decoded.codec,
    )


def _has_bitmap_subtitles(video: Video) -> bool:
    if not video.origin:
        return False
    with open_video(video.origin.open) as source:
        return subtitles.has_bitmap_stream(source)
