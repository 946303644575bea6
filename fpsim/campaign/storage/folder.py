"""A campaign's folder, open: its record, key and code, and the way to its hosts and its ledger."""

import threading
from contextlib import AbstractContextManager
from functools import cached_property, lru_cache
from pathlib import Path

from fpsim.campaign.storage import code as stored_code
from fpsim.campaign.storage import records
from fpsim.campaign.storage.host import Entries, StoredHost
from fpsim.campaign.storage.ledger import Ledger
from fpsim.campaign.storage.ledger_json import JsonLedger
from fpsim.campaign.storage.ledger_sql import SqlLedger
from fpsim.codes import Code
from fpsim.errors import require, unknown
from fpsim.formats.v1.constants import Subkey
from fpsim.keys import Key
from fpsim.support.threads import cores

_LOCK = threading.Lock()


class CampaignFolder:
    def __init__(self, folder: Path) -> None:
        self.folder, self.record = folder, records.open_record(folder)
        self.key = Key(bytes.fromhex((folder / records.KEY).read_text()))
        self.entries = self.record.hosts
        self._ledger = JsonLedger if self.record.format == 1 else SqlLedger

    @cached_property
    def code(self) -> Code:
        return stored_code.restore(self.folder, self.record.code, self.key.derive(Subkey.CODE))

    def reading(self) -> AbstractContextManager[Ledger]:
        return self._ledger.reading(self.folder)

    def editing(self) -> AbstractContextManager[Ledger]:
        return self._ledger.editing(self.folder)

    def glance(self, entry: records.HostEntry) -> StoredHost:
        """A host whose record alone is needed."""
        return StoredHost(self.folder, self.record, entry, self.key, lambda: self.code)

    def host(self, entry: records.HostEntry) -> StoredHost:
        with _LOCK:
            return _recent(self, self.entries.index(entry))

    @cached_property
    def indexes(self) -> list[Entries]:
        return [self.glance(entry).index() for entry in self.entries]

    def entry(self, name: str | None) -> records.HostEntry:
        """By its path, or by its file's name if no other has that. None is the only one."""
        if name is None:
            require(len(self.entries) == 1, "this campaign has several hosts; say which with host=")
            return self.entries[0]
        found = [entry for entry in self.entries if entry.name == name]
        found = found or [entry for entry in self.entries if name in _short_names(entry.name)]
        if not found:
            raise unknown("host", name, [entry.name for entry in self.entries])
        require(
            len(found) == 1, f"several hosts are called {name}; give a path, as {found[0].name}"
        )
        return found[0]


def _short_names(path: str) -> tuple[str, str]:
    return Path(path).name, Path(path).stem


@lru_cache(cores())
def _recent(vault: CampaignFolder, index: int) -> StoredHost:
    """One for each core stays open, in all campaigns together, so memory follows the largest."""
    return vault.glance(vault.entries[index])
