"""Format 1's ledger: one JSON file, which every change replaces whole."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import encode_record
from fpsim.campaign.storage.ledger import Issue, Ledger, LedgerRow
from fpsim.campaign.storage.manifest import ManifestColumns, encode_manifest
from fpsim.campaign.storage.recipients import Recipient
from fpsim.support.files import PRIVATE, flush, replacing

_HOST_OF_EACH_ISSUE = {"issued": {"__all__": {"host"}}}  # a field that this format does not store
_UNKNOWN_SETTINGS = ""  # nor does it store settings IDs; this one equals no real one


class _JsonLedgerRecord(BaseModel):
    """The content of `recipients.json`.

    Attributes:
        format: The number of the campaign's format.
        count: The number of recipients.
        named: Those who have a name, by their number.
        issued: The files that were given out, oldest first.
    """

    format: int
    count: int = 0
    named: dict[int, Recipient] = {}
    issued: list[Issue] = []


class JsonLedger(Ledger):
    """A ledger that is held in memory, for one reading or one change. `content` is its JSON."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._record = _JsonLedgerRecord.model_validate(content)
        self.count = self._record.count

    def save(self, folder: Path) -> None:
        """Replaces the ledger and the manifest. Neither changes unless both were written whole."""
        record = self._record.model_copy(update={"count": self.count})
        with replacing(folder / paths.MANIFEST, PRIVATE) as new_manifest:
            new_manifest.write_bytes(self._encode_manifest())
            flush(new_manifest)
            with replacing(folder / paths.JSON_LEDGER, PRIVATE) as new_ledger:
                new_ledger.write_bytes(encode_record(record, exclude=_HOST_OF_EACH_ISSUE))

    def _encode_manifest(self) -> bytes:
        headings = (heading for person in self.named_recipients() for heading in person.columns)
        columns = ManifestColumns(recipient_headings=tuple(dict.fromkeys(headings)))
        rows = [columns.row(issue, self.recipient(issue.user)) for issue in self._record.issued]
        return encode_manifest(columns, rows)

    @cached_property
    def _recipients_by_name(self) -> dict[str | None, Recipient]:
        return {recipient.name: recipient for recipient in self.named_recipients()}

    @cached_property
    def _users_and_hashes(self) -> set[tuple[int, str]]:
        return {(issue.user, issue.sha256) for issue in self._record.issued}

    def recipient(self, user: int) -> Recipient:
        return self._record.named.get(user) or Recipient(user=user)

    def named_recipients(self) -> Iterator[Recipient]:
        return iter(self._record.named.values())

    def recipient_called(self, name: str) -> Recipient | None:
        return self._recipients_by_name.get(name)

    def recipients_at(self, address: str) -> list[Recipient]:
        return [person for person in self.named_recipients() if address in person.addresses()]

    def issues(self, user: int | None = None) -> list[Issue]:
        return [issue for issue in self._record.issued if user is None or issue.user == user]

    def settings_ids(self, user: int, sha256: str) -> set[str]:
        return {_UNKNOWN_SETTINGS} if (user, sha256) in self._users_and_hashes else set()

    def record(self, rows: Sequence[LedgerRow]) -> None:
        self._record.issued += [issue for issue, _ in rows]

    def _insert_recipients(self, recipients: Sequence[Recipient]) -> None:
        self._record.named |= {recipient.user: recipient for recipient in recipients}
