"""Marks and encodes copies: on this machine's cores, or on a Dask cluster."""

import errno
import gc
import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fpsim import __version__
from fpsim.campaign.issuing.copy_specs import CopySpec
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import require
from fpsim.medium import medium_named
from fpsim.support.cluster import connected, thread_total
from fpsim.support.files import checked_writes
from fpsim.support.threads import cores, thread_map

logger = logging.getLogger(__name__)

_COPIES_PER_CORE = 8  # in a batch, so that cores seldom wait for the last copy
_LARGE_BLOCK_BYTES = 2**24  # more than the arrays of one block of sound take together
# Chosen limits for a cluster whose workers die.
_MOST_FAILED_ATTEMPTS = 3  # in a row, that yield no copy at all
_WORKER_WAIT_SECONDS = 60


@dataclass(frozen=True, eq=False)
class CopyTask:
    """The copy of one host that carries one codeword, to be written to `path`."""

    word: np.ndarray
    spec: CopySpec
    path: Path


class CopyExecutor(ABC):
    """Writes copies in parallel. It records nothing in the ledger."""

    @abstractmethod
    def batch_size(self, specs: Sequence[CopySpec]) -> int:
        """How many files are worth making together, if each holds copies of these hosts."""

    @abstractmethod
    def run(self, tasks: Sequence[CopyTask]) -> None:
        """Writes each task's file."""


class LocalExecutor(CopyExecutor):
    """Writes copies in this process's threads."""

    def __init__(self, campaign: StoredCampaign) -> None:
        self._campaign = campaign

    def batch_size(self, specs: Sequence[CopySpec]) -> int:
        return 1 if any(map(_encoder_is_parallel, specs)) else _COPIES_PER_CORE * cores()

    def run(self, tasks: Sequence[CopyTask]) -> None:
        _keep_freed_memory()
        thread_map(self._write, [task for task in tasks if not _encoder_is_parallel(task.spec)])
        for task in tasks:
            if _encoder_is_parallel(task.spec):
                self._write(task)

    def _write(self, task: CopyTask) -> None:
        _write_copy(self._campaign.host(task.spec.entry), task.word, task.spec, task.path)


class ClusterExecutor(CopyExecutor):
    """Has a Dask cluster make the copies.

    Workers need no shared disk. They get the key and one host at a time, and no recipients.
    """

    def __init__(self, campaign: StoredCampaign, client: Any) -> None:
        self._campaign = campaign
        self._client = client
        self._sent_host_number: int | None = None
        self._sent_files: Any = None

    def batch_size(self, specs: Sequence[CopySpec]) -> int:
        copies_per_thread = 1 if any(map(_encoder_is_parallel, specs)) else _COPIES_PER_CORE
        return thread_total(self._client) * copies_per_thread

    def run(self, tasks: Sequence[CopyTask]) -> None:
        """Dask repeats a dead worker's tasks, but cannot restore the files that were sent to it."""
        # A splice takes less time than sending its copy would.
        LocalExecutor(self._campaign).run([task for task in tasks if task.spec.entry.variants])
        tasks = [task for task in tasks if not task.spec.entry.variants]
        failed_attempts = 0
        while lost := self._attempt(tasks):
            failed_attempts = failed_attempts + 1 if len(lost) == len(tasks) else 0
            if failed_attempts == _MOST_FAILED_ATTEMPTS:
                raise OSError(errno.EIO, "The cluster's workers keep dying")
            logger.info("%d copies were lost with a worker, and are sent again", len(lost))
            self._sent_host_number = None
            tasks = lost

    def _attempt(self, tasks: Sequence[CopyTask]) -> list[CopyTask]:
        """Writes the tasks' files, and returns the tasks that were lost."""
        from distributed import as_completed

        task_of_future = {self._submit(task): task for task in tasks}
        lost = set()
        for future in as_completed(list(task_of_future)):
            task = task_of_future.pop(future)
            try:
                task.path.write_bytes(future.result())
            except CancelledError:
                lost.add(task)
        return [task for task in tasks if task in lost]

    def _submit(self, task: CopyTask) -> Any:
        """The future of the copy's bytes."""
        files = self._send_files(task.spec.entry)
        return self._client.submit(
            _make_copy_on_worker, files, task.word, task.spec, __version__, pure=False
        )

    def _send_files(self, entry: HostEntry) -> Any:
        """Sends all workers what they need for a host, in place of the last. Returns its future."""
        if entry.number != self._sent_host_number:
            files = {}
            for path in self._campaign.files_for_marking(entry):
                if path.exists():  # the worker reports a missing file as damage
                    files[path.relative_to(self._campaign.path).as_posix()] = path.read_bytes()
            (self._sent_files,) = self._client.scatter(
                [files], broadcast=True, hash=False, timeout=_WORKER_WAIT_SECONDS
            )
            self._sent_host_number = entry.number
            logger.info("sent %s to the workers", entry.name)
        return self._sent_files


@contextmanager
def open_executor(campaign: StoredCampaign, scheduler: str | None) -> Iterator[CopyExecutor]:
    """Yields an executor on the Dask scheduler at that address, or else a local one."""
    if not scheduler:
        yield LocalExecutor(campaign)
        return
    with connected(scheduler) as client:
        yield ClusterExecutor(campaign, client)


def _keep_freed_memory() -> None:
    """Spares each block of samples the page faults of fresh memory, a fifth of a copy's time.

    glibc keeps as much freed memory as twice the largest block that it has freed, by mallopt(3).
    """
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


def _encoder_is_parallel(spec: CopySpec) -> bool:
    return medium_named(spec.entry.medium).encoder_is_parallel


def _write_copy(host: StoredHost, word: np.ndarray, spec: CopySpec, path: Path) -> None:
    with checked_writes(path) as file:
        if spec.is_own_format:
            host.write_in_own_format(word, file)
        else:
            host.write(word, file, spec.extension, spec.quality)


def _make_copy_on_worker(
    files: dict[str, bytes], word: np.ndarray, spec: CopySpec, version: str
) -> bytes:
    """Rebuilds a campaign from some of its files in a temporary folder, and makes one copy."""
    require(version == __version__, f"a worker has fpsim {__version__}; install {version} there")
    with TemporaryDirectory() as folder_name:
        folder = Path(folder_name)
        for name, data in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        copy_path = folder / "copy"
        _write_copy(StoredCampaign(folder).uncached_host(spec.entry), word, spec, copy_path)
        gc.collect()  # closes the host's files, since Windows cannot delete an open one
        return copy_path.read_bytes()
