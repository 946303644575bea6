"""Opens and saves any picture, recording or video.

A file's content decides what it is, never its name.
"""

import io
import mimetypes
import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO, cast

from fpsim.errors import InputError, require, unknown
from fpsim.media import Media, parts_of
from fpsim.medium.registry import all_media, medium_of
from fpsim.support.files import PathLike, atomic, bundled, checked_writes, read_bytes

Source = PathLike | bytes | BinaryIO | Media  # whatever `load` takes
_SIGNATURE_BYTES = 4096  # enough to tell a file's kind


def locate(name: PathLike, base: Path = Path()) -> Path:
    """The path of a file, or of a bundled sample named like `sample:astronaut`."""
    if not str(name).startswith("sample:"):
        literal = base / name
        return literal if os.path.lexists(literal) else base / os.path.expanduser(name)
    samples = {path.stem: path for path in bundled("media").iterdir() if path.suffix != ".md"}
    sample = str(name).removeprefix("sample:")
    if sample not in samples:
        raise unknown("sample", sample, samples)
    return samples[sample]


def load(name: Source, whole: bool = False) -> Media:
    """Opens a picture, a recording or a video.

    Args:
        name: A path, a bundled sample such as `sample:astronaut`, a file's bytes, an open binary
            file, or media that are loaded already.
        whole: Whether to refuse a recording or a video whose end is missing.

    >>> load("sample:camera").shape
    (512, 512, 1)
    """
    if not isinstance(name, str | os.PathLike):
        if hasattr(name, "medium"):
            return cast(Media, name)
        data = contents(name)
        require(data, "the file is empty; check it")
        return decode(io.BytesIO(data), "the file", whole)
    path = locate(name)
    require(read_bytes(path, 1), f"{name} is empty; check the file")
    with open(path, "rb") as file:
        return decode(file, str(name), whole)


def contents(source: object) -> bytes:
    """Bytes as they are, or all of an open file."""
    if hasattr(source, "read"):
        if hasattr(source, "seekable") and source.seekable():
            cast(BinaryIO, source).seek(0)
        source = source.read()
    if not isinstance(source, bytes | bytearray | memoryview):
        raise InputError("give a path, bytes, or a file that is open in binary mode")
    return bytes(source)


def decode(file: BinaryIO, name: str, whole: bool = False) -> Media:
    """Offers an open file to each medium in turn. `name` is for messages."""
    for medium in all_media():
        file.seek(0)
        media = medium.read(file, name, whole)
        if media is not None:
            return media
    file.seek(0)
    cause = _describe_unreadable(file.read(_SIGNATURE_BYTES))
    raise InputError(f"{name} {cause}; try PNG, JPEG, WAV, FLAC or MP4")


def _describe_unreadable(head: bytes) -> str:
    """Says why no medium read a file, judging by its first bytes."""
    import puremagic

    try:
        match = puremagic.magic_string(head)[0]
    except (puremagic.PureError, ValueError, IndexError):
        return "is no picture or recording, nor a video, that fpsim knows"
    extension = match.extension.lstrip(".").replace("jfif", "jpg")
    if any(extension in medium.formats for medium in all_media()):
        return f"is damaged, or is a variant of {extension.upper()} that fpsim cannot read"
    kind = extension.upper() or match.name
    return f"is no picture or recording, nor a video, that fpsim reads: its kind is {kind}"


def has_media_name(path: Path) -> bool:
    """Whether its extension is a picture's, a recording's or a video's. It only guides warnings."""
    mime_type, _ = mimetypes.guess_type(path.name, strict=False)
    is_written = any(path.suffix[1:].lower() in medium.formats for medium in all_media())
    return is_written or (mime_type or "").startswith(("image/", "audio/", "video/"))


def named_format(media: Media, name: str) -> str:
    """The format that a file name asks for, or else that of a copy."""
    medium = medium_of(media)
    extension = Path(name).suffix[1:].lower()
    return extension if extension in medium.formats else medium.usual_extension(media)


def check_writable(media: Media, extension: str, quality: float | None = None) -> None:
    """Refuses an unknown format or one that cannot hold the media, and warns of what it drops."""
    medium = medium_of(media)
    if extension not in medium.formats:
        raise unknown(f"{media.medium} format", extension, medium.formats)
    medium.check_writable(media, extension, quality)


def write(media: Media, path: Path, extension: str, quality: float | None = None) -> None:
    with checked_writes(path) as file:
        medium_of(media).write(media, file, extension, quality)


def save(
    media: Source,
    path: PathLike | BinaryIO,
    quality: float | None = None,
    format: str | None = None,
) -> None:
    """Writes a picture, a recording or a video. A path is written atomically.

    Args:
        media: What to write, or anything that `load` takes.
        path: The file, whose extension chooses the format; or an open binary file. A format
            for sound takes a video's soundtrack.
        quality: For a lossy format: 1 to 100 for pictures, 0 to 10 for `ogg`, a CRF for video,
            and else kbit/s.
        format: An extension. For an open file it is by default that of a copy.
    """
    media = load(media)
    if isinstance(path, str | os.PathLike):
        extension = _plain_extension(format or Path(path).suffix)
        _save_to_path(media, path, extension, quality)
    else:
        name = str(getattr(path, "name", ""))
        extension = _plain_extension(format or named_format(media, name))
        _save_to_stream(media, path, extension, quality)


def _plain_extension(written: str) -> str:
    return written.lower().lstrip(".")


def _save_to_path(media: Media, path: PathLike, extension: str, quality: float | None) -> None:
    writable = [part for part in parts_of(media) if extension in medium_of(part).formats]
    part = writable[0] if writable else media
    check_writable(part, extension, quality)
    with atomic(path) as unfinished:
        write(part, unfinished, extension, quality)


def _save_to_stream(media: Media, stream: BinaryIO, extension: str, quality: float | None) -> None:
    """Goes through a temporary file, since encoders seek and a stream may not."""
    check_writable(media, extension, quality)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "part")
        write(media, path, extension, quality)
        with open(path, "rb") as encoded:
            shutil.copyfileobj(encoded, stream)
