"""Format 2's ledger: an SQLite file, in which a change costs the same however much it holds.

SQLite does not notice a changed byte, which could put one name for another. So each row's content
is one JSON text with its checksum, and the other columns only serve to find the row.
"""

import errno
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import damaged, text_checksum
from fpsim.campaign.storage.ledger import Issue, Ledger, LedgerRow
from fpsim.campaign.storage.manifest import ManifestColumns, encode_further_rows, encode_manifest
from fpsim.campaign.storage.recipients import NewRecipient, Recipient
from fpsim.support.files import PRIVATE, flush, replacing

_BUSY_TIMEOUT_SECONDS = 600  # how long to wait for another writer

# The column `recipe` holds a copy's settings ID.
_SCHEMA = """
CREATE TABLE state (content TEXT, checksum TEXT);
CREATE TABLE people (user INTEGER PRIMARY KEY, name TEXT UNIQUE, content TEXT, checksum TEXT);
CREATE TABLE addresses (address TEXT, user INTEGER, PRIMARY KEY (address, user)) WITHOUT ROWID;
CREATE TABLE copies (
    number INTEGER PRIMARY KEY, user INTEGER, sha256 TEXT, recipe TEXT, content TEXT, checksum TEXT
);
CREATE INDEX copies_by_user ON copies (user, sha256);
"""

# The errors of SQLite that are the system's fault, with their `errno`. Any other means damage.
_SYSTEM_ERRORS = {
    "SQLITE_FULL": errno.ENOSPC,
    "SQLITE_IOERR": errno.EIO,
    "SQLITE_BUSY": errno.EBUSY,
    "SQLITE_READONLY": errno.EACCES,
    "SQLITE_CANTOPEN": errno.EACCES,
}

Content = TypeVar("Content", bound=BaseModel)


class _LedgerState(BaseModel):
    """The only row of the table `state`: totals, which spare a change from reading the others.

    Attributes:
        count: The number of recipients.
        headings: The headings of the recipients' cells.
        hosts: The first two hosts that copies were made of, which tell whether there are several.
        copies: The number of rows in the table `copies`.
        manifest_bytes: The size of the manifest after the last change.
    """

    count: int = 0
    headings: list[str] = []
    hosts: list[str | None] = []
    copies: int = 0
    manifest_bytes: int = 0

    def manifest_columns(self) -> ManifestColumns:
        return ManifestColumns(tuple(self.headings), names_host=len(self.hosts) > 1)


class SqlLedger(Ledger):
    """A ledger on an open SQLite connection. Get one from `read` or `edit`."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database = database
        self._path = path
        states = list(self._select(_LedgerState, "state"))
        self._require_intact(len(states) == 1)
        self._state = states[0]
        self.count = self._state.count

    @classmethod
    def create(cls, folder: Path, users: int, people: Sequence[NewRecipient]) -> None:
        """Starts a ledger of `users` recipients, who are these people or else only numbered."""
        path = folder / paths.SQL_LEDGER
        path.touch(PRIVATE)
        with _connect(path) as database:
            database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
            state = _LedgerState(count=0 if people else users)
            database.execute("INSERT INTO state VALUES (?, ?)", _content_and_checksum(state))
        with cls.edit(folder) as ledger:
            ledger.enrol(people, capacity=users)

    @classmethod
    @contextmanager
    def read(cls, folder: Path) -> Iterator[Ledger]:
        """Yields a campaign's ledger, to be read only."""
        path = folder / paths.SQL_LEDGER
        with _connect(path) as database:
            yield cls(database, path)

    @classmethod
    @contextmanager
    def edit(cls, folder: Path) -> Iterator[Ledger]:
        """Yields a campaign's ledger for one transaction, which also updates the manifest."""
        path = folder / paths.SQL_LEDGER
        with _connect(path) as database:
            database.execute("BEGIN IMMEDIATE")
            ledger = cls(database, path)
            state_before = ledger._state.model_copy(deep=True)
            yield ledger
            with ledger._update_manifest(folder / paths.MANIFEST, state_before) as manifest_bytes:
                ledger._commit(manifest_bytes)

    def _commit(self, manifest_bytes: int) -> None:
        totals = {"count": self.count, "manifest_bytes": manifest_bytes}
        state = self._state.model_copy(update=totals)
        statement = "UPDATE state SET content = ?, checksum = ?"
        self._database.execute(statement, _content_and_checksum(state))
        self._database.execute("COMMIT")

    def _update_manifest(self, path: Path, before: _LedgerState) -> AbstractContextManager[int]:
        """Writes the manifest, and yields its size in bytes. It is undone if the block fails.

        New rows are appended, unless a crash has torn the file or its columns have changed.
        """
        columns = self._state.manifest_columns()
        is_whole = path.is_file() and path.stat().st_size == before.manifest_bytes
        can_append = is_whole and columns == before.manifest_columns()
        rows_kept = before.copies if can_append else 0
        issues = self._select(Issue, "copies WHERE number > ?", rows_kept)
        rows = [columns.row(issue, self.recipient(issue.user)) for issue in issues]
        if can_append:
            return _append_undoably(path, encode_further_rows(rows), before.manifest_bytes)
        return _replace_undoably(path, encode_manifest(columns, rows))

    def _select(self, model: type[Content], source: str, *values: object) -> Iterator[Content]:
        """The checked content of some rows. `source` is the query's text after `FROM`."""
        query = f"SELECT content, checksum FROM {source}"
        for content, checksum in self._database.execute(query, values).fetchall():
            self._require_intact(isinstance(content, str) and text_checksum(content) == checksum)
            yield model.model_validate_json(content)

    def _require_intact(self, condition: bool) -> None:
        if not condition:
            raise damaged(self._path)

    # No checksum covers the columns that find a row, so each result is compared with the query.

    def recipient(self, user: int) -> Recipient:
        found = self._select(Recipient, "people WHERE user = ?", user)
        recipient = next(found, Recipient(user=user))
        self._require_intact(recipient.user == user)
        return recipient

    def named_recipients(self) -> Iterator[Recipient]:
        return self._select(Recipient, "people ORDER BY user")

    def recipient_called(self, name: str) -> Recipient | None:
        found = self._select(Recipient, "people WHERE name = ?", name)
        recipient = next(found, None)
        self._require_intact(recipient is None or recipient.name == name)
        return recipient

    def recipients_at(self, address: str) -> list[Recipient]:
        source = "people JOIN addresses USING (user) WHERE address = ?"
        recipients = list(self._select(Recipient, source, address))
        self._require_intact(all(address in recipient.addresses() for recipient in recipients))
        return recipients

    def issues(self, user: int | None = None) -> list[Issue]:
        if user is None:
            return list(self._select(Issue, "copies ORDER BY number"))
        issues = list(self._select(Issue, "copies WHERE user = ? ORDER BY number", user))
        self._require_intact(all(issue.user == user for issue in issues))
        return issues

    def settings_ids(self, user: int, sha256: str) -> set[str]:
        query = "SELECT recipe FROM copies WHERE user = ? AND sha256 = ?"
        return {settings_id for (settings_id,) in self._database.execute(query, (user, sha256))}

    def record(self, rows: Sequence[LedgerRow]) -> None:
        state = self._state
        values = [
            (number, issue.user, issue.sha256, settings_id, *_content_and_checksum(issue))
            for number, (issue, settings_id) in enumerate(rows, start=state.copies + 1)
        ]
        self._database.executemany("INSERT INTO copies VALUES (?, ?, ?, ?, ?, ?)", values)
        state.copies += len(rows)
        hosts = state.hosts + [issue.host for issue, _ in rows]
        state.hosts = list(dict.fromkeys(hosts))[:2]

    def _insert_recipients(self, recipients: Sequence[Recipient]) -> None:
        self._database.executemany(
            "INSERT INTO people VALUES (?, ?, ?, ?)",
            [(person.user, person.name, *_content_and_checksum(person)) for person in recipients],
        )
        self._database.executemany(
            "INSERT INTO addresses VALUES (?, ?)",
            [(address, person.user) for person in recipients for address in person.addresses()],
        )
        new_headings = [heading for person in recipients for heading in person.columns]
        self._state.headings = list(dict.fromkeys(self._state.headings + new_headings))


def _content_and_checksum(model: BaseModel) -> tuple[str, str]:
    content = model.model_dump_json()
    return content, text_checksum(content)


@contextmanager
def _replace_undoably(path: Path, data: bytes) -> Iterator[int]:
    """Yields the size of a new file, which takes the old one's place if the block succeeds."""
    with replacing(path, PRIVATE) as new_file:
        new_file.write_bytes(data)
        flush(new_file)
        yield new_file.stat().st_size


@contextmanager
def _append_undoably(path: Path, data: bytes, size_before: int) -> Iterator[int]:
    """Appends to a file and yields its size. The file is cut back if anything then fails."""
    try:
        with open(path, "ab") as file:
            file.write(data)
        flush(path)
        yield path.stat().st_size
    except BaseException:
        with suppress(OSError):
            os.truncate(path, size_before)
        raise


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Yields a connection, and then closes it, which undoes whatever was not committed.

    An error of SQLite becomes an `OSError` or a `DamagedError`.
    """
    if not path.is_file():
        raise damaged(path)
    try:
        database = sqlite3.connect(path.absolute(), _BUSY_TIMEOUT_SECONDS, isolation_level=None)
        with closing(database):
            yield database
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        # An extended name, such as SQLITE_IOERR_WRITE, starts with the primary one.
        extended_name = getattr(error, "sqlite_errorname", "")
        primary_name = "_".join(extended_name.split("_")[:2])
        if primary_name in _SYSTEM_ERRORS:
            message = str(error).capitalize()
            raise OSError(_SYSTEM_ERRORS[primary_name], message, str(path)) from None
        raise damaged(path) from None
