"""Warns of how a copy of a video falls short: in what it lacks, and in where it plays."""

import io
from collections.abc import Iterator
from dataclasses import replace
from math import isclose
from typing import Any

from fpsim.avio.containers import demuxer_name, open_container
from fpsim.avio.covers import cover_streams
from fpsim.errors import warn
from fpsim.recordings.io import speakers
from fpsim.videos.io.containers import DEMUXERS, open_video, timecode_of
from fpsim.videos.io.writing import covers_and_fonts, side_data, sound_encoding, subtitles
from fpsim.videos.io.writing.encoding import FULL_FEATURED_MUXERS, write_as
from fpsim.videos.io.writing.frame_encoding import encoded_pixels
from fpsim.videos.io.writing.profiles import Encoding
from fpsim.videos.video import Video

_ASPECT_TOLERANCE = 0.01  # Matroska states a width in whole pixels
_PIXELS_THAT_ALWAYS_PLAY = "yuv420p"
# The side data that no copy keeps, by ffmpeg's names.
_NEVER_KEPT = {
    "DOVI_METADATA": "its Dolby Vision layer, so they play as the HDR10, HLG or SDR beneath that",
    "DYNAMIC_HDR_PLUS": "its HDR10+ metadata, so they play as HDR10",
    "DYNAMIC_HDR_VIVID": "its HDR Vivid metadata",
    "AMBIENT_VIEWING_ENVIRONMENT": "its note of the ambient light",
    "ICC_PROFILE": "its ICC profile",
}
_PROJECTION_NAMES = {"SPHERICAL": "its 360-degree flag", "STEREO3D": "its stereoscopic flag"}


def warn_of_losses(video: Video, encoding: Encoding) -> None:
    """Gives one warning for each thing that the video's own file has, and its copy would not."""
    warn_of_lost_speakers(video, encoding)
    if not video.origin:
        return
    with open_video(video.origin.open) as source:
        losses = list(_lost_from_frames(video, encoding, source))
        losses += _lost_from_container(source, encoding.muxer)
    for loss in losses:
        warn(f"copies of this video lack {loss}")


def warn_of_lost_speakers(video: Video, encoding: Encoding) -> None:
    """Gives only those of the warnings that are about the soundtracks."""
    for loss in _lost_speakers(video, encoding):
        warn(f"copies of this video lack {loss}")


def warn_if_it_may_not_play(video: Video, encoding: Encoding) -> None:
    """Phones and browsers are sure to play only H.264 of 8 bits in 4:2:0."""
    pixels = encoded_pixels(video, encoding.codec)
    if encoding.codec == "libx265":
        warn("copies of HDR video are H.265, which some browsers and older phones may not play")
    elif encoding.codec == "libx264" and pixels != _PIXELS_THAT_ALWAYS_PLAY:
        warn(
            f"copies of this video are H.264 in {pixels}, which phones and browsers may not play; "
            f"for those, export the host as {_PIXELS_THAT_ALWAYS_PLAY} with even sides"
        )


def _lost_speakers(video: Video, encoding: Encoding) -> Iterator[str]:
    for audio, audio_format in zip(video.tracks, encoding.tracks, strict=False):
        layout = sound_encoding.encodable_layout(audio, audio_format.codec)
        if audio.speakers and not speakers.are_equivalent(audio.speakers, layout):
            own = " ".join(audio.speakers)
            new = " ".join(layout)
            yield f"the layout {own} of a soundtrack, which becomes {new}"


def _lost_from_frames(video: Video, encoding: Encoding, source: Any) -> Iterator[str]:
    assert video.origin
    kinds = video.origin.side_data
    if video.origin.has_alpha:
        yield "its alpha channel"
    if side_data.CAPTIONS in kinds and not side_data.keeps_captions(video, encoding.codec):
        yield "the closed captions within its frames; mp4 keeps them"
    if side_data.template_for_flags(video, source, encoding.muxer, encoding.codec) is None:
        yield from (name for kind, name in _PROJECTION_NAMES.items() if kind in kinds)
    has_mastering = kinds.keys() & {side_data.MASTERING_DISPLAY, side_data.LIGHT_LEVEL}
    if has_mastering and not side_data.keeps_mastering(encoding.codec):
        yield "its HDR mastering levels; mp4 keeps them"
    yield from (name for kind, name in _NEVER_KEPT.items() if kind in kinds)
    if video.frame_format.matrix and encoding.muxer not in FULL_FEATURED_MUXERS:
        yield "its orientation"
    if not _keeps_aspect(video, encoding):
        yield "its pixel aspect ratio, so they look squeezed; mp4 keeps it"


def _keeps_aspect(video: Video, encoding: Encoding) -> bool:
    """That depends on the codec, the container and PyAV's version, so one frame is written."""
    aspect = video.frame_format.aspect
    if aspect in (None, 1):
        return True
    file = io.BytesIO()
    frame = video.cut_to((1, video.rows, video.columns)).with_tracks([])
    write_as(replace(frame, origin=None), file, encoding, {})
    with open_container(file, DEMUXERS) as copy:
        written = copy.streams.video[0].sample_aspect_ratio
        return isclose(float(written or 1), float(aspect or 1), rel_tol=_ASPECT_TOLERANCE)


def _lost_from_container(source: Any, muxer: str) -> Iterator[str]:
    import av

    yield from subtitles.describe_losses(source, muxer)
    if any(each.disposition & av.stream.Disposition.multilayer for each in source.streams.video):
        yield "the second eye's view"
    if source.chapters() and muxer not in FULL_FEATURED_MUXERS:
        yield "its chapters; mp4 keeps them"
    if timecode_of(source) and muxer not in FULL_FEATURED_MUXERS:
        yield "its timecode; mp4 keeps it"
    if not covers_and_fonts.holds_covers(muxer) and cover_streams(source):
        yield "its cover; mp4 keeps it"
    if lost := len(source.streams.attachments) - len(covers_and_fonts.kept_fonts(source, muxer)):
        yield f"{lost} attached file(s); only fonts are passed on, and only in mkv"
    if lost := _count_data_tracks(source):
        yield f"{lost} track(s) of data, which may hold a location"


def _count_data_tracks(source: Any) -> int:
    """MP4's chapters and its timecode are tracks of data too, and those are written anew."""
    tracks = [stream for stream in source.streams.data if "timecode" not in stream.metadata]
    has_chapter_track = bool(source.chapters()) and demuxer_name(source) == "mov"
    return max(len(tracks) - has_chapter_track, 0)
