"""The SHA-256 checksums by which damage to a campaign is noticed.

They reveal accidents. They do not stop someone who can write to the campaign's folder.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fpsim import formats
from fpsim.errors import InputError, require
from fpsim.support.files import read_bytes, sha256
from fpsim.support.threads import thread_map


class DamagedError(InputError):
    """The campaign is at fault, and not any file that was given to it."""


def damaged(path: Path) -> DamagedError:
    """The error for a file of a campaign that is missing or has changed."""
    fault = "fails its checksum" if os.path.lexists(path) else "is missing"
    return DamagedError(f"the campaign is damaged: {path} {fault}; restore it from a backup")


def text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _record_checksum(content: dict[str, Any]) -> str:
    return text_checksum(json.dumps(content, sort_keys=True))


def encode_record(record: BaseModel, exclude: Any = None) -> bytes:
    """A record as a JSON file, with a checksum of its other fields.

    Args:
        record: It has a field `format`, which it keeps however new this fpsim is.
        exclude: The fields to leave out, as pydantic's `model_dump` takes them.
    """
    content = record.model_dump(mode="json", exclude=exclude)
    checksum = _record_checksum(content)
    return json.dumps(content | {"checksum": checksum}, indent=1).encode()


def read_record(path: Path) -> dict[str, Any]:
    """The fields of a file that `encode_record` wrote, once they have passed their checksum.

    A format that is too new is refused first, since its checksum may follow another rule.
    """
    if not os.path.lexists(path):
        raise damaged(path)
    data = read_bytes(path)
    try:
        content = json.loads(data)
        is_too_new = content["format"] > formats.NEWEST
        checksum = content.pop("checksum", None)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path) from None
    require(
        not is_too_new,
        f"{path.parent} has campaign format {content['format']}, which is newer than this "
        f"fpsim's format {formats.NEWEST}; upgrade fpsim",
    )
    if checksum != _record_checksum(content):
        raise damaged(path)
    return content


def hash_files(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file that lies directly in the folder, by name."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    hashes = thread_map(sha256, files)
    return {file.name: digest for file, digest in zip(files, hashes, strict=True)}


def check_files(folder: Path, hashes: dict[str, str]) -> None:
    """Raises `DamagedError` unless each named file is in the folder, and has its SHA-256."""

    def check(name: str) -> None:
        path = folder / name
        if not path.is_file() or sha256(path) != hashes[name]:
            raise damaged(path)

    thread_map(check, list(hashes))
