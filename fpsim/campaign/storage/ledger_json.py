"""Format 1's ledger: one JSON file, which every change replaces whole."""

from collections.abc import Collection, Iterator, Sequence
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

_HOST_OF_EACH_ISSUE = {"issued": {"__all__": {"host", "host_number"}}}  # not in this format
_UNKNOWN_SETTINGS = ""  # the format stores no settings IDs, and this equals no real one


class _JsonLedgerRecord(BaseModel):
    """The content of `recipients.json`.

    Attributes:
        format: The number of the campaign's format.
        count: The number of recipients.
        named: Those who have a name or were ever retired, by their number.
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
        headings = (heading for person in self.stored_recipients() for heading in person.columns)
        columns = ManifestColumns(recipient_headings=tuple(dict.fromkeys(headings)))
        rows = [columns.row(issue, self.recipient(issue.user)) for issue in self._record.issued]
        return encode_manifest(columns, rows)

    @cached_property
    def _recipients_by_name(self) -> dict[str, Recipient]:
        return {name: person for person in self.stored_recipients() for name in person.all_names()}

    @cached_property
    def _users_and_hashes(self) -> set[tuple[int, str]]:
        return {(issue.user, issue.sha256) for issue in self._record.issued}

    def check_rows(self) -> None:
        """One checksum covers the whole file, and was compared when that was read."""

    check_all = check_rows

    def recipient(self, user: int) -> Recipient:
        return self._record.named.get(user) or Recipient(user=user)

    def stored_recipients(self, first_user: int = 0) -> Iterator[Recipient]:
        named = self._record.named
        return (named[user] for user in sorted(named) if user >= first_user)

    def recipient_called(self, name: str) -> Recipient | None:
        return self._recipients_by_name.get(name)

    def recipients_at(self, address: str) -> list[Recipient]:
        return [person for person in self.stored_recipients() if address in person.addresses()]

    def issues(self, user: int | None = None) -> list[Issue]:
        return [issue for issue in self._record.issued if user is None or issue.user == user]

    def owners(self, hashes: Collection[str]) -> dict[str, int]:
        return {sha256: user for user, sha256 in self._users_and_hashes if sha256 in hashes}

    def settings_ids(self, user: int, sha256: str) -> set[str]:
        return {_UNKNOWN_SETTINGS} if (user, sha256) in self._users_and_hashes else set()

    def record(self, rows: Sequence[LedgerRow]) -> None:
        self._record.issued += [issue for issue, _ in rows]

    def _insert_recipients(self, recipients: Sequence[Recipient]) -> None:
        self._record.named |= {recipient.user: recipient for recipient in recipients}

    def _update_recipient(self, recipient: Recipient) -> None:
        self._record.named[recipient.user] = recipient
