"""A campaign's folder: what is in it, and how damage is noticed. docs/campaigns.md is its spec."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from fpsim.codes import Code, Codebook, Guarantee, Request
from fpsim.codes.building import build
from fpsim.errors import InputError, require
from fpsim.files import flush, make_folder, read_bytes, sha256, temporary_name, write_text
from fpsim.hosts import Audio, Image, Media
from fpsim.hosts.audio import BITS, file_source
from fpsim.keys import Key
from fpsim.threads import thread_map

FORMAT = 1
RECORD = "campaign.json"
PRIVATE = 0o600


class HostRecord(BaseModel):
    name: str
    file: str
    medium: str
    format: str
    shape: list[int]
    dtype: str
    rate: int = 0
    subtype: str = ""
    colour: dict[str, str] = {}
    dpi: tuple[float, float] | None = None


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

    created: str
    fpsim: str
    seeded: bool
    host: HostRecord
    code: CodeRecord
    embedding: dict[str, Any]
    quality: dict[str, float]
    bears: dict[str, int]
    files: dict[str, str]  # each file's SHA-256


def damaged(path: Path) -> InputError:
    return InputError(
        f"the campaign is damaged: {path} fails its checksum; restore it from a backup"
    )


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_sealed(path: Path, model: BaseModel) -> None:
    content = {"format": FORMAT} | model.model_dump(mode="json")
    write_text(path, json.dumps(content | {"checksum": _checksum(content)}, indent=1), PRIVATE)


def read_sealed(path: Path) -> dict[str, Any]:
    if not os.path.lexists(path):
        raise damaged(path)
    data = read_bytes(path)
    try:
        content = json.loads(data)
        newer, checksum = content["format"] > FORMAT, content.pop("checksum", None)
    except (ValueError, KeyError, TypeError):
        raise damaged(path) from None
    require(
        not newer,
        f"{path.parent} has campaign format {content['format']}, which is newer than this "
        f"fpsim's format {FORMAT}; upgrade fpsim",
    )
    if checksum != _checksum(content):
        raise damaged(path)
    return content


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields a private folder, which becomes `path` only once it is complete."""
    refuse_existing(path)
    make_folder(path.parent)
    part = temporary_name(path)
    part.mkdir(0o700)
    try:
        yield part
        for file in part.iterdir():
            file.chmod(PRIVATE)
            flush(file)
        refuse_existing(path)
        part.rename(path)
    finally:
        shutil.rmtree(part, ignore_errors=True)


def refuse_existing(path: Path) -> None:
    require(not os.path.lexists(path), f"{path} already exists; choose a new name for the campaign")


def open_record(folder: Path) -> Record:
    require(
        os.path.lexists(folder / RECORD) or os.path.lexists(folder / "key"),
        f"{folder} is not a campaign that you can read; check the path, or run `fpsim init`",
    )
    record = Record.model_validate(read_sealed(folder / RECORD))

    def check(name: str) -> None:
        if not (folder / name).is_file() or sha256(folder / name) != record.files[name]:
            raise damaged(folder / name)

    thread_map(check, list(record.files))
    return record


def save_host(folder: Path, host: Media, source: Path) -> HostRecord:
    """Keeps the file and its decoded samples, since decoders change over the years."""
    file = f"original.{host.format.lower()}"
    shutil.copyfile(source, folder / file)
    if isinstance(host, Image):
        dtype = f"<u{host.samples.itemsize}"
        for name, values in (("samples", host.samples), ("alpha", host.alpha)):
            if values is not None:
                (folder / f"{name}.raw").write_bytes(np.ascontiguousarray(values, dtype).data)
        details: dict[str, Any] = {
            "colour": {k: v.hex() for k, v in host.colour.items()},
            "dpi": host.dpi,
        }
    else:
        dtype, scale = ("<i2", 2**15) if BITS.get(host.subtype, 32) <= 16 else ("<f4", 1)
        with open(folder / "samples.raw", "wb") as raw:
            for block in host.blocks():
                raw.write((block * scale).astype(dtype).tobytes())
        details = {"rate": host.rate, "subtype": host.subtype}
    return HostRecord(
        name=os.fsencode(source.name).decode(errors="replace"), file=file, medium=host.medium,
        format=host.format, shape=list(host.shape), dtype=dtype, **details,
    )  # fmt: skip


def load_host(folder: Path, record: Record) -> Media:
    host = record.host
    if host.medium == "audio":
        length, channels = host.shape
        source = file_source(open(folder / "samples.raw", "rb"), channels, host.dtype)  # noqa: SIM115
        return Audio(source, length, channels, host.rate, host.subtype, host.format)
    samples = np.fromfile(folder / "samples.raw", host.dtype).reshape(host.shape)
    alpha = None
    if "alpha.raw" in record.files:
        alpha = np.fromfile(folder / "alpha.raw", host.dtype).reshape(host.shape[:2])
    colour = {tag: bytes.fromhex(data) for tag, data in host.colour.items()}
    return Image(samples, alpha, host.format, colour, host.dpi)


def save_code(folder: Path, code: Code, modulation: str) -> CodeRecord:
    if code.parameters is None:
        np.savez_compressed(folder / "codebook.npz", words=code.table())
    return CodeRecord(
        kind=code.kind, n=code.n, q=code.q, capacity=code.size, colluders=code.colluders,
        list_size=code.list_size, parameters=code.parameters, guarantee=code.guarantee,
        modulation=modulation, reason=code.reason,
    )  # fmt: skip


def load_code(folder: Path, stored: CodeRecord, key: Key) -> Code:
    if stored.parameters is None:
        with np.load(folder / "codebook.npz") as arrays:
            code: Code = Codebook(arrays["words"], stored.q)
    else:
        code = build(
            stored.kind, Request(stored.capacity, stored.colluders, key), stored.parameters
        )
    code.kind, code.colluders, code.list_size = stored.kind, stored.colluders, stored.list_size
    code.guarantee, code.reason = stored.guarantee, stored.reason
    return code
