"""The files that are to be traced."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fpsim.errors import list_some, require, warn
from fpsim.media import Media, parts_of
from fpsim.medium import files
from fpsim.support.files import PathLike, files_under, sha256_if_readable, shown_name

_SIDECAR_PREFIX = "._"  # of the files in which macOS keeps the attributes of other files


@dataclass(frozen=True, eq=False)
class Suspect:
    """A file that may be a leak.

    Attributes:
        source: A path, bytes or loaded media. It is never a stream, so it can be read again.
        path: Its path as findings and messages show it.
        in_folder: Whether it was found in a folder, and not named by the user.
    """

    source: files.Source
    path: str
    in_folder: bool = False

    @classmethod
    def of(cls, given: files.Source) -> "Suspect":
        """The suspect for anything that `load` takes. A stream is read to its end."""
        if isinstance(given, str | os.PathLike):
            return cls(given, shown_name(given))
        name = getattr(given, "name", None)
        path = shown_name(name) if isinstance(name, str) else "(in memory)"
        is_loaded = hasattr(given, "medium")
        return cls(given if is_loaded else files.contents(given), path)

    @property
    def name(self) -> str:
        return Path(self.path).name

    def load(self) -> Media:
        if self.in_folder:
            path = str(self.source)
            require(os.path.exists(path), f"{self.path} is a link that leads nowhere")
            is_plain_file = os.path.isfile(path)  # a pipe would never end
            require(is_plain_file, f"{self.path} is a campaign, or no plain file")
        return files.load(self.source)

    def sha256(self) -> str:
        """The hash of its file, or of the samples of loaded media. Empty if there is no file."""
        if isinstance(self.source, str | os.PathLike):
            return _hash_file(self.source)
        if isinstance(self.source, bytes):
            return hashlib.sha256(self.source).hexdigest()
        return _hash_samples(self.load())


def _hash_file(name: PathLike) -> str:
    try:
        return sha256_if_readable(files.locate(name))
    except (OSError, ValueError):
        return ""


def _hash_samples(media: Media) -> str:
    digest = hashlib.sha256()
    for part in parts_of(media):
        for block in part.blocks():
            digest.update(block.tobytes())
    return digest.hexdigest()


def as_list(given: Any) -> list:
    """The items of an argument that takes either one thing or a list."""
    return list(given) if isinstance(given, list | tuple) else [given]


def is_folder(given: files.Source) -> bool:
    return isinstance(given, str | os.PathLike) and os.path.isdir(given)


def _visible_files(folder: Path) -> list[Path]:
    """The files under a folder that are not hidden. It warns of hidden media."""
    visible = files_under(folder)
    hidden = set(files_under(folder, hidden=True)) - set(visible)
    media = [path for path in hidden if files.has_media_name(path)]
    if names := sorted(str(path) for path in media if not path.name.startswith(_SIDECAR_PREFIX)):
        warn(f"hidden files were not traced: {list_some(names)}; name them to trace them")
    return visible


def collect_suspects(sources: Sequence[files.Source]) -> list[Suspect]:
    """A suspect for each source. A folder stands for every file under it."""
    suspects: list[Suspect] = []
    for source in sources:
        if is_folder(source):
            paths = _visible_files(Path(str(source)))
            suspects += [Suspect(path, shown_name(path), in_folder=True) for path in paths]
        else:
            suspects.append(Suspect.of(source))
    require(suspects, "there is no file to trace; give a file, or a folder with some")
    return suspects
