"""The manifest: the ledger's issued files again, as a CSV for spreadsheets. It is never read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from fpsim.campaign.storage.ledger import Issue
from fpsim.campaign.storage.recipients import Recipient
from fpsim.support.files import PRIVATE, flush, replacing
from fpsim.support.text import csv_text

_ISSUE_FIELDS = ("user", "name", "file", "sha256", "time")  # the columns that every manifest has

ManifestRow = list[object]


@dataclass(frozen=True)
class ManifestColumns:
    """The columns of a manifest: fields of an `Issue`, and then the recipient's own cells.

    Attributes:
        recipient_headings: The headings of the recipients' cells.
        names_host: Whether there is a column for the host.
    """

    recipient_headings: tuple[str, ...]
    names_host: bool = False

    @property
    def _issue_fields(self) -> tuple[str, ...]:
        return (*_ISSUE_FIELDS, "host") if self.names_host else _ISSUE_FIELDS

    def header(self) -> ManifestRow:
        """The first row. A recipients' heading that is also a field's gets the prefix `csv_`."""
        fields = self._issue_fields
        headings = [
            f"csv_{heading}" if heading in fields else heading
            for heading in self.recipient_headings
        ]
        return [*fields, *headings]

    def row(self, issue: Issue, recipient: Recipient) -> ManifestRow:
        issue_cells = [getattr(issue, field) for field in self._issue_fields]
        recipient_cells = [recipient.columns.get(name, "") for name in self.recipient_headings]
        return [*issue_cells, *recipient_cells]


def encode_manifest(columns: ManifestColumns, rows: Sequence[ManifestRow]) -> bytes:
    """A whole manifest. It starts with a byte-order mark, by which spreadsheets know UTF-8."""
    return csv_text([columns.header(), *rows]).encode("utf-8-sig")


def encode_further_rows(rows: Sequence[ManifestRow]) -> bytes:
    """Rows to append to a manifest."""
    return csv_text(rows).encode()


@contextmanager
def replace_undoably(path: Path, data: bytes) -> Iterator[int]:
    """Yields the size of a new file, which takes the old one's place if the block succeeds."""
    with replacing(path, PRIVATE) as new_file:
        new_file.write_bytes(data)
        flush(new_file)
        yield new_file.stat().st_size


@contextmanager
def append_undoably(path: Path, data: bytes, size_before: int) -> Iterator[int]:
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
