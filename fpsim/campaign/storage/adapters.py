"""All that differs between the campaign formats, as one adapter class for each format.

The adapter is chosen once, when a campaign is opened, and no other module asks which format it
has. To add a format, subclass the latest adapter, list it in `_ADAPTERS`, and raise
`formats.NEWEST`. docs/campaigns.md specifies the formats.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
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
from fpsim.campaign.storage.records import CampaignRecord, FirstList, HostEntry, HostRecord
from fpsim.campaign.storage.staging import lock_campaign
from fpsim.errors import InputError, require
from fpsim.formats.v1.constants import Subkey as Format1Subkey
from fpsim.formats.v2 import commitment as format_2
from fpsim.formats.v2.constants import Subkey as Format2Subkey
from fpsim.formats.v3 import commitment as format_3
from fpsim.formats.v3.constants import Subkey as Format3Subkey
from fpsim.formats.v3.file_names import FileNames
from fpsim.keys import Key
from fpsim.support.files import is_campaign


class FormatAdapter(ABC):
    """How one campaign format derives its keys, and lays out its hosts and its ledger.

    An adapter has no state. In every method, `folder` is the campaign's own folder.
    """

    number: ClassVar[int]  # the field `format` of the campaign's record
    ledger_file: ClassVar[str]  # the name of the file that holds the ledger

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

    def segment_code_key(self, key: Key, host_number: int) -> Key:
        """The subkey from which the words of a host in variants are drawn."""
        return key.derive(Format3Subkey.SEGMENTS.format(number=host_number))

    def file_namer(self, key: Key, entry: HostEntry) -> FileNames:
        """What names the files that stream such a host."""
        return FileNames(key, entry.number, entry.record)

    # Hosts

    def check_can_hold_variants(self, folder: Path) -> None:
        """Raises `InputError` if the format has no hosts in variants."""
        raise InputError(f"{folder} has format {self.number}, which has no variants; start another")

    @abstractmethod
    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        """The campaign's hosts. `content` is all the JSON from which `record` was read."""

    @abstractmethod
    def check_can_change_hosts(self, folder: Path) -> None:
        """Raises `InputError` if the format has no list of hosts, to add to or to retire from."""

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
    def read_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        """Opens the ledger for a block that only reads it."""

    @abstractmethod
    def edit_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        """Opens the ledger for one writer at a time, and saves it if the block succeeds."""

    @abstractmethod
    def host_number_of(self, issue: Issue, entries: Sequence[HostEntry]) -> int | None:
        """The number of the host that a row of the ledger is a copy of, or None for an archive."""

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
    ledger_file = paths.JSON_LEDGER
    _USUAL_BATCH_COUNT = 10  # few, since each batch rewrites the whole ledger

    def basis_key(self, key: Key, host_number: int) -> Key:
        return key.derive(Format1Subkey.BASIS)

    def commitment(self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]) -> None:
        return None

    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        facts = content["host"]
        return [HostEntry(number=0, name=facts["name"], medium=facts["medium"], record="")]

    def check_can_change_hosts(self, folder: Path) -> None:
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

    @contextmanager
    def read_ledger(self, folder: Path) -> Iterator[JsonLedger]:
        yield JsonLedger(read_record(folder / paths.JSON_LEDGER))

    @contextmanager
    def edit_ledger(self, folder: Path) -> Iterator[JsonLedger]:
        with lock_campaign(folder), self.read_ledger(folder) as ledger:
            yield ledger
            ledger.save(folder)

    def host_number_of(self, issue: Issue, entries: Sequence[HostEntry]) -> int:
        """Every row is a copy of the only host, which the ledger does not name."""
        return entries[0].number

    def extra_batch_size(self, recipient_count: int, file_count: int) -> int:
        return min(recipient_count, file_count) // self._USUAL_BATCH_COUNT


class Format2Adapter(FormatAdapter):
    """Any number of hosts, each with a folder, a record and a subkey, and a ledger in SQLite."""

    number = 2
    ledger_file = paths.SQL_LEDGER

    def basis_key(self, key: Key, host_number: int) -> Key:
        return key.derive(Format2Subkey.HOST.format(number=host_number))

    def commitment(self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]) -> str:
        earlier = record.hosts[-1].commitment if record.hosts else None
        code = record.code.model_dump(mode="json")
        record_hashes = [entry.record for entry in new_hosts]
        return format_2.commitment(key, earlier, code, record.files, record_hashes)

    def list_hosts(self, record: CampaignRecord, content: dict[str, Any]) -> list[HostEntry]:
        return record.hosts

    def check_can_change_hosts(self, folder: Path) -> None:
        """The record has such a list."""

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

    def read_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        return SqlLedger.read(folder)

    def edit_ledger(self, folder: Path) -> AbstractContextManager[Ledger]:
        return SqlLedger.edit(folder)

    def host_number_of(self, issue: Issue, entries: Sequence[HostEntry]) -> int | None:
        """A row of fpsim 1.2 has only the host's name, and is older than any replacement."""
        if issue.host_number is not None:
            return issue.host_number
        return next((entry.number for entry in entries if entry.name == issue.host), None)

    def extra_batch_size(self, recipient_count: int, file_count: int) -> int:
        """Batches need not grow, since a change costs the same however much the ledger holds."""
        return 0


class Format3Adapter(Format2Adapter):
    """Like format 2, but a recipient who is added after `init` gets a word bound to their name.

    The record's `first_list` says how many came before them, and `StoredCode` derives the words.
    A video may be encoded in variants.
    """

    number = 3

    def commitment(self, key: Key, record: CampaignRecord, new_hosts: Sequence[HostEntry]) -> str:
        assert record.first_list is not None
        return format_3.commitment(
            key,
            earlier=record.hosts[-1].commitment if record.hosts else None,
            code=record.code.model_dump(mode="json"),
            files=record.files,
            hosts=[entry.record for entry in new_hosts],
            first_list=record.first_list.model_dump(mode="json"),
        )

    def check_can_hold_variants(self, folder: Path) -> None:
        """This format brought them."""

    def first_list(self, count: int, names: list[str]) -> FirstList:
        """The record of so many first recipients. `names` is empty if they are only numbered."""
        return FirstList(count=count, names=format_3.hash_names(names) if names else None)

    def create_ledger(
        self, folder: Path, first_list: FirstList, people: Sequence[NewRecipient]
    ) -> None:
        """Starts a ledger of the first recipients, who are these people or else only numbered."""
        SqlLedger.create(folder, first_list, people)


_ADAPTERS = {
    adapter.number: adapter for adapter in (Format1Adapter(), Format2Adapter(), Format3Adapter())
}


def newest_adapter() -> Format3Adapter:
    """The adapter of the format that new campaigns get."""
    adapter = _ADAPTERS[formats.NEWEST]
    assert isinstance(adapter, Format3Adapter)
    return adapter


def read_campaign_record(folder: Path) -> tuple[CampaignRecord, FormatAdapter]:
    """Checks a campaign's record and the files that it lists, and chooses its format's adapter."""
    require(
        is_meant_as_campaign(folder),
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


def is_meant_as_campaign(folder: Path) -> bool:
    """Whether a folder is meant as a campaign of any format, even a damaged one."""
    has_record = os.path.lexists(folder / paths.CAMPAIGN_RECORD)
    has_key = os.path.lexists(folder / paths.KEY)
    return has_record or has_key or is_campaign(folder)
