"""Turns the folders and globs in a config's `host.files` into files."""

import glob
import os
from pathlib import Path
from typing import Any

from fpsim.errors import InputError, require, warn
from fpsim.medium.files import load, locate

SIGNAL = "signal"  # the host that has no media


def with_hosts_listed(document: dict[str, Any], base: Path) -> dict[str, Any]:
    """The config, and each of its schemes. Whatever is malformed is left for the checks."""
    listed, host = dict(document), document.get("host")
    if isinstance(host, dict) and isinstance(given := host.get("files"), str | list):
        names = [given] if isinstance(given, str) else given
        files = [file for name in names for file in _files(name, base)]
        listed["host"] = host if files == names else host | {"files": files}
    if isinstance(schemes := document.get("scheme"), list):
        listed["scheme"] = [
            with_hosts_listed(s, base) if isinstance(s, dict) else s for s in schemes
        ]
    return listed


def _files(name: Any, base: Path) -> list[Any]:
    if not isinstance(name, str) or name == SIGNAL or name.startswith("sample:"):
        return [name]
    if (path := locate(name, base)).is_dir():
        pattern = os.path.join(glob.escape(os.path.expanduser(name)), "**")
    elif not path.exists() and glob.escape(name) != name:
        pattern = os.path.expanduser(name)
    else:
        return [name]
    found = sorted(glob.glob(pattern, root_dir=base, recursive=True))
    media = [file for file in found if (base / file).is_file() and _is_host(base / file)]
    require(media, f"{name} holds no picture, recording or video; check host.files")
    return media


def _is_host(path: Path) -> bool:
    try:
        load(path, whole=True)
    except InputError as error:
        warn(f"left out of the hosts: {error}")
        return False
    return True
