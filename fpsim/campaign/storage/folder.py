"""An open campaign folder: its record, key and code, and the way to its hosts and its ledger."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.adapters import is_meant_as_campaign, read_campaign_record
from fpsim.campaign.storage.checksums import DamagedError
from fpsim.campaign.storage.code import StoredCode
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.host_cache import HostCache
from fpsim.campaign.storage.index import HostIndex
from fpsim.campaign.storage.ledger import Ledger
from fpsim.campaign.storage.records import HostEntry
from fpsim.campaign.storage.variant_host import VariantHost
from fpsim.codes import Code
from fpsim.errors import InputError, require, unknown, warn
from fpsim.keys import Key
from fpsim.medium import medium_named
from fpsim.support.files import file_version, files_under, is_campaign, shown_name

logger = logging.getLogger(__name__)

_SYSTEM_FOLDER = "lost+found"  # lies at the top of a disk, and only root may read it
_OPEN_HOSTS = HostCache()  # shared by all campaigns; it keeps none of them alive


class StoredCampaign:
    """Opens a campaign of any format, and checks its record and its key.

    The record is read once, and `is_current` says whether it has changed since. The ledger is read
    anew each time.

    Attributes:
        record: The campaign's record.
        adapter: What is particular to the campaign's format.
        key: The campaign's secret key.
        stored_code: Its code.
        entries: Its hosts, in the order in which they were added. Retired ones are among them.
    """

    def __init__(self, path: Path) -> None:
        self._given_path = path
        self._absolute_path = path.absolute()
        self._record_version = file_version(path / paths.CAMPAIGN_RECORD)
        self.record, self.adapter = read_campaign_record(path)
        self.key = Key(bytes.fromhex((path / paths.KEY).read_text()))
        self.entries = self.record.hosts
        code_key = self.adapter.code_key(self.key)
        self.stored_code = StoredCode(
            self._absolute_path, self.record.code, code_key, self.record.first_list
        )
        self._indexes: dict[int, HostIndex] = {}
        self._segment_codes: dict[int, StoredCode] = {}
        # Both depend on the whole ledger, so each is kept with the version that it holds for.
        self._checked_ledger_version: object = None
        self._enrolled_codes: dict[StoredCode, tuple[object, Code]] = {}
        logger.info("opened %s: format %d, %d host(s)", path, self.record.format, len(self.entries))

    @property
    def path(self) -> Path:
        """The folder as it was given, or in full if the working directory has changed since."""
        is_still_right = self._given_path.absolute() == self._absolute_path
        return self._given_path if is_still_right else self._absolute_path

    def is_current(self) -> bool:
        """Whether the record is still the one that was read."""
        return file_version(self.path / paths.CAMPAIGN_RECORD) == self._record_version

    def check(self) -> None:
        """Checks the ledger and a lone host. Of several hosts, each is checked on first use."""
        with self.read_checked_ledger():
            pass
        if len(self.entries) == 1:
            self.host(self.entries[0]).check()

    # The code

    @property
    def code(self) -> Code:
        """The code's size and law. For the recipients' own words, use `enrolled_code`."""
        return self.stored_code.code

    def stored_code_of(self, entry: HostEntry | None) -> StoredCode:
        """A host's own code if it is in variants, and otherwise the campaign's."""
        if entry is None or not entry.variants:
            return self.stored_code
        if entry.number not in self._segment_codes:
            self._segment_codes[entry.number] = self.uncached_host(entry).stored_code
        return self._segment_codes[entry.number]

    def enrolled_code(self, entry: HostEntry | None = None) -> Code:
        """That code, in which everyone who is now in the ledger has the word of their copies."""
        stored_code = self.stored_code_of(entry)
        first_user = stored_code.first_named_user
        with self.read_checked_ledger() as ledger:
            if first_user is None:
                return stored_code.code
            version = self._ledger_version(ledger)
            kept = self._enrolled_codes.get(stored_code)
            if kept and kept[0] == version:
                return kept[1]
            names = [person.all_names()[0] for person in ledger.stored_recipients(first_user)]
            self._require_intact_ledger(first_user + len(names) == ledger.count)
        code = stored_code.for_ledger(first_user + len(names), names)
        self._enrolled_codes[stored_code] = (version, code)
        return code

    # The ledger

    @contextmanager
    def read_ledger(self) -> Iterator[Ledger]:
        """Opens the ledger for a block that only reads it."""
        with self.adapter.read_ledger(self.path) as ledger:
            self._require_intact_ledger(ledger.first_list == self.record.first_list)
            yield ledger

    @contextmanager
    def read_checked_ledger(self) -> Iterator[Ledger]:
        """Like `read_ledger`, but first checks that the ledger has lost no row."""
        with self.read_ledger() as ledger:
            version = self._ledger_version(ledger)
            if version != self._checked_ledger_version:
                ledger.check_rows()
                self._checked_ledger_version = version
            yield ledger

    def _ledger_version(self, ledger: Ledger) -> object:
        """The count tells changes apart that fell within one tick of the file system's clock."""
        return file_version(self.path / self.adapter.ledger_file), ledger.count

    @contextmanager
    def edit_ledger(self) -> Iterator[Ledger]:
        """Opens the ledger for one writer at a time, and saves it if the block succeeds."""
        with self.adapter.edit_ledger(self.path) as ledger:
            self._require_intact_ledger(ledger.first_list == self.record.first_list)
            yield ledger

    def _require_intact_ledger(self, condition: bool) -> None:
        if not condition:
            raise DamagedError(
                f"the campaign is damaged: the ledger of {self.path} does not fit its record, and "
                "may be another campaign's; restore it from a backup"
            )

    def count_recipients(self) -> int:
        with self.read_ledger() as ledger:
            return ledger.count

    # Hosts

    @property
    def active_entries(self) -> list[HostEntry]:
        """The hosts that are not retired."""
        return [entry for entry in self.entries if not entry.retired]

    @property
    def has_one_host_name(self) -> bool:
        """Whether it has only ever had one host, and that host's replacements."""
        return len({entry.name for entry in self.entries}) == 1

    def host(self, entry: HostEntry) -> StoredHost:
        """A host for marking or detection. It stays open while it is among the last used."""
        return _OPEN_HOSTS.get(self, entry.number, lambda: self.uncached_host(entry))

    def uncached_host(self, entry: HostEntry) -> StoredHost:
        """Opens a host anew, and pushes no other out of the cache. Use it to read its record."""
        kind = VariantHost if entry.variants else StoredHost
        return kind(self._absolute_path, self.adapter, entry, self.key, self.stored_code)

    def variant_hosts(self, folder: Path, entries: list[HostEntry]) -> Iterator[VariantHost]:
        """Those of the hosts that are in variants, from a folder that is laid out like this one."""
        for entry in entries:
            if entry.variants:
                yield VariantHost(
                    folder.absolute(), self.adapter, entry, self.key, self.stored_code
                )

    def index(self, entry: HostEntry) -> HostIndex:
        """A host's index, which is small and is kept."""
        if entry.number not in self._indexes:
            self._indexes[entry.number] = self.uncached_host(entry).index()
        return self._indexes[entry.number]

    def completed_index(self, entry: HostEntry) -> HostIndex:
        """The same, with what an earlier format did not store. That opens the host, once."""
        own, *tracks = self.index(entry)
        medium = medium_named(own.medium)
        arrays = medium.completed_index_entry(own.arrays, lambda: self.host(entry).media)
        self._indexes[entry.number] = [own._replace(arrays=dict(arrays)), *tracks]
        return self._indexes[entry.number]

    def entries_called(self, name: str) -> list[HostEntry]:
        """The hosts with that path, or else with that file name or stem, retired or not."""
        return _entries_called(shown_name(name), self.entries)

    def find_entry(self, name: str | None) -> HostEntry:
        """The active host with that path, or else the only one with that file name or stem.

        None stands for the host of a campaign that has only one.
        """
        if name is None:
            active = self.require_active_entries()
            require(len(active) == 1, "this campaign has several hosts; say which with host=")
            return active[0]
        name = shown_name(name)
        found = _entries_called(name, self.active_entries)
        if not found:
            is_retired = _entries_called(name, self.entries)
            require(not is_retired, f"the host {name} is retired; add it again to issue it")
            raise unknown("host", name, [entry.name for entry in self.active_entries])
        require(
            len(found) == 1, f"several hosts are called {name}; give a path, as {found[0].name}"
        )
        return found[0]

    def require_active_entries(self) -> list[HostEntry]:
        """Like `active_entries`, but raises `InputError` if there is none."""
        active = self.active_entries
        require(active, f"every host of {self.path} is retired; add one with `fpsim hosts`")
        return active

    def files_for_marking(self, entry: HostEntry) -> list[Path]:
        """The files that making a host's copies takes. The key is among them, and no ledger is."""
        host = self.uncached_host(entry)
        host_folder = self.adapter.host_folder(self.path, entry)
        files = [self.path / paths.CAMPAIGN_RECORD]
        files += [self.path / name for name in self.record.files]
        files += [self.adapter.host_record_path(self.path, entry)]
        files += [host_folder / name for name in host.record.files]
        return list(dict.fromkeys(files))


def _entries_called(name: str, entries: list[HostEntry]) -> list[HostEntry]:
    """The hosts with that path, or else those with that file name or stem."""
    by_path = [entry for entry in entries if entry.name == name]
    return by_path or [entry for entry in entries if name in _short_names(entry)]


def _short_names(entry: HostEntry) -> tuple[str, str]:
    """A host's file name, with and without its extension."""
    path = Path(entry.name)
    return path.name, path.stem


def open_campaigns(path: Path) -> list[StoredCampaign]:
    """Opens the campaign at a path, or else every campaign under it.

    One that cannot be opened is an error, since a leak of it would be called clean.
    """
    if path.is_dir() and not is_meant_as_campaign(path):
        found = files_under(path)
        # Of folders, `files_under` lists only campaigns and those that it may not read.
        folders = [each for each in found if os.path.isdir(each) and each.name != _SYSTEM_FOLDER]
        for link in found:
            if not os.path.exists(link):
                warn(f"{link} was not searched, since it is a link that leads nowhere")
        for hidden in sorted(set(files_under(path, hidden=True)) - set(found)):
            if is_campaign(hidden):
                warn(f"the campaign {hidden} was not searched, since it is hidden")
        if folders:
            return [_open_found_folder(folder) for folder in folders]
    campaign = StoredCampaign(path)
    campaign.check()
    return [campaign]


def _open_found_folder(folder: Path) -> StoredCampaign:
    if not os.access(folder, os.R_OK | os.X_OK):
        raise InputError(
            f"cannot read {folder}, which may be a campaign; allow that, or move it elsewhere"
        )
    return StoredCampaign(folder)
