"""How many threads the kernels use: all cores, unless the caller is already parallel."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import cache
from itertools import islice
from typing import TypeVar

from threadpoolctl import ThreadpoolController

A = TypeVar("A")
B = TypeVar("B")
Progress = Callable[[int, int], None]  # takes the work that is done, and all of it
_local = threading.local()
_blas_limit_lock = threading.Lock()


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """The number of threads that the caller should use."""
    return getattr(_local, "limit", None) or cores()


@contextmanager
def limited_threads(most: int) -> Iterator[None]:
    """Limits `thread_count` within the block, for this thread."""
    before = getattr(_local, "limit", None)
    _local.limit = most
    try:
        yield
    finally:
        _local.limit = before


def single_threaded() -> AbstractContextManager[None]:
    """Makes `thread_count` 1 within the block, for this thread."""
    return limited_threads(1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keeps BLAS to one thread. After a small product its threads would spin, and take cores.

    The limit holds for the whole process, so only one thread at a time sets it. A second one would
    take that limit for the usual number of threads, and restore it for good.
    """
    if not _blas_limit_lock.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _blas_limit_lock.release()


def thread_map(function: Callable[[A], B], items: Sequence[A]) -> list[B]:
    """`function` over `items`, in order, for work that releases the interpreter lock."""
    if thread_count() == 1 or len(items) < 2:
        return [function(item) for item in items]
    context = copy_context()  # so that log messages keep their subject

    def call(item: A) -> B:
        return context.copy().run(function, item)

    with new_pool() as pool:
        return list(pool.map(call, items))  # on an error, `map` cancels what has not begun


def as_finished(futures: Iterable[Future[B]], most: int) -> Iterator[B]:
    """The results in the order in which they come. At most so many futures are taken at a time."""
    untaken = iter(futures)
    pending: set[Future[B]] = set()
    try:
        while pending := pending | set(islice(untaken, most - len(pending))):
            finished, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in finished:
                yield future.result()
    finally:
        for future in pending:
            future.cancel()


def in_threads(work: Callable[[], B], most: int) -> list[B]:
    """Runs `work` in up to `most` threads, this one among them, and returns each one's result.

    `work` must take its share from a common queue, since a thread that starts late is left out.
    """
    other_threads = min(thread_count(), most) - 1
    futures = [_lasting_pool(os.getpid()).submit(work) for _ in range(other_threads)]
    results = [work()]
    for future in futures:
        if not future.cancel():
            results.append(future.result())
    return results


@cache
def _lasting_pool(process: int) -> ThreadPoolExecutor:
    """A pool that is kept, since a thread takes milliseconds to start. A fork needs its own."""
    return new_pool()


def new_pool() -> ThreadPoolExecutor:
    """A thread for each core, none of which starts further threads."""
    return ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_local, "limit", 1))
