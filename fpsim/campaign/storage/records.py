"""A campaign's folder: what is in it, and how damage is noticed. docs/campaigns.md is its spec."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from fpsim import formats
from fpsim.codes import Guarantee
from fpsim.errors import InputError, require
from fpsim.support.files import (
    PRIVATE,
    check_output,
    flush,
    make_folder,
    read_bytes,
    sha256,
    temporary_name,
)
from fpsim.support.threads import thread_map

RECORD, KEY, LOCK = "campaign.json", "key", ".lock"
HOSTS, HOST_RECORD, TAGS, INDEX = "hosts", "host.json", "tags.json", "index.npz"
PRIVATE_FOLDER = 0o700


class HostFacts(BaseModel):
    model_config = ConfigDict(extra="allow")  # what the medium's storage adds

    name: str
    file: str
    medium: str
    format: str
    shape: list[int]


class Survival(BaseModel):
    """What `init` saw of one treatment. `spare_db` is None if the host cannot take it."""

    part: str  # the medium of the host, or of its track
    chain: str
    colluders: int
    survived: bool
    spare_db: float | None


class HostRecord(BaseModel):
    """One host's resolved parameters. In format 1 they are part of the campaign's record."""

    format: int
    host: HostFacts
    embedding: dict[str, Any]
    quality: dict[str, float]
    bears: dict[str, int]
    files: dict[str, str]  # each file's SHA-256
    visibility: str | None = None
    treatments: list[Survival] = []


class HostEntry(BaseModel):
    """`name` is the host's path in the release, and `record` the SHA-256 of its own record."""

    number: int
    name: str
    medium: str
    record: str
    commitment: str | None = None  # the first that covers it


class Options(BaseModel):
    """What `init` was asked for, which hosts that are added later get too."""

    psnr: float | None = None
    snr: float | None = None
    embedding: str = "shaped"
    survive: list[str] = []
    metadata: str = "none"


class CodeRecord(BaseModel):
    kind: str
    n: int
    q: int
    capacity: int
    colluders: int
    list_size: int | None
    parameters: dict[str, Any] | None
    guarantee: Guarantee
    modulation: str
    reason: str


class Record(BaseModel):
    """Every resolved parameter. Nothing in it is derived again from a default."""

    format: int
    created: str
    fpsim: str
    seeded: bool
    code: CodeRecord
    files: dict[str, str]  # each file's SHA-256
    options: Options = Options()
    hosts: list[HostEntry] = []


class DamagedError(InputError):
    """The campaign is at fault, and no file that was given to it."""


def damaged(path: Path) -> InputError:
    return DamagedError(
        f"the campaign is damaged: {path} fails its checksum; restore it from a backup"
    )


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def sealed(model: BaseModel, without: Any = None) -> bytes:
    """The model has a `format` of its own, which it keeps however new this fpsim is."""
    content = model.model_dump(mode="json", exclude=without)
    return json.dumps(content | {"checksum": _checksum(content)}, indent=1).encode()


def read_sealed(path: Path) -> dict[str, Any]:
    if not os.path.lexists(path):
        raise damaged(path)
    data = read_bytes(path)
    try:
        content = json.loads(data)
        newer, checksum = content["format"] > formats.NEWEST, content.pop("checksum", None)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path) from None
    require(
        not newer,
        f"{path.parent} has campaign format {content['format']}, which is newer than this "
        f"fpsim's format {formats.NEWEST}; upgrade fpsim",
    )
    if checksum != _checksum(content):
        raise damaged(path)
    return content


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields a private folder, which becomes `path` only once it is complete."""
    refuse_existing(path)
    make_folder(path.parent)
    with private_folder(path) as part:
        yield part
        make_lasting(part)
        refuse_existing(path)
        part.rename(path)


@contextmanager
def private_folder(beside: Path) -> Iterator[Path]:
    (part := temporary_name(beside)).mkdir(PRIVATE_FOLDER)
    try:
        yield part
    finally:
        shutil.rmtree(part, ignore_errors=True)


def make_lasting(folder: Path) -> None:
    for path in folder.rglob("*"):
        path.chmod(PRIVATE_FOLDER if path.is_dir() else PRIVATE)
        if path.is_file():
            flush(path)


def refuse_existing(path: Path) -> None:
    require(not os.path.lexists(path), f"{path} already exists; choose a new name for the campaign")
    check_output(path)


def open_record(folder: Path) -> Record:
    require(
        os.path.lexists(folder / RECORD) or os.path.lexists(folder / KEY),
        f"{folder} is not a campaign that you can read; check the path, or run `fpsim init`",
    )
    content = read_sealed(folder / RECORD)
    record = Record.model_validate(content)
    check_files(folder, record.files)
    if record.format == 1:
        name, medium = content["host"]["name"], content["host"]["medium"]
        record.hosts = [HostEntry(number=0, name=name, medium=medium, record="")]
    return record


def check_files(folder: Path, hashes: dict[str, str]) -> None:
    def check(name: str) -> None:
        if not (folder / name).is_file() or sha256(folder / name) != hashes[name]:
            raise damaged(folder / name)

    thread_map(check, list(hashes))


def hashes_in(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return dict(zip((file.name for file in files), thread_map(sha256, files), strict=True))


def host_folder(folder: Path, record: Record, entry: HostEntry) -> Path:
    return folder if record.format == 1 else folder / HOSTS / str(entry.number)


def open_host_record(folder: Path, record: Record, entry: HostEntry) -> HostRecord:
    """It checks the record alone. The host's other files are checked when they are used."""
    if record.format == 1:
        return HostRecord.model_validate(read_sealed(folder / RECORD))
    check_files(own := host_folder(folder, record, entry), {HOST_RECORD: entry.record})
    return HostRecord.model_validate(read_sealed(own / HOST_RECORD))
