"""Reading text as people save it, and writing files so that a crash loses nothing."""

import codecs
import csv
import hashlib
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fpsim.errors import InputError, require

PathLike = str | os.PathLike[str]
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "mac_roman"]


def bundled(folder: str) -> Path:
    """The `media` or `experiments` folder: beside the package in a checkout, else inside it."""
    package = Path(__file__).parent
    checkout = (package.parent / "pyproject.toml").exists() and (package.parent / folder).is_dir()
    return package.parent / folder if checkout else package / "data" / folder


def read_bytes(path: PathLike, size: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def read_text(path: PathLike) -> str:
    """The text of a file in any common encoding, with plain newlines."""
    text = _decode(read_bytes(path))
    require("\0" not in text, f"{path} is not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data.count(0) > len(data) // 4:
        little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode_code_page(data)


def _decode_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents, where Windows-1252 is by far the likeliest.
    western = data.decode("cp1252", "replace")
    foreign = [character for character in western if not character.isascii()]
    latin = sum(character.isascii() and character.isalpha() for character in western)
    if len(foreign) < latin / 4 and all(
        c.isalpha() or c in "\u2019\u2013\u20ac\xa0" for c in foreign
    ):
        return western
    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return str(best) if best else western


def sha256(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def temporary_name(path: Path) -> Path:
    """A hidden sibling of `path`, from which a rename is atomic."""
    return path.with_name(f".{secrets.token_hex(6)}.part")


def flush(path: Path) -> None:
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(
            f"cannot use {path} as a folder: {error.strerror}; choose another path"
        ) from None


@contextmanager
def atomic(path: PathLike, mode: int = 0o666) -> Iterator[Path]:
    """Yields a path to write. It replaces `path` only if the block succeeds."""
    target = Path(path)
    require(not target.is_dir(), f"{target} is a folder; give a file name")
    make_folder(target.parent)
    part = temporary_name(target)
    try:
        part.touch(mode)
        yield part
        flush(part)
        os.replace(part, target)
    finally:
        part.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, mode: int = 0o666) -> None:
    with atomic(path, mode) as part:
        part.write_bytes(text.encode())


def protect_inputs(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuses an output that is one of the inputs, or lies inside an input folder."""
    target = Path(output).resolve()
    for source in map(Path, inputs):
        same = target.exists() and source.exists() and target.samefile(source)
        require(
            not same and not target.is_relative_to(source.resolve()),
            f"writing {output} would change the input {source}; choose another output",
        )


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text cell can run as a spreadsheet formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([inert(c) for c in row] for row in rows)
    return buffer.getvalue()
