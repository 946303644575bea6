"""Reads and writes a recording's credits and cover art.

The library MediaFile does this, since it gives a field the same name in every format. The tags are
kept as JSON: each field under that name, and under `images` a list of [base64 data, picture type].
"""

import base64
from contextlib import suppress
from typing import Any, BinaryIO

from fpsim.avio.containers import open_container
from fpsim.errors import warn
from fpsim.recordings.audio import Audio
from fpsim.recordings.io import decoding, encoding

_Cover = tuple[bytes, int]  # a picture's file, and ID3's number for what it shows

# The fields that copies keep, none of which tells of a place or a device. They are written in this
# order, so a list such as `artists` comes after the single value that it replaces.
_FIELDS = (
    "title",
    "subtitle",
    "artist",
    "artists",
    "artist_sort",
    "album",
    "albumartist",
    "albumartist_sort",
    "composer",
    "lyricist",
    "arranger",
    "genre",
    "genres",
    "grouping",
    "label",
    "copyright",
    "isrc",
    "barcode",
    "catalognum",
    "comments",
    "lyrics",
    "url",
    "language",
    "track",
    "tracktotal",
    "disc",
    "disctotal",
    "disctitle",
    "year",
    "month",
    "day",
    "bpm",
    "initial_key",
)
_NUMERIC_FIELDS = ("track", "disc", "year")  # those that are taken from ffmpeg's text
# ffmpeg's names of the fields that MediaFile calls otherwise.
_FFMPEG_NAMES = {
    "album_artist": "albumartist",
    "comment": "comments",
    "publisher": "label",
    "tsrc": "isrc",
    "date": "year",
}


def read(file: BinaryIO) -> dict[str, Any]:
    """A file's credits and covers. Where MediaFile and ffmpeg both find a field, MediaFile wins."""
    import mediafile

    tags, covers = _read_with_ffmpeg(file)
    file.seek(0)
    with suppress(mediafile.UnreadableFileError):
        tagged = mediafile.MediaFile(file)
        values = {name: getattr(tagged, name) for name in _FIELDS}
        tags |= {name: value for name, value in values.items() if value}
        if images := tagged.images:
            covers = [(image.data, image.type_index) for image in images]
    for data, picture_type in covers:
        if cleaned := _strip_metadata(data):
            encoded = base64.b64encode(cleaned).decode()
            tags.setdefault("images", []).append([encoded, picture_type])
    return tags


def _read_with_ffmpeg(file: BinaryIO) -> tuple[dict[str, Any], list[_Cover]]:
    """ffmpeg also reads WAV's INFO chunk and Matroska's tags, which MediaFile does not."""
    import av
    import mediafile

    try:
        with open_container(file, decoding.DEMUXERS) as container:
            metadata = dict(container.metadata)
            if container.format.name == "ogg" and container.streams.audio:
                metadata |= container.streams.audio[0].metadata  # Ogg's tags belong to a stream
            pictures = _attached_pictures(container)
    except av.FFmpegError:
        return {}, []
    covers = [(data, mediafile.ImageType.front.value) for data in pictures]
    return _fields_from_ffmpeg(metadata), covers


def _attached_pictures(container: Any) -> list[bytes]:
    streams = container.streams.video
    if not streams:
        return []
    return [bytes(packet) for packet in container.demux(*streams) if packet.size]


def _fields_from_ffmpeg(metadata: dict[str, str]) -> dict[str, Any]:
    """Those of ffmpeg's tags that copies keep, with MediaFile's names and types."""
    tags: dict[str, Any] = {}
    for key, text in metadata.items():
        name = _FFMPEG_NAMES.get(key.lower(), key.lower())
        # A track is written like 3/12, and a date like 2001-05-30.
        leading_number = text.replace("-", "/").partition("/")[0].strip()
        if name in _NUMERIC_FIELDS and leading_number.isdecimal():
            tags[name] = int(leading_number)
        elif name in _FIELDS and _is_text_field(name) and text:
            tags[name] = text
    return tags


def _is_text_field(name: str) -> bool:
    """Whether MediaFile takes a single string for that field."""
    import mediafile

    field = vars(mediafile.MediaFile)[name]
    is_list = isinstance(field, mediafile.ListMediaField)
    return getattr(field, "out_type", None) is str and not is_list


def _strip_metadata(cover: bytes) -> bytes:
    """The cover without its own tags, or no bytes if they cannot be removed.

    A cover can be a photograph that tells where it was taken.
    """
    import exiv2

    try:
        picture = exiv2.ImageFactory.open(cover)
        picture.readMetadata()
        picture.clearExifData()
        picture.clearIptcData()
        picture.clearXmpData()
        picture.writeMetadata()
        return bytes(picture.data())
    except exiv2.Exiv2Error:
        warn("a recording's cover is no JPEG or PNG that can be cleaned, and its copies lack it")
        return b""


def write(
    audio: Audio, file: BinaryIO, extension: str, quality: float | None, tags: dict[str, Any]
) -> None:
    """Encodes a recording, and then adds the tags that `read` gave."""
    import mediafile

    encoding.write(audio, file, extension, quality)
    file.seek(0)
    try:
        tagged = mediafile.MediaFile(file)
    except mediafile.UnreadableFileError:
        warn(f"this {extension} file cannot hold the recording's credits; flac can")
        return
    for name in _FIELDS:
        if name in tags:
            setattr(tagged, name, tags[name])
    if covers := tags.get("images"):
        tagged.images = [
            mediafile.Image(base64.b64decode(encoded), type=mediafile.ImageType(picture_type))
            for encoded, picture_type in covers
        ]
    file.seek(0)
    tagged.save()
