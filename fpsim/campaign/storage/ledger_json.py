"""Format 1's ledger: one JSON file, which every change replaces whole."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

from fpsim.campaign.storage.ledger import (
    ISSUE_COLUMNS,
    MANIFEST,
    Issue,
    Ledger,
    Recipient,
    manifest_heading,
    manifest_row,
)
from fpsim.campaign.storage.records import LOCK, read_sealed, sealed
from fpsim.support.files import PRIVATE, flush, replacing
from fpsim.support.text import csv_text

LEDGER = "recipients.json"


class _Content(BaseModel):
    format: int
    count: int = 0
    named: dict[int, Recipient] = {}
    issued: list[Issue] = []


class JsonLedger(Ledger):
    def __init__(self, folder: Path) -> None:
        self._content = _Content.model_validate(read_sealed(folder / LEDGER))
        self.count = self._content.count

    @classmethod
    @contextmanager
    def reading(cls, folder: Path) -> Iterator[Ledger]:
        yield cls(folder)

    @classmethod
    @contextmanager
    def editing(cls, folder: Path) -> Iterator[Ledger]:
        """Reads, yields and rewrites the ledger, while no other process can."""
        from filelock import FileLock

        with FileLock(folder / LOCK, mode=PRIVATE):
            yield (ledger := cls(folder))
            ledger._write(folder)

    def _write(self, folder: Path) -> None:
        """Neither file changes unless both were written whole."""
        content = self._content.model_copy(update={"count": self.count})
        headings = list({heading: None for person in self.named() for heading in person.columns})
        rows = [manifest_heading(ISSUE_COLUMNS, headings)]
        rows += [
            manifest_row(issue, self.recipient(issue.user), ISSUE_COLUMNS, headings)
            for issue in content.issued
        ]
        with replacing(folder / MANIFEST, PRIVATE) as manifest:
            manifest.write_bytes(csv_text(rows).encode("utf-8-sig"))
            flush(manifest)
            with replacing(folder / LEDGER, PRIVATE) as ledger:
                ledger.write_bytes(sealed(content, without={"issued": {"__all__": {"host"}}}))

    @cached_property
    def _names(self) -> dict[str | None, Recipient]:
        return {person.name: person for person in self.named()}

    @cached_property
    def _hashes(self) -> set[tuple[int, str]]:
        return {(issue.user, issue.sha256) for issue in self._content.issued}

    def recipient(self, user: int) -> Recipient:
        return self._content.named.get(user) or Recipient(user=user)

    def named(self) -> Iterator[Recipient]:
        return iter(self._content.named.values())

    def called(self, name: str) -> Recipient | None:
        return self._names.get(name)

    def reached_at(self, address: str) -> list[Recipient]:
        return [person for person in self.named() if address in person.addresses()]

    def issued(self, user: int | None = None) -> list[Issue]:
        return [issue for issue in self._content.issued if user in (None, issue.user)]

    def recipes(self, user: int, sha256: str) -> set[str]:
        return {""} if (user, sha256) in self._hashes else set()

    def record(self, copies: Sequence[tuple[Issue, str]]) -> None:
        self._content.issued += [issue for issue, _ in copies]

    def _add(self, people: Sequence[Recipient]) -> None:
        self._content.named |= {person.user: person for person in people}
