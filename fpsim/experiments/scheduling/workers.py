"""Where trials run: in this process, in a local pool, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from fpsim import __version__
from fpsim.errors import InputWarning, require
from fpsim.experiments.trials.counts import Counts
from fpsim.experiments.trials.trial import Setup, run_trials
from fpsim.support.cluster import connected, thread_total
from fpsim.support.threads import cores

_limited = False


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]


def run_batch(setups: list[Setup], start: int, stop: int, version: str) -> list[Counts]:
    require(version == __version__, f"a worker has fpsim {__version__}; install {version} there")
    _one_thread_each()
    return run_trials(setups, start, stop)


def _one_thread_each() -> None:
    """Trials are the parallel unit. Libraries' own threads would only compete, and vary sums."""
    global _limited
    if not _limited:
        import cv2
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
        cv2.setNumThreads(1)
        _limited = True


@contextmanager
def _threads_restored() -> Iterator[None]:
    global _limited
    import cv2
    from threadpoolctl import threadpool_limits

    threads = cv2.getNumThreads()
    with threadpool_limits(1):
        try:
            yield
        finally:
            cv2.setNumThreads(threads)
            _limited = False


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a killed parent must leave no worker behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", InputWarning)  # the parent gave them when it checked the config

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        with connected(scheduler) as client:
            yield Workers(client.get_executor(pure=False), lambda: thread_total(client))
        return
    count = jobs or cores()
    spawn, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    pool = (
        ThreadPoolExecutor(1) if count == 1 else ProcessPoolExecutor(count, spawn, _follow_parent)
    )
    with _threads_restored():
        try:
            yield Workers(pool, lambda: count)
        except BaseException:
            # Waiting for their batches is slow, and a second Ctrl-C meanwhile would hang the pool.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
