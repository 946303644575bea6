"""Opens and saves any picture, recording or video.

A file's content decides what it is, never its name.
"""

import io
import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO, cast

from fpsim.errors import InputError, require, unknown
from fpsim.media import Media, parts_of
from fpsim.medium.registry import all_media, medium_of
from fpsim.support.files import PathLike, atomic, bundled, read_bytes, whole_file

Source = PathLike | bytes | BinaryIO | Media
_SIGNATURE = 4096  # bytes that tell a file's kind


def locate(name: PathLike, base: Path = Path()) -> Path:
    """The path of a file, or of a bundled sample named like `sample:astronaut`."""
    if not str(name).startswith("sample:"):
        literal = base / name
        return literal if os.path.lexists(literal) else base / os.path.expanduser(name)
    samples = {p.stem: p for p in bundled("media").iterdir() if p.suffix != ".md"}
    if (sample := str(name).removeprefix("sample:")) not in samples:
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
        require(data := contents(name), "the file is empty; check it")
        return decode(io.BytesIO(data), "the file", whole)
    require(read_bytes(path := locate(name), 1), f"{name} is empty; check the file")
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
    for medium in all_media():
        file.seek(0)
        if (media := medium.read(file, name, whole)) is not None:
            return media
    file.seek(0)
    raise InputError(
        f"{name} {_what_it_is(file.read(_SIGNATURE))}; try PNG, JPEG, WAV, FLAC or MP4"
    )


def _what_it_is(head: bytes) -> str:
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


def named_format(media: Media, name: str) -> str:
    """The format that a file name asks for, or else that of a copy."""
    files, extension = medium_of(media), Path(name).suffix[1:].lower()
    return extension if extension in files.formats else files.usual_extension(media)


def check_writable(media: Media, extension: str, quality: float | None = None) -> None:
    files = medium_of(media)
    if extension not in files.formats:
        raise unknown(f"{media.medium} format", extension, files.formats)
    files.check_writable(media, extension, quality)


def write(media: Media, path: Path, extension: str, quality: float | None = None) -> None:
    with whole_file(path) as file:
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
        extension = (format or Path(path).suffix).lower().lstrip(".")
        media = next((p for p in parts_of(media) if extension in medium_of(p).formats), media)
        check_writable(media, extension, quality)
        with atomic(path) as part:
            write(media, part, extension, quality)
        return
    extension = (format or named_format(media, str(getattr(path, "name", "")))).lower().lstrip(".")
    check_writable(media, extension, quality)
    with tempfile.TemporaryDirectory() as folder:  # encoders seek, and a stream cannot
        write(media, part := Path(folder, "part"), extension, quality)
        with open(part, "rb") as whole:
            shutil.copyfileobj(whole, path)
