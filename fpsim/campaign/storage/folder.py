"""An open campaign folder: its record, key and code, and the way to its hosts and its ledger."""

import logging
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.adapters import has_record_or_key, read_campaign_record
from fpsim.campaign.storage.code import StoredCode
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.host_cache import HostCache
from fpsim.campaign.storage.index import HostIndex
from fpsim.campaign.storage.ledger import Ledger
from fpsim.campaign.storage.records import HostEntry
from fpsim.codes import Code
from fpsim.errors import require, unknown
from fpsim.keys import Key
from fpsim.support.files import files_under, is_campaign

logger = logging.getLogger(__name__)

_OPEN_HOSTS = HostCache()  # shared by all campaigns; it keeps none of them alive


class StoredCampaign:
    """Opens a campaign of any format, and checks its record and its key.

    The record is read once, so hosts that are added later show only when the folder is opened
    again. The ledger is read anew each time.

    Attributes:
        path: The folder.
        record: The campaign's record.
        adapter: What is particular to the campaign's format.
        key: The campaign's secret key.
        entries: Its hosts, in the order in which they were added.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record, self.adapter = read_campaign_record(path)
        self.key = Key(bytes.fromhex((path / paths.KEY).read_text()))
        self.entries = self.record.hosts
        self._stored_code = StoredCode(path, self.record.code, self.adapter.code_key(self.key))
        logger.info("opened %s: format %d, %d host(s)", path, self.record.format, len(self.entries))

    def check(self) -> None:
        """Checks the ledger and a lone host. Of several hosts, each is checked on first use."""
        with self.read_ledger():
            if len(self.entries) == 1:
                self.host(self.entries[0]).check()

    @property
    def code(self) -> Code:
        return self._stored_code.code

    # The ledger

    def read_ledger(self) -> AbstractContextManager[Ledger]:
        """Opens the ledger for a block that only reads it."""
        return self.adapter.read_ledger(self.path)

    def edit_ledger(self) -> AbstractContextManager[Ledger]:
        """Opens the ledger for one writer at a time, and saves it if the block succeeds."""
        return self.adapter.edit_ledger(self.path)

    def count_recipients(self) -> int:
        with self.read_ledger() as ledger:
            return ledger.count

    # Hosts

    def host(self, entry: HostEntry) -> StoredHost:
        """A host for marking or detection. It stays open while it is among the last used."""
        return _OPEN_HOSTS.get(self, entry.number, lambda: self.uncached_host(entry))

    def uncached_host(self, entry: HostEntry) -> StoredHost:
        """Opens a host anew, and pushes no other out of the cache. Use it to read its record."""
        return StoredHost(self.path, self.adapter, entry, self.key, self._stored_code)

    @cached_property
    def indexes(self) -> list[HostIndex]:
        """Each host's index, in the order of `entries`."""
        return [self.uncached_host(entry).index() for entry in self.entries]

    def find_entry(self, name: str | None) -> HostEntry:
        """The host with that path, or else the only one with that file name or stem.

        None stands for the host of a campaign that has only one.
        """
        if name is None:
            require(len(self.entries) == 1, "this campaign has several hosts; say which with host=")
            return self.entries[0]
        found = [entry for entry in self.entries if entry.name == name]
        if not found:
            found = [entry for entry in self.entries if name in _short_names(entry)]
        if not found:
            raise unknown("host", name, [entry.name for entry in self.entries])
        require(
            len(found) == 1, f"several hosts are called {name}; give a path, as {found[0].name}"
        )
        return found[0]

    def files_for_marking(self, entry: HostEntry) -> list[Path]:
        """The files that making a host's copies takes. The key is among them, and no ledger is."""
        host = self.uncached_host(entry)
        files = [self.path / paths.CAMPAIGN_RECORD]
        files += [self.path / name for name in self.record.files]
        files += [self.adapter.host_record_path(self.path, entry)]
        files += [host.folder / name for name in host.record.files]
        return list(dict.fromkeys(files))


def _short_names(entry: HostEntry) -> tuple[str, str]:
    """A host's file name, with and without its extension."""
    path = Path(entry.name)
    return path.name, path.stem


def open_campaigns(path: Path) -> list[StoredCampaign]:
    """Opens the campaign at a path, or else every campaign under it."""
    if path.is_dir() and not has_record_or_key(path):
        folders = [found for found in files_under(path) if found.is_dir() and is_campaign(found)]
        if folders:
            return [StoredCampaign(folder) for folder in folders]
    campaign = StoredCampaign(path)
    campaign.check()
    return [campaign]
