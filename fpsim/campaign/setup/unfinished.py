"""A hidden folder in which a long command keeps its work, so that it can resume after a kill."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fpsim.campaign.setup.host_files import HostFiles
from fpsim.campaign.storage.staging import protect_and_flush, staging_folder
from fpsim.errors import require
from fpsim.support.files import sha256_if_readable

_NOTES = ".unfinished.json"


class UnfinishedWork:
    """The work towards a folder. It belongs to the command with these hosts and these settings.

    Attributes:
        path: The hidden folder, which lies beside the one that it is for.
        skipped: The host files that were left out.
    """

    def __init__(self, target: Path, host_files: HostFiles, settings: Any) -> None:
        self.path = target.with_name(f".{target.name}.unfinished")
        self.skipped: list[dict[str, str]] = []
        self._host_files = host_files
        hosts = [(file.name, sha256_if_readable(file.path)) for file in host_files.usable()]
        self._command = hashlib.sha256(repr((hosts, settings)).encode()).hexdigest()

    def resume(self) -> bool:
        """Whether the same command has begun it. Another command's work is an error."""
        if not os.path.lexists(self.path):
            return False
        notes = {}
        with suppress(OSError, ValueError):
            notes = json.loads((self.path / _NOTES).read_bytes())
        require(
            notes.get("command") == self._command,
            f"{self.path} holds the unfinished work of a command with other files, options or "
            "earlier hosts; resume with that command, or delete the folder to start anew",
        )
        self.skipped = notes["skipped"]
        return True

    @contextmanager
    def beginning(self) -> Iterator[Path]:
        """Yields a folder to fill with the quick part of the work. It then becomes `path`."""
        with staging_folder(beside=self.path) as staging:
            yield staging
            self.skipped = self._host_files.report_skipped()
            notes = {"command": self._command, "skipped": self.skipped}
            (staging / _NOTES).write_text(json.dumps(notes))
            protect_and_flush(staging)
            staging.rename(self.path)

    def become(self, target: Path) -> None:
        """Renames the finished folder."""
        self.path.rename(target)
        (target / _NOTES).unlink()
