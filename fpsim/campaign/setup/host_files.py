"""The files that `--host` names, and which of them can be marked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from fpsim.errors import InputError, require, warn
from fpsim.media import Media
from fpsim.medium import files as hosts
from fpsim.medium import medium_of
from fpsim.support.files import PathLike, files_under, is_campaign, shown_name


@dataclass(frozen=True)
class Source:
    path: Path
    given: str  # as the user would write it
    name: str  # in the release: its own, or its path within the folder that was given
    in_folder: bool

    def load(self) -> Media:
        require(self.path.is_file() or not self.in_folder, "it is a campaign, or no plain file")
        media = hosts.load(self.given, whole=True)
        medium_of(media).require_detail(media)
        hosts.check_writable(media, medium_of(media).usual_extension(media))
        return media


@dataclass
class Sources:
    """A file that was named must be marked. One that was found in a folder may be left out."""

    files: list[Source]
    skipped: dict[Source, str] = field(default_factory=dict)

    @classmethod
    def find(cls, given: Sequence[PathLike], taken: Sequence[str] = ()) -> "Sources":
        files, names = [], {name.casefold() for name in taken}
        for name in given:
            path = hosts.locate(name)
            require(not is_campaign(path), f"{name} is a campaign; give the files to send")
            if path.is_dir():
                files += [
                    Source(file, str(file), shown_name(file.relative_to(path).as_posix()), True)
                    for file in files_under(path)
                ]
            else:
                files.append(Source(path, str(name), shown_name(path.name), False))
        require(files, "--host names no file; give a file, or a folder with some")
        for file in files:
            require(
                file.name.casefold() not in names,
                f"two hosts are called {file.name}; rename one, or give --host a folder above both",
            )
            names.add(file.name.casefold())
        return cls(files)

    @property
    def left(self) -> list[Source]:
        return [file for file in self.files if file not in self.skipped]

    @contextmanager
    def trying(self, file: Source) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if file.in_folder:
                self.skipped[file] = str(error).replace(file.given, "it", 1)
            elif len(self.files) == 1 or file.given in str(error):
                raise
            else:
                raise InputError(f"{file.given}: {error}") from None

    def require_some(self) -> None:
        for file, why in list(self.skipped.items())[:1]:
            require(self.left, f"none of these files can be marked; {file.given}: {why}")

    def account(self) -> list[dict[str, str]]:
        """The files that were left out, each with a warning."""
        skipped = [file for file in self.files if file in self.skipped]
        for file in skipped:
            warn(f"{file.given} is left out, and goes to nobody: {self.skipped[file]}")
        return [{"file": file.name, "why": self.skipped[file]} for file in skipped]
