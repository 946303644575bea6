"""How many threads the kernels use: all cores, unless the caller is already parallel."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

A = TypeVar("A")
B = TypeVar("B")
Progress = Callable[[int, int], None]  # takes the work that is done, and all of it
_local = threading.local()


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """The number of threads that the caller should use."""
    return 1 if getattr(_local, "single", False) else cores()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Makes `thread_count` 1 within the block, for this thread."""
    before = getattr(_local, "single", False)
    _local.single = True
    try:
        yield
    finally:
        _local.single = before


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


class _BlasLimit:
    """The limit on BLAS's threads, which is one setting for the whole process.

    Blocks in several threads overlap, so the first sets the limit and the last lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.close()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keeps BLAS to one thread. After a small product its threads would spin, and take cores."""
    with _BLAS_LIMIT:
        yield


def thread_map(function: Callable[[A], B], items: Sequence[A]) -> list[B]:
    """`function` over `items`, in order, for work that releases the interpreter lock."""
    if thread_count() == 1 or len(items) < 2:
        return [function(item) for item in items]
    context = copy_context()  # so that log messages keep their subject

    def call(item: A) -> B:
        return context.copy().run(function, item)

    with _new_pool() as pool:
        return list(pool.map(call, items))  # on an error, `map` cancels what has not begun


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
    return _new_pool()


def _new_pool() -> ThreadPoolExecutor:
    """A thread for each core, none of which starts further threads."""
    return ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_local, "single", True))
