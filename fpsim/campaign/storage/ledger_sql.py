"""Format 2's ledger: an SQLite file, in which a change costs the same however much it holds.

SQLite does not notice a changed byte, which could put one name for another. So each row is one JSON
text with its hash, and the other columns only serve to find it.
"""

import errno
import hashlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from fpsim.campaign.setup.recipients_csv import Person
from fpsim.campaign.storage.ledger import (
    ISSUE_COLUMNS,
    MANIFEST,
    Issue,
    Ledger,
    Recipient,
    manifest_heading,
    manifest_row,
)
from fpsim.campaign.storage.records import damaged
from fpsim.support.files import PRIVATE, flush, replacing
from fpsim.support.text import csv_text

LEDGER = "recipients.db"
_PATIENCE = 600  # seconds to wait for another writer
_SCHEMA = """
CREATE TABLE state (content TEXT, checksum TEXT);
CREATE TABLE people (user INTEGER PRIMARY KEY, name TEXT UNIQUE, content TEXT, checksum TEXT);
CREATE TABLE addresses (address TEXT, user INTEGER, PRIMARY KEY (address, user)) WITHOUT ROWID;
CREATE TABLE copies (
    number INTEGER PRIMARY KEY, user INTEGER, sha256 TEXT, recipe TEXT, content TEXT, checksum TEXT
);
CREATE INDEX copies_by_user ON copies (user, sha256);
"""
_OUTSIDE_FAULTS = {
    "SQLITE_FULL": errno.ENOSPC, "SQLITE_IOERR": errno.EIO, "SQLITE_BUSY": errno.EBUSY,
    "SQLITE_READONLY": errno.EACCES, "SQLITE_CANTOPEN": errno.EACCES,
}  # fmt: skip
Row = TypeVar("Row", bound=BaseModel)


class _State(BaseModel):
    count: int = 0
    headings: list[str] = []  # of the recipients' columns
    hosts: list[str | None] = []  # the first two that copies were made of
    copies: int = 0
    manifest_bytes: int = 0


class SqlLedger(Ledger):
    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self._path = database, path
        if len(states := list(self._rows(_State, "state"))) != 1:
            raise damaged(path)
        self._state, self.count = states[0], states[0].count

    @classmethod
    def start(cls, folder: Path, users: int, people: Sequence[Person]) -> None:
        """That many numbered recipients, or else these people."""
        (folder / LEDGER).touch(PRIVATE)
        with _connection(folder / LEDGER) as database:
            database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
            state = _State(count=0 if people else users)
            database.execute("INSERT INTO state VALUES (?, ?)", _sealed(state))
        with cls.editing(folder) as ledger:
            ledger.enrol(people, users)

    @classmethod
    @contextmanager
    def reading(cls, folder: Path) -> Iterator[Ledger]:
        with _connection(folder / LEDGER) as database:
            yield cls(database, folder / LEDGER)

    @classmethod
    @contextmanager
    def editing(cls, folder: Path) -> Iterator[Ledger]:
        """One transaction, which also brings the manifest up to date."""
        with _connection(folder / LEDGER) as database:
            database.execute("BEGIN IMMEDIATE")
            ledger = cls(database, folder / LEDGER)
            before = ledger._state.model_copy(deep=True)
            yield ledger
            with ledger._manifest(folder / MANIFEST, before) as size:
                state = ledger._state.model_copy(
                    update={"count": ledger.count, "manifest_bytes": size}
                )
                database.execute("UPDATE state SET content = ?, checksum = ?", _sealed(state))
                database.execute("COMMIT")

    @contextmanager
    def _manifest(self, path: Path, before: _State) -> Iterator[int]:
        """Yields its new size. It grows at its end, unless it is torn or its columns change."""
        own, headings = _own_columns(self._state), self._state.headings
        size = path.stat().st_size if path.is_file() else None
        grows = (size, own, headings) == (
            before.manifest_bytes,
            _own_columns(before),
            before.headings,
        )
        fresh = self._rows(Issue, "copies WHERE number > ?", before.copies if grows else 0)
        rows = [manifest_row(issue, self.recipient(issue.user), own, headings) for issue in fresh]
        if not grows:
            with replacing(path, PRIVATE) as part:
                text = csv_text([manifest_heading(own, headings), *rows])
                part.write_bytes(text.encode("utf-8-sig"))
                flush(part)
                yield part.stat().st_size
            return
        try:
            with open(path, "ab") as file:
                file.write(csv_text(rows).encode())
            flush(path)
            yield path.stat().st_size
        except BaseException:
            with suppress(OSError):
                os.truncate(path, before.manifest_bytes)
            raise

    def _rows(self, kind: type[Row], where: str, *values: object) -> Iterator[Row]:
        query = f"SELECT content, checksum FROM {where}"
        for content, checksum in self._database.execute(query, values).fetchall():
            if not isinstance(content, str) or _checksum(content) != checksum:
                raise damaged(self._path)
            yield kind.model_validate_json(content)

    def _vouch(self, found_rightly: bool) -> None:
        if not found_rightly:
            raise damaged(self._path)

    def recipient(self, user: int) -> Recipient:
        person = next(self._rows(Recipient, "people WHERE user = ?", user), Recipient(user=user))
        self._vouch(person.user == user)
        return person

    def named(self) -> Iterator[Recipient]:
        return self._rows(Recipient, "people ORDER BY user")

    def called(self, name: str) -> Recipient | None:
        person = next(self._rows(Recipient, "people WHERE name = ?", name), None)
        self._vouch(not person or person.name == name)
        return person

    def reached_at(self, address: str) -> list[Recipient]:
        where = "people JOIN addresses USING (user) WHERE address = ?"
        people = list(self._rows(Recipient, where, address))
        self._vouch(all(address in person.addresses() for person in people))
        return people

    def issued(self, user: int | None = None) -> list[Issue]:
        if user is None:
            return list(self._rows(Issue, "copies ORDER BY number"))
        copies = list(self._rows(Issue, "copies WHERE user = ? ORDER BY number", user))
        self._vouch(all(issue.user == user for issue in copies))
        return copies

    def recipes(self, user: int, sha256: str) -> set[str]:
        query = "SELECT recipe FROM copies WHERE user = ? AND sha256 = ?"
        return {recipe for (recipe,) in self._database.execute(query, (user, sha256))}

    def record(self, copies: Sequence[tuple[Issue, str]]) -> None:
        state = self._state
        self._database.executemany(
            "INSERT INTO copies VALUES (?, ?, ?, ?, ?, ?)",
            [
                (number, issue.user, issue.sha256, recipe, *_sealed(issue))
                for number, (issue, recipe) in enumerate(copies, state.copies + 1)
            ],
        )
        state.copies += len(copies)
        state.hosts = list(dict.fromkeys([*state.hosts, *(issue.host for issue, _ in copies)]))[:2]

    def _add(self, people: Sequence[Recipient]) -> None:
        self._database.executemany(
            "INSERT INTO people VALUES (?, ?, ?, ?)",
            [(person.user, person.name, *_sealed(person)) for person in people],
        )
        self._database.executemany(
            "INSERT INTO addresses VALUES (?, ?)",
            [(address, person.user) for person in people for address in person.addresses()],
        )
        headings = [*self._state.headings, *(h for person in people for h in person.columns)]
        self._state.headings = list(dict.fromkeys(headings))


def _own_columns(state: _State) -> tuple[str, ...]:
    return (*ISSUE_COLUMNS, "host") if len(state.hosts) > 1 else ISSUE_COLUMNS


def _checksum(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def _sealed(row: BaseModel) -> tuple[str, str]:
    return (content := row.model_dump_json()), _checksum(content)


@contextmanager
def _connection(path: Path) -> Iterator[sqlite3.Connection]:
    """Closing it undoes whatever was not committed."""
    if not path.is_file():
        raise damaged(path)
    try:
        with closing(sqlite3.connect(path.absolute(), _PATIENCE, isolation_level=None)) as database:
            yield database
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        kind = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        if kind in _OUTSIDE_FAULTS:
            raise OSError(_OUTSIDE_FAULTS[kind], str(error).capitalize(), str(path)) from None
        raise damaged(path) from None
