"""Where copies are made: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fpsim import __version__
from fpsim.campaign import store
from fpsim.campaign.naming import Item
from fpsim.campaign.vault import Vault
from fpsim.cluster import connected, thread_total
from fpsim.errors import require
from fpsim.files import whole_file
from fpsim.medium import MEDIA
from fpsim.threads import cores, thread_map

_FOR_EACH_CORE = 8  # copies in a batch, so that cores seldom wait for the last one


@dataclass(frozen=True)
class Order:
    """A user's copy of one host, to be written to `part`."""

    user: int
    item: Item
    part: Path


class Press:
    def __init__(self, vault: Vault) -> None:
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
    return any(MEDIA[item.entry.medium].own_threads for item in items)


class ClusterPress(Press):
    """Workers need no shared disk. They get the key and one host at a time, and no recipients."""

    def __init__(self, vault: Vault, client: Any) -> None:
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

    def _files(self, entry: store.HostEntry) -> Any:
        if entry.number not in self._sent:
            vault, host = self._vault, self._vault.glance(entry)
            paths = [vault.folder / name for name in (store.RECORD, *vault.record.files)]
            paths += [host.folder / name for name in (store.HOST_RECORD, *host.record.files)]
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
            Vault(Path(name)).glance(item.entry).write(user, file, item.extension, item.quality)
        return copy.read_bytes()


@contextmanager
def press_for(vault: Vault, scheduler: str | None) -> Iterator[Press]:
    if not scheduler:
        yield Press(vault)
        return
    with connected(scheduler) as client:
        yield ClusterPress(vault, client)
