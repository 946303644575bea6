"""Where trials run: in this process, in a pool of local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

from fpsim import __version__
from fpsim.errors import InputWarning, require
from fpsim.experiments.scheduling.journal import TrialBatch
from fpsim.experiments.trials.counts import TrialCounts
from fpsim.experiments.trials.setup import PointSetup
from fpsim.experiments.trials.trial import run_trials
from fpsim.support.cluster import connected, thread_total
from fpsim.support.programs import stop_programs
from fpsim.support.threads import cores

_library_threads_limited = False  # in this process


@dataclass(frozen=True)
class WorkerPool:
    """An executor, and a function that counts its workers, since a cluster can grow or shrink."""

    executor: Executor
    count_workers: Callable[[], int]


@dataclass(frozen=True)
class BatchResult:
    """A worker's answer: the counts of each point, and the time that the whole batch took."""

    counts: list[TrialCounts]
    seconds: float


def run_batch(setups: list[PointSetup], batch: TrialBatch, version: str) -> BatchResult:
    """What a worker runs. `version` is that of the fpsim which sent the work."""
    require(version == __version__, f"a worker has fpsim {__version__}; install {version} there")
    _limit_library_threads()
    start = perf_counter()
    counts = run_trials(setups, batch.start, batch.stop)
    return BatchResult(counts, perf_counter() - start)


@contextmanager
def open_workers(jobs: int | None, scheduler: str | None) -> Iterator[WorkerPool]:
    """Connects to the Dask scheduler at that address, or else starts `jobs` local workers."""
    if scheduler:
        with connected(scheduler) as client:
            yield WorkerPool(client.get_executor(pure=False), lambda: thread_total(client))
        return
    count = jobs or cores()
    with _local_executor(count) as executor:
        yield WorkerPool(executor, lambda: count)


@contextmanager
def _local_executor(count: int) -> Iterator[Executor]:
    """That many processes. A single worker is a thread of this process."""
    earlier_children = set(multiprocessing.active_children())
    executor: Executor
    if count == 1:
        executor = ThreadPoolExecutor(1)
    else:
        context = multiprocessing.get_context("spawn")
        executor = ProcessPoolExecutor(count, context, initializer=_set_up_worker_process)
    with _restoring_library_threads():
        try:
            yield executor
        except BaseException:
            # Waiting for their batches is slow, and a second Ctrl-C meanwhile would hang the pool.
            for worker in set(multiprocessing.active_children()) - earlier_children:
                worker.terminate()
            stop_programs()
            raise
        finally:
            executor.shutdown(cancel_futures=True)


def _set_up_worker_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    signal.signal(signal.SIGTERM, lambda number, frame: _exit_at_once())
    warnings.simplefilter("ignore", InputWarning)  # the parent gave them when it checked the config
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Waits for the parent process to end, so that a killed run leaves no worker behind."""
    if parent := multiprocessing.parent_process():
        parent.join()
        _exit_at_once()


def _exit_at_once() -> None:
    stop_programs()
    os._exit(1)


def _limit_library_threads() -> None:
    """Gives BLAS and OpenCV one thread each.

    Trials already run in parallel. More threads would only compete, and vary the order of sums.
    """
    global _library_threads_limited
    if _library_threads_limited:
        return
    import cv2
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    cv2.setNumThreads(1)
    _library_threads_limited = True


@contextmanager
def _restoring_library_threads() -> Iterator[None]:
    """Undoes `_limit_library_threads` afterwards, for a worker that ran in the caller's process."""
    global _library_threads_limited
    import cv2
    from threadpoolctl import threadpool_limits

    opencv_threads = cv2.getNumThreads()
    with threadpool_limits(1):
        try:
            yield
        finally:
            cv2.setNumThreads(opencv_threads)
            _library_threads_limited = False
