"""A recording's credits and cover, through MediaFile, which names them alike in every format."""

import base64
from contextlib import suppress
from typing import Any, BinaryIO

from fpsim.errors import warn
from fpsim.recordings.audio import Audio
from fpsim.recordings.io import decoding, encoding

# Lists come after the single values that they replace. Nothing here tells a place or a device.
_FIELDS = (
    "title", "subtitle", "artist", "artists", "artist_sort", "album", "albumartist",
    "albumartist_sort", "composer", "lyricist", "arranger", "genre", "genres", "grouping", "label",
    "copyright", "isrc", "barcode", "catalognum", "comments", "lyrics", "url", "language", "track",
    "tracktotal", "disc", "disctotal", "disctitle", "year", "month", "day", "bpm", "initial_key",
)  # fmt: skip
_NUMBERS = ("track", "disc", "year")
# ffmpeg also reads WAV's INFO chunk and Matroska's tags, some under names of its own.
_FFMPEG_NAMES = {
    "album_artist": "albumartist", "comment": "comments", "publisher": "label", "tsrc": "isrc",
    "date": "year",
}  # fmt: skip


def read(file: BinaryIO) -> dict[str, Any]:
    import mediafile

    tags, covers = _by_ffmpeg(file)
    file.seek(0)
    with suppress(mediafile.UnreadableFileError):
        tagged = mediafile.MediaFile(file)
        tags |= {name: value for name in _FIELDS if (value := getattr(tagged, name))}
        covers = [(image.data, image.type_index) for image in tagged.images or ()] or covers
    images = [
        [base64.b64encode(bare).decode(), kind] for data, kind in covers if (bare := _bare(data))
    ]
    return tags | ({"images": images} if images else {})


def _by_ffmpeg(file: BinaryIO) -> tuple[dict[str, Any], list[tuple[bytes, int]]]:
    import av
    import mediafile

    try:
        with decoding.open_container(file) as container:
            written = dict(container.metadata)
            for stream in container.streams.audio[:1] if container.format.name == "ogg" else ():
                written |= stream.metadata
            pictures = container.streams.video
            covers = [bytes(p) for p in container.demux(*pictures) if p.size] if pictures else []
    except av.FFmpegError:
        return {}, []
    tags: dict[str, Any] = {}
    for key, text in written.items():
        name = _FFMPEG_NAMES.get(key.lower(), key.lower())
        number = text.replace("-", "/").partition("/")[0].strip()
        if name in _NUMBERS and number.isdecimal():
            tags[name] = int(number)
        elif name in _FIELDS and _is_text(name) and text:
            tags[name] = text
    return tags, [(data, mediafile.ImageType.front.value) for data in covers]


def _is_text(name: str) -> bool:
    import mediafile

    field = vars(mediafile.MediaFile)[name]
    return getattr(field, "out_type", None) is str and not isinstance(
        field, mediafile.ListMediaField
    )


def _bare(cover: bytes) -> bytes:
    """A cover is a photograph too, and can tell where it was taken."""
    import exiv2

    try:
        (picture := exiv2.ImageFactory.open(cover)).readMetadata()
        for clear in (picture.clearExifData, picture.clearIptcData, picture.clearXmpData):
            clear()
        picture.writeMetadata()
        return bytes(picture.data())
    except exiv2.Exiv2Error:
        warn("a recording's cover is no JPEG or PNG that can be cleaned, and its copies lack it")
        return b""


def write(
    audio: Audio, file: BinaryIO, extension: str, quality: float | None, tags: dict[str, Any]
) -> None:
    import mediafile

    encoding.write(audio, file, extension, quality)
    file.seek(0)
    try:
        tagged = mediafile.MediaFile(file)
    except mediafile.UnreadableFileError:
        warn(f"this {extension} file cannot hold the recording's credits; flac can")
        return
    for name in (name for name in _FIELDS if name in tags):
        setattr(tagged, name, tags[name])
    if images := tags.get("images"):
        kinds = mediafile.ImageType
        tagged.images = [mediafile.Image(base64.b64decode(d), type=kinds(k)) for d, k in images]
    file.seek(0)
    tagged.save()
