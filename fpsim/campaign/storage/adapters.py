"""All that differs between the campaign formats, as one adapter class for each format.

The adapter is chosen once, when a campaign is opened, and no other module asks which format it
has. To add a format, subclass the latest adapter, list it in `_ADAPTERS`, and raise
`formats.NEWEST`. docs/campaigns.md specifies the formats.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, ClassVar

from fpsim import formats
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import check_files, damaged, read_record
from fpsim.campaign.storage.index import HostIndex, load_index
from fpsim.campaign.storage.ledger import Issue, Ledger
from fpsim.campaign.storage.ledger_json import JsonLedger
from fpsim.campaign.storage.ledger_sql import SqlLedger
from fpsim.campaign.storage.recipients import NewRecipient
from fpsim.campaign.storage.records import CampaignRecord, HostEntry, HostRecord
from fpsim.campaign.storage.staging import lock_campaign
from fpsim.errors import InputError, require
from fpsim.formats.v1.constants import Subkey as Format1Subkey
from fpsim.formats.v2.commitment import commitment
from fpsim.formats.v2.constants import Subkey as Format2Subkey
from fpsim.keys import Key


class FormatAdapter(ABC):
    """How one campaign format derives its keys, and lays out its hosts and its ledger.

    An adapter has no state. In every method, `folder` is the campaign's own folder.
    """

    number: ClassVar[int]  # the field `format` of the campaign's record

    # Keys

    def code_key(self, key: Key) -> Key:
        """The subkey of the campaign's key from which the codewords are drawn."""
        return key.derive(Format1Subkey.CODE)

    @abstractmethod
    def basis_key(self, key: Key, host_number: int) -> Key:
        """The subkey of the campaign's key from which a host's basis signals are drawn."""

    @abstractmethod
    def commitment(
        self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]
    ) -> str | None:
        """The keyed hash that binds a record and hosts about to join it, if the format has one."""

    # Hosts

    @abstractmethod
    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        """The campaign's hosts. `content` is all the JSON from which `record` was read."""

    @abstractmethod
    def check_can_add_hosts(self, folder: Path) -> None:
        """Raises `InputError` if the format has no place for more hosts."""

    @abstractmethod
    def host_folder(self, folder: Path, entry: HostEntry) -> Path:
        """The folder that holds a host's files."""

    @abstractmethod
    def host_record_path(self, folder: Path, entry: HostEntry) -> Path:
        """The file that holds a host's record."""

    @abstractmethod
    def read_host_record(self, folder: Path, entry: HostEntry) -> HostRecord:
        """Checks and reads a host's record, but none of its other files."""

    @abstractmethod
    def check_host_files(self, host_folder: Path, record: HostRecord) -> None:
        """Checks those of a host's files that were not checked when the campaign was opened."""

    @abstractmethod
    def read_index(self, host_folder: Path, record: HostRecord) -> HostIndex | None:
        """Checks and reads a host's index, or returns None if none is stored."""

    # The ledger

    @abstractmethod
    def create_ledger(self, folder: Path, users: int, people: Sequence[NewRecipient]) -> None:
        """Starts a ledger of `users` recipients, who are these people or else only numbered."""

    @abstractmethod
    def read_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        """Opens the ledger for a block that only reads it."""

    @abstractmethod
    def edit_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        """Opens the ledger for one writer at a time, and saves it if the block succeeds."""

    @abstractmethod
    def is_copy_of(self, issue: Issue, host_names: Collection[str]) -> bool:
        """Whether a row of the ledger is a copy of one of these hosts."""

    @abstractmethod
    def extra_batch_size(self, recipient_count: int, file_count: int) -> int:
        """How many files to add to each batch, so that saving the ledger takes little of the time.

        Args:
            recipient_count: The recipients in the ledger.
            file_count: The files that are to be issued, in all batches together.
        """


class Format1Adapter(FormatAdapter):
    """One host, whose files and record are the campaign's own, and a ledger in one JSON file."""

    number = 1
    _USUAL_BATCH_COUNT = 10  # few, since each batch rewrites the whole ledger

    def basis_key(self, key: Key, host_number: int) -> Key:
        return key.derive(Format1Subkey.BASIS)

    def commitment(self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]) -> None:
        return None

    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        facts = content["host"]
        return [HostEntry(number=0, name=facts["name"], medium=facts["medium"], record="")]

    def check_can_add_hosts(self, folder: Path) -> None:
        raise InputError(f"{folder} has format 1, which holds one host; start another")

    def host_folder(self, folder: Path, entry: HostEntry) -> Path:
        return folder

    def host_record_path(self, folder: Path, entry: HostEntry) -> Path:
        return folder / paths.CAMPAIGN_RECORD

    def read_host_record(self, folder: Path, entry: HostEntry) -> HostRecord:
        content = read_record(self.host_record_path(folder, entry))
        return HostRecord.model_validate(content)

    def check_host_files(self, host_folder: Path, record: HostRecord) -> None:
        """None is left to check, since the host's files are the campaign's own."""

    def read_index(self, host_folder: Path, record: HostRecord) -> None:
        return None

    def create_ledger(self, folder: Path, users: int, people: Sequence[NewRecipient]) -> None:
        raise NotImplementedError("no new campaign has format 1")

    @contextmanager
    def read_ledger(self, folder: Path) -> Iterator[JsonLedger]:
        yield JsonLedger(read_record(folder / paths.JSON_LEDGER))

    @contextmanager
    def edit_ledger(self, folder: Path) -> Iterator[JsonLedger]:
        with lock_campaign(folder), self.read_ledger(folder) as ledger:
            yield ledger
            ledger.save(folder)

    def is_copy_of(self, issue: Issue, host_names: Collection[str]) -> bool:
        """Every row is a copy of the only host, which the ledger does not name."""
        return True

    def extra_batch_size(self, recipient_count: int, file_count: int) -> int:
        return min(recipient_count, file_count) // self._USUAL_BATCH_COUNT


class Format2Adapter(FormatAdapter):
    """Any number of hosts, each with a folder, a record and a subkey, and a ledger in SQLite."""

    number = 2

    def basis_key(self, key: Key, host_number: int) -> Key:
        return key.derive(Format2Subkey.HOST.format(number=host_number))

    def commitment(self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]) -> str:
        earlier = record.hosts[-1].commitment if record.hosts else None
        code = record.code.model_dump(mode="json")
        record_hashes = [entry.record for entry in new_hosts]
        return commitment(key, earlier, code, record.files, record_hashes)

    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        return record.hosts

    def check_can_add_hosts(self, folder: Path) -> None:
        """There is always a place for more."""

    def host_folder(self, folder: Path, entry: HostEntry) -> Path:
        return folder / paths.HOSTS / str(entry.number)

    def host_record_path(self, folder: Path, entry: HostEntry) -> Path:
        return self.host_folder(folder, entry) / paths.HOST_RECORD

    def read_host_record(self, folder: Path, entry: HostEntry) -> HostRecord:
        path = self.host_record_path(folder, entry)
        check_files(path.parent, {path.name: entry.record})
        return HostRecord.model_validate(read_record(path))

    def check_host_files(self, host_folder: Path, record: HostRecord) -> None:
        check_files(host_folder, record.files)

    def read_index(self, host_folder: Path, record: HostRecord) -> HostIndex | None:
        if paths.INDEX not in record.files:
            return None
        check_files(host_folder, {paths.INDEX: record.files[paths.INDEX]})
        return load_index(host_folder / paths.INDEX)

    def create_ledger(self, folder: Path, users: int, people: Sequence[NewRecipient]) -> None:
        SqlLedger.create(folder, users, people)

    def read_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        return SqlLedger.read(folder)

    def edit_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        return SqlLedger.edit(folder)

    def is_copy_of(self, issue: Issue, host_names: Collection[str]) -> bool:
        return issue.host in host_names

    def extra_batch_size(self, recipient_count: int, file_count: int) -> int:
        """Batches need not grow, since a change costs the same however much the ledger holds."""
        return 0


_ADAPTERS = {adapter.number: adapter for adapter in (Format1Adapter(), Format2Adapter())}


def newest_adapter() -> FormatAdapter:
    """The adapter of the format that new campaigns get."""
    return _ADAPTERS[formats.NEWEST]


def read_campaign_record(folder: Path) -> tuple[CampaignRecord, FormatAdapter]:
    """Checks a campaign's record and the files that it lists, and chooses its format's adapter."""
    require(
        has_record_or_key(folder),
        f"{folder} is not a campaign that you can read; check the path, or run `fpsim init`",
    )
    path = folder / paths.CAMPAIGN_RECORD
    content = read_record(path)
    record = CampaignRecord.model_validate(content)
    check_files(folder, record.files)
    if record.format not in _ADAPTERS:
        raise damaged(path)
    adapter = _ADAPTERS[record.format]
    record.hosts = adapter.list_hosts(record, content)
    return record, adapter


def has_record_or_key(folder: Path) -> bool:
    """Whether a folder is meant as a campaign of any format, even a damaged one."""
    return os.path.lexists(folder / paths.CAMPAIGN_RECORD) or os.path.lexists(folder / paths.KEY)
