"""The files that are to be traced."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fpsim.errors import require
from fpsim.media import Media, parts_of
from fpsim.medium import files
from fpsim.support.files import files_under, sha256, shown_name


@dataclass(frozen=True, eq=False)
class Suspect:
    """`source` is a path, bytes or media, so it can be read more than once."""

    source: files.Source
    path: str  # as it is shown
    in_folder: bool = False

    @classmethod
    def of(cls, given: files.Source) -> "Suspect":
        if isinstance(given, str | os.PathLike):
            return cls(given, shown_name(given))
        name = getattr(given, "name", None)
        source = given if hasattr(given, "medium") else files.contents(given)
        return cls(source, shown_name(name) if isinstance(name, str) else "(in memory)")

    @property
    def name(self) -> str:
        return Path(self.path).name

    def load(self) -> Media:
        plain = not self.in_folder or Path(str(self.source)).is_file()  # a pipe would never end
        require(plain, f"{self.path} is a campaign, or no plain file")
        return files.load(self.source)

    def sha256(self) -> str:
        """Of its file; for loaded media, of their samples. It is empty if there is no file."""
        if isinstance(self.source, str | os.PathLike):
            try:
                path = files.locate(self.source)
                return sha256(path) if path.is_file() else ""
            except (OSError, ValueError):
                return ""
        if isinstance(self.source, bytes):
            return hashlib.sha256(self.source).hexdigest()
        digest = hashlib.sha256()
        for block in (block for part in parts_of(self.load()) for block in part.blocks()):
            digest.update(block.tobytes())
        return digest.hexdigest()


def listed(given: Any) -> list:
    """For an argument that takes one thing, or a list."""
    return list(given) if isinstance(given, list | tuple) else [given]


def is_folder(given: files.Source) -> bool:
    return isinstance(given, str | os.PathLike) and os.path.isdir(given)


def gather(given: Sequence[files.Source]) -> list[Suspect]:
    """A folder stands for every file under it."""
    found: list[Suspect] = []
    for one in given:
        if is_folder(one):
            found += [Suspect(path, shown_name(path), True) for path in files_under(Path(str(one)))]
        else:
            found.append(Suspect.of(one))
    require(found, "there is no file to trace; give a file, or a folder with some")
    return found
