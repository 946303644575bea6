"""Where copies are made: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fpsim import __version__
from fpsim.campaign.issuing.filenames import Item
from fpsim.campaign.storage import records
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.errors import require
from fpsim.medium import medium_named
from fpsim.support.cluster import connected, thread_total
from fpsim.support.files import whole_file
from fpsim.support.threads import cores, thread_map

_FOR_EACH_CORE = 8  # copies in a batch, so that cores seldom wait for the last one


@dataclass(frozen=True)
class Order:
    """A user's copy of one host, to be written to `part`."""

    user: int
    item: Item
    part: Path


class Press:
    def __init__(self, vault: CampaignFolder) -> None:
        self._vault = vault

    def batch(self, items: Sequence[Item]) -> int:
        """How many copies are worth making together."""
        return 1 if _one_by_one(items) else _FOR_EACH_CORE * cores()

    def make(self, orders: Sequence[Order]) -> None:
        def write(order: Order) -> None:
            host, item = self._vault.host(order.item.entry), order.item
            with whole_file(order.part) as file:
                host.write(order.user, file, item.extension, item.quality)

        thread_map(write, [order for order in orders if not _one_by_one([order.item])])
        for order in (order for order in orders if _one_by_one([order.item])):
            write(order)


def _one_by_one(items: Sequence[Item]) -> bool:
    return any(medium_named(item.entry.medium).encoder_is_parallel for item in items)


class ClusterPress(Press):
    """Workers need no shared disk. They get the key and one host at a time, and no recipients."""

    def __init__(self, vault: CampaignFolder, client: Any) -> None:
        super().__init__(vault)
        self._client, self._sent = client, dict[int, Any]()

    def batch(self, items: Sequence[Item]) -> int:
        return thread_total(self._client) * (1 if _one_by_one(items) else _FOR_EACH_CORE)

    def make(self, orders: Sequence[Order]) -> None:
        from distributed import as_completed

        parts = {
            self._client.submit(
                _on_worker, self._files(order.item.entry), order.user, order.item, __version__,
                pure=False,
            ): order.part
            for order in orders
        }  # fmt: skip
        for future in as_completed(list(parts)):
            parts.pop(future).write_bytes(future.result())

    def _files(self, entry: records.HostEntry) -> Any:
        if entry.number not in self._sent:
            vault, host = self._vault, self._vault.glance(entry)
            paths = [vault.folder / name for name in (records.RECORD, *vault.record.files)]
            paths += [host.folder / name for name in (records.HOST_RECORD, *host.record.files)]
            files = {
                path.relative_to(vault.folder).as_posix(): path.read_bytes()
                for path in paths
                if path.exists()  # format 1 has no record for its host
            }
            self._sent = {
                entry.number: self._client.scatter([files], broadcast=True, hash=False)[0]
            }
        return self._sent[entry.number]


def _on_worker(files: dict[str, bytes], user: int, item: Item, version: str) -> bytes:
    require(version == __version__, f"a worker has fpsim {__version__}; install {version} there")
    with TemporaryDirectory() as name:
        for path, data in files.items():
            Path(name, path).parent.mkdir(parents=True, exist_ok=True)
            Path(name, path).write_bytes(data)
        with whole_file(copy := Path(name, "copy")) as file:
            CampaignFolder(Path(name)).glance(item.entry).write(
                user, file, item.extension, item.quality
            )
        return copy.read_bytes()


@contextmanager
def press_for(vault: CampaignFolder, scheduler: str | None) -> Iterator[Press]:
    if not scheduler:
        yield Press(vault)
        return
    with connected(scheduler) as client:
        yield ClusterPress(vault, client)
