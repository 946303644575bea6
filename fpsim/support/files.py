"""Opening files, and writing them so that a crash or a slip loses nothing."""

import hashlib
import io
import os
import re
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from fpsim.errors import InputError, require

PathLike = str | os.PathLike[str]
PRIVATE = 0o600  # the mode of a file that holds a secret
_CAMPAIGN_FILES = (
    "key",
    "campaign.json",
    "recipients.json",
    "recipients.db",
    "samples.raw",
    "hosts/0/host.json",
)
_LONGEST_RECIPE = 2**16  # bytes
_RECIPE_KEY = re.compile(rb'"key"\s*:\s*"[0-9a-fA-F]{2,}"')


def bundled(folder: str) -> Path:
    """The `media` or `experiments` folder: beside the package in a checkout, else inside it."""
    package = Path(__file__).parents[1]
    checkout = package.parent
    if (checkout / "pyproject.toml").exists() and (checkout / folder).is_dir():
        return checkout / folder
    return package / "data" / folder


def read_bytes(path: PathLike, size: int = -1) -> bytes:
    """A user's file, or its first `size` bytes. One that cannot be read is an `InputError`."""
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def sha256(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sha256_if_readable(path: PathLike) -> str:
    """The hash of a plain file that may be read, or else an empty text."""
    return sha256(path) if os.path.isfile(path) and os.access(path, os.R_OK) else ""


def file_version(path: Path) -> tuple[int, int, int] | None:
    """A value that changes when the file is written or replaced, or None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns


def temporary_name(path: Path) -> Path:
    """A hidden sibling of `path`, from which a rename is atomic."""
    return path.with_name(f".{secrets.token_hex(6)}.part")


def flush(path: Path) -> None:
    """Waits until a file is on the disk."""
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


def is_campaign(folder: Path) -> bool:
    """Any two of its files mark a campaign's folder, even a damaged one."""
    return sum(os.path.lexists(folder / name) for name in _CAMPAIGN_FILES) >= 2


def files_under(folder: Path, hidden: bool = False) -> list[Path]:
    """The files in a folder and its sub-folders, by name. `hidden` includes hidden ones.

    A campaign's folder is one entry, and so is a folder that may not be read. A folder is entered
    once, and through a link only if no path without links leads to it.
    """
    found: list[Path] = []
    visited: set[str] = set()
    links = deque([folder])

    def walk(path: Path) -> None:
        if not os.path.isdir(path):
            found.append(path)
            return
        real_path = os.path.realpath(path)
        if real_path in visited:
            return
        visited.add(real_path)
        if is_campaign(path) or not os.access(path, os.R_OK | os.X_OK):
            found.append(path)
            return
        for entry in sorted(path.iterdir()):
            if entry.name.startswith(".") and not hidden:
                continue
            if entry.is_symlink():
                links.append(entry)
            else:
                walk(entry)

    while links:
        walk(links.popleft())
    return sorted(found)


def shown_name(path: PathLike) -> str:
    """A path as text that JSON and SQLite can hold."""
    return os.fsencode(path).decode(errors="replace")


def check_output(path: PathLike) -> None:
    """Refuses a path inside any campaign's folder, and a recipe that holds a key."""
    target = Path(os.path.realpath(path))
    for folder in (target, *target.parents):
        require(
            not is_campaign(folder),
            f"{path} lies in the campaign {folder}; write to a path outside it",
        )
    require(
        not _holds_key(target),
        f"{path} holds a secret key, which would be lost; choose another name",
    )


def _holds_key(path: Path) -> bool:
    """Whether a file is the JSON recipe of a keyed code, which `fpsim code build` writes."""
    try:
        small = path.is_file() and path.stat().st_size <= _LONGEST_RECIPE
        # Without its zeros, a recipe that an editor saved as UTF-16 reads as ASCII too.
        text = path.read_bytes().replace(b"\0", b"") if small else b""
    except OSError:
        return False
    return b'"kind"' in text and bool(_RECIPE_KEY.search(text))


def make_folder(path: Path) -> None:
    """Creates an output folder and its parents, unless `check_output` refuses it."""
    check_output(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(
            f"cannot use {path} as a folder: {error.strerror}; choose another path"
        ) from None


@contextmanager
def atomic(path: PathLike, mode: int = 0o666) -> Iterator[Path]:
    """Like `replacing`, for a path that a user chose: it is checked, and its folder is made."""
    target = Path(path)
    require(not target.is_dir(), f"{target} is a folder; give a file name")
    check_output(target)
    make_folder(target.parent)
    with replacing(target, mode) as part:
        yield part


@contextmanager
def replacing(target: Path, mode: int) -> Iterator[Path]:
    """Yields a path to write. It replaces `target` only if the block succeeds."""
    part = temporary_name(target)
    try:
        part.touch(mode)
        yield part
        flush(part)
        os.replace(part, target)
    finally:
        part.unlink(missing_ok=True)


class _ErrorKeepingFile(io.RawIOBase):
    """A file for encoders, which shows them no descriptor and keeps the first error to itself.

    Given a descriptor, Pillow takes a short write for a whole one. Given an error, C libraries
    swallow it or crash. So every write seems to succeed, and `checked_writes` raises at the end.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def readinto(self, buffer: Any) -> int:
        data = self._attempt(self._file.read, len(buffer)) or b""
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: Any) -> int:
        self._attempt(self._file.write, data)
        return memoryview(data).nbytes

    def seek(self, offset: int, whence: int = 0) -> int:
        self._attempt(self._file.seek, offset, whence)
        return self._file.tell()

    def truncate(self, size: int | None = None) -> int:
        return self._attempt(self._file.truncate, size) or 0

    def tell(self) -> int:
        return self._file.tell()

    def _attempt(self, action: Callable[..., Any], *arguments: object) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            self.error = self.error or error
            return None


@contextmanager
def checked_writes(path: Path) -> Iterator[BinaryIO]:
    """Yields a file for a library to write, and raises unless every byte was written."""
    with open(path, "wb+") as file:
        wrapper = _ErrorKeepingFile(file)
        try:
            yield cast(BinaryIO, wrapper)
        finally:
            if wrapper.error:  # the cause of whatever else went wrong
                raise wrapper.error


def write_text(path: PathLike, text: str, mode: int = 0o666) -> None:
    """Writes UTF-8 atomically."""
    with atomic(path, mode) as part:
        part.write_bytes(text.encode(errors="surrogateescape"))


def protect_inputs(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuses an output that is one of the inputs, lies inside one, or fails `check_output`."""
    target = Path(os.path.realpath(output))  # unlike `resolve`, this accepts a loop of links
    for source in inputs:
        same = os.path.exists(target) and os.path.exists(source) and target.samefile(source)
        require(
            not same and not target.is_relative_to(os.path.realpath(source)),
            f"writing {output} would change the input {source}; choose another output",
        )
    check_output(output)
