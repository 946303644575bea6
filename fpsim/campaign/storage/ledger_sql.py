"""The ledger from format 2 on: an SQLite file, in which a change costs the same at any size.

SQLite does not notice a changed byte, which could put one name for another. So each row's content
is one JSON text with its checksum, and the other columns only serve to find the row. Nor does it
notice a row that is gone, so the rows are counted too.
"""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import damaged, text_checksum
from fpsim.campaign.storage.database import connect_to_read, connect_to_write
from fpsim.campaign.storage.ledger import Issue, Ledger, LedgerRow
from fpsim.campaign.storage.manifest import (
    ManifestColumns,
    append_undoably,
    encode_further_rows,
    encode_manifest,
    replace_undoably,
)
from fpsim.campaign.storage.recipients import NewRecipient, Recipient
from fpsim.campaign.storage.records import FirstList
from fpsim.support.files import PRIVATE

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

# A ledger gains this table when a recipient is first renamed or retired.
_FORMER_NAMES_SCHEMA = """
CREATE TABLE IF NOT EXISTS former_names (name TEXT PRIMARY KEY, user INTEGER) WITHOUT ROWID
"""

Content = TypeVar("Content", bound=BaseModel)


class _LedgerState(BaseModel):
    """The only row of the table `state`: totals, which spare a change from reading the others.

    Attributes:
        count: The number of recipients.
        headings: The headings of the recipients' cells.
        hosts: The first two hosts that copies were made of, which tell whether there are several.
        copies: The number of rows in the table `copies`.
        manifest_bytes: The size of the manifest after the last change.
        people: The number of rows in the table `people`. fpsim 1.2 did not store it.
        first_list: The recipients that `init` was given, as the campaign's record has them.
    """

    count: int = 0
    headings: list[str] = []
    hosts: list[str | None] = []
    copies: int = 0
    manifest_bytes: int = 0
    people: int | None = None
    first_list: FirstList | None = None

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
        self.first_list = self._state.first_list

    @classmethod
    def create(cls, folder: Path, first_list: FirstList, people: Sequence[NewRecipient]) -> None:
        """Starts a ledger of the first recipients, who are these people or else only numbered."""
        path = folder / paths.SQL_LEDGER
        path.touch(PRIVATE)
        with connect_to_write(path) as database:
            database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
            numbered = 0 if people else first_list.count
            state = _LedgerState(count=numbered, people=0, first_list=first_list)
            database.execute("INSERT INTO state VALUES (?, ?)", _content_and_checksum(state))
        with cls.edit(folder) as ledger:
            ledger.enrol(people, capacity=first_list.count)

    @classmethod
    @contextmanager
    def read(cls, folder: Path) -> Iterator[Ledger]:
        """Yields a campaign's ledger, to be read only."""
        path = folder / paths.SQL_LEDGER
        with connect_to_read(path) as database:
            yield cls(database, path)

    @classmethod
    @contextmanager
    def edit(cls, folder: Path) -> Iterator[Ledger]:
        """Yields a campaign's ledger for one transaction, which also updates the manifest."""
        path = folder / paths.SQL_LEDGER
        with connect_to_write(path) as database:
            database.execute("BEGIN IMMEDIATE")
            ledger = cls(database, path)
            if ledger._state.people is None:
                ledger._start_counting_people()
            state_before = ledger._state.model_copy(deep=True)
            yield ledger
            with ledger._update_manifest(folder / paths.MANIFEST, state_before) as manifest_bytes:
                ledger._commit(manifest_bytes)

    def _start_counting_people(self) -> None:
        """Brings a ledger of fpsim 1.2 up to date, within the transaction that changes it."""
        self.check_rows()
        self._state.people = self._single_value("SELECT count(*) FROM people")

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
            return append_undoably(path, encode_further_rows(rows), before.manifest_bytes)
        return replace_undoably(path, encode_manifest(columns, rows))

    def _select(self, model: type[Content], source: str, *values: object) -> Iterator[Content]:
        """The checked content of some rows. `source` is the query's text after `FROM`."""
        query = f"SELECT content, checksum FROM {source}"
        for content, checksum in self._database.execute(query, values).fetchall():
            self._require_intact(isinstance(content, str) and text_checksum(content) == checksum)
            yield model.model_validate_json(content)

    def _single_value(self, query: str) -> Any:
        return self._database.execute(query).fetchone()[0]

    def _has_former_names(self) -> bool:
        return self._single_value("SELECT count(*) FROM sqlite_master WHERE name = 'former_names'")

    def _require_intact(self, condition: bool) -> None:
        if not condition:
            raise damaged(self._path)

    def check_rows(self) -> None:
        self._require_intact(self._single_value("PRAGMA integrity_check(1)") == "ok")
        copies = self._single_value("SELECT count(*) FROM copies")
        self._require_intact(copies == self._state.copies)
        people = self._single_value("SELECT count(*) FROM people")
        if self._state.people is not None:
            self._require_intact(people == self._state.people)
        elif people and not self._has_former_names():
            # In a ledger of fpsim 1.2, everyone from the first named recipient on has a row.
            first_named = self._single_value("SELECT min(user) FROM people")
            self._require_intact(people == self.count - first_named)

    def check_all(self) -> None:
        self.check_rows()
        recipients = list(self.stored_recipients())
        issues = self.issues()
        self._require_rows(
            "user, name FROM people", {(person.user, person.name) for person in recipients}
        )
        self._require_rows("address, user FROM addresses", set(_address_rows(recipients)))
        self._require_rows(
            "number, user, sha256 FROM copies",
            {(number, issue.user, issue.sha256) for number, issue in enumerate(issues, start=1)},
        )
        if former_names := set(_former_name_rows(recipients)):
            self._require_rows("name, user FROM former_names", former_names)

    def _require_rows(self, source: str, expected: set[Any]) -> None:
        """`source` is a query's text after `SELECT`."""
        self._require_intact(set(self._database.execute(f"SELECT {source}")) == expected)

    # No checksum covers the columns that find a row, so each result is compared with the query.

    def recipient(self, user: int) -> Recipient:
        found = self._select(Recipient, "people WHERE user = ?", user)
        recipient = next(found, Recipient(user=user))
        self._require_intact(recipient.user == user)
        self._require_intact(recipient.name is not None or not self._must_have_name(user))
        return recipient

    def _must_have_name(self, user: int) -> bool:
        """Only a first list can be merely numbered."""
        if self.first_list is None or user >= self.count:
            return False
        return self.first_list.names is not None or user >= self.first_list.count

    def stored_recipients(self, first_user: int = 0) -> Iterator[Recipient]:
        return self._select(Recipient, "people WHERE user >= ? ORDER BY user", first_user)

    def recipient_called(self, name: str) -> Recipient | None:
        recipient = next(self._select(Recipient, "people WHERE name = ?", name), None)
        if recipient is None and self._has_former_names():
            source = "people JOIN former_names USING (user) WHERE former_names.name = ?"
            recipient = next(self._select(Recipient, source, name), None)
        self._require_intact(recipient is None or name in recipient.all_names())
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

    def owners(self, hashes: Collection[str]) -> dict[str, int]:
        rows = self._database.execute("SELECT sha256, user FROM copies")
        return {sha256: user for sha256, user in rows if sha256 in hashes}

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
        self._database.executemany("INSERT INTO addresses VALUES (?, ?)", _address_rows(recipients))
        self._state.people = (self._state.people or 0) + len(recipients)
        new_headings = [heading for person in recipients for heading in person.columns]
        self._state.headings = list(dict.fromkeys(self._state.headings + new_headings))

    def _update_recipient(self, recipient: Recipient) -> None:
        database = self._database
        old_addresses = _address_rows([self.recipient(recipient.user)])
        database.executemany("DELETE FROM addresses WHERE address = ? AND user = ?", old_addresses)
        deleted = database.execute("DELETE FROM people WHERE user = ?", (recipient.user,))
        self._state.people = (self._state.people or 0) - deleted.rowcount
        self._insert_recipients([recipient])
        database.execute(_FORMER_NAMES_SCHEMA)
        former_names = _former_name_rows([recipient])
        database.executemany("INSERT OR REPLACE INTO former_names VALUES (?, ?)", former_names)


def _address_rows(recipients: Sequence[Recipient]) -> list[tuple[str, int]]:
    return [(address, person.user) for person in recipients for address in person.addresses()]


def _former_name_rows(recipients: Sequence[Recipient]) -> list[tuple[str, int]]:
    return [(name, person.user) for person in recipients for name in person.former_names]


def _content_and_checksum(model: BaseModel) -> tuple[str, str]:
    content = model.model_dump_json()
    return content, text_checksum(content)
