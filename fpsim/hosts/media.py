"""Opens and saves either medium. A file's content decides what it is, never its name."""

import io
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from fpsim.errors import InputError, require, unknown
from fpsim.files import PathLike, atomic, bundled, read_bytes
from fpsim.hosts import image_files
from fpsim.hosts.audio import Audio
from fpsim.hosts.image import Image

Media = Image | Audio


def locate(name: PathLike, base: Path = Path()) -> Path:
    """The path of a file, or of a bundled sample named like `sample:astronaut`."""
    if not str(name).startswith("sample:"):
        return base / Path(name).expanduser()
    samples = {p.stem: p for p in bundled("media").iterdir() if p.suffix != ".md"}
    if (sample := str(name).removeprefix("sample:")) not in samples:
        raise unknown("sample", sample, samples)
    return samples[sample]


def load(name: PathLike, whole: bool = False) -> Media:
    """A picture or a recording. `whole` also refuses a recording whose end is missing."""
    require(read_bytes(path := locate(name), 1), f"{name} is empty; check the file")
    with open(path, "rb") as file:
        return decode(file, str(name), whole)


def decode(file: BinaryIO, name: str, whole: bool = False) -> Media:
    media = image_files.read_image(file, name) or _audio_files().read_audio(file, name, whole)
    if media is None:
        raise InputError(
            f"{name} is damaged, or is no picture or recording that fpsim reads; "
            "try PNG, JPEG, WAV or FLAC"
        )
    return media


def _audio_files() -> ModuleType:
    from fpsim.hosts import audio_files  # late: pictures need no sound library

    return audio_files


def _files(media: Media) -> ModuleType:
    return image_files if isinstance(media, Image) else _audio_files()


def lossless_extension(media: Media) -> str:
    """The host's own format if that is lossless, else PNG or FLAC."""
    return _files(media).lossless_extension(media)


def named_format(media: Media, name: str) -> str:
    """The format that a file name asks for, or else the lossless one."""
    extension = Path(name).suffix[1:].lower()
    return extension if extension in _files(media).FORMATS else lossless_extension(media)


def check_writable(media: Media, extension: str, quality: float | None = None) -> None:
    files = _files(media)
    if extension not in files.FORMATS:
        raise unknown(f"{media.medium} format", extension, files.FORMATS)
    files.check_writable(media, extension, quality)


def write(media: Media, file: BinaryIO, extension: str, quality: float | None = None) -> None:
    if isinstance(media, Image):
        image_files.write_image(media, file, extension, quality)
    else:
        _audio_files().write_audio(media, file, extension, quality)


def encode(media: Media, extension: str, quality: float | None = None) -> bytes:
    write(media, buffer := io.BytesIO(), extension, quality)
    return buffer.getvalue()


def save(media: Media, path: PathLike, quality: float | None = None) -> None:
    """Writes atomically, in the format that the name's extension asks for."""
    extension = Path(path).suffix[1:].lower()
    check_writable(media, extension, quality)
    with atomic(path) as part, open(part, "wb+") as file:
        write(media, file, extension, quality)
