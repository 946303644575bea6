"""Opens a ledger's SQLite file, and says what SQLite's errors mean for a campaign."""

import errno
import logging
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fpsim.campaign.storage.checksums import damaged
from fpsim.campaign.storage.staging import SILENT_WAIT_SECONDS

logger = logging.getLogger(__name__)

# How long to wait for another process. SQLite ignores Ctrl-C while it waits, so it waits in steps.
_WAIT_STEP_SECONDS = 0.2
_LONGEST_WAIT_SECONDS = 600

# The errors of SQLite that are the system's fault, with their `errno`. Any other means damage.
_SYSTEM_ERRORS = {
    "SQLITE_FULL": errno.ENOSPC,
    "SQLITE_IOERR": errno.EIO,
    "SQLITE_BUSY": errno.EBUSY,
    "SQLITE_READONLY": errno.EACCES,
    "SQLITE_CANTOPEN": errno.EACCES,
}


class _WaitingConnection(sqlite3.Connection):
    """A connection that repeats a statement for as long as another process holds the file."""

    def execute(self, statement: str, values: Any = (), /) -> sqlite3.Cursor:
        start = time.monotonic()
        is_announced = False
        while True:
            try:
                return super().execute(statement, values)
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - start
                if _primary_name(error) != "SQLITE_BUSY" or waited > _LONGEST_WAIT_SECONDS:
                    raise
            if waited > SILENT_WAIT_SECONDS and not is_announced:
                logger.warning("waiting for another process that holds the campaign's ledger")
                is_announced = True


@contextmanager
def connect_to_write(path: Path) -> Iterator[sqlite3.Connection]:
    """Yields a connection, and then closes it, which undoes whatever was not committed."""
    with _translating_errors(path), closing(_open(path)) as database:
        # A commit is the deletion of the journal, which SQLite syncs only at this setting.
        database.execute("PRAGMA synchronous = EXTRA")
        yield database


@contextmanager
def connect_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """Yields a connection that sees one state of the file, whatever other processes write."""
    with (
        _translating_errors(path),
        _recoverable(path) as readable_path,
        closing(_open(readable_path)) as database,
    ):
        database.execute("BEGIN")
        yield database


def _open(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(
        path.absolute(),
        timeout=_WAIT_STEP_SECONDS,
        isolation_level=None,
        factory=_WaitingConnection,
    )


@contextmanager
def _recoverable(path: Path) -> Iterator[Path]:
    """Yields the path, or that of a temporary copy if the file is read-only and has a journal.

    A killed writer leaves a journal, which SQLite must roll back before anything can be read.
    """
    journal = path.with_name(f"{path.name}-journal")
    is_writable = all(os.access(each, os.W_OK) for each in (path, journal, path.parent))
    if is_writable or not journal.exists():
        yield path
        return
    with TemporaryDirectory() as folder:
        for file in (path, journal):
            shutil.copyfile(file, Path(folder, file.name))
        yield Path(folder, path.name)


@contextmanager
def _translating_errors(path: Path) -> Iterator[None]:
    """Turns an error of SQLite into an `OSError` or a `DamagedError`."""
    if not path.is_file():
        raise damaged(path)
    try:
        yield
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        name = _primary_name(error)
        if name in _SYSTEM_ERRORS:
            raise OSError(_SYSTEM_ERRORS[name], str(error).capitalize(), str(path)) from None
        raise damaged(path) from None


def _primary_name(error: Exception) -> str:
    """An extended name, such as SQLITE_IOERR_WRITE, starts with the primary one."""
    extended_name = getattr(error, "sqlite_errorname", "")
    return "_".join(extended_name.split("_")[:2])
