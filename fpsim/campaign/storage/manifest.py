"""The manifest: the ledger's issued files again, as a CSV for spreadsheets. It is never read."""

from collections.abc import Sequence
from dataclasses import dataclass

from fpsim.campaign.storage.ledger import Issue
from fpsim.campaign.storage.recipients import Recipient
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
