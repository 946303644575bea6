"""How many threads the kernels use: all cores, unless the caller is already parallel."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

A = TypeVar("A")
B = TypeVar("B")
Progress = Callable[[int, int], None]  # takes the work that is done, and all of it
_local = threading.local()


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    return 1 if getattr(_local, "single", False) else cores()


@contextmanager
def single_threaded() -> Iterator[None]:
    before = getattr(_local, "single", False)
    _local.single = True
    try:
        yield
    finally:
        _local.single = before


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_algebra() -> Iterator[None]:
    """For small matrix products. BLAS's threads would spin afterwards, on the kernels' cores."""
    with _libraries().limit(limits=1):
        yield


def thread_map(function: Callable[[A], B], items: Sequence[A]) -> list[B]:
    """`function` over `items`, in order, for work that releases the interpreter lock."""
    if thread_count() == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(
        cores(), initializer=setattr, initargs=(_local, "single", True)
    ) as pool:
        return list(pool.map(function, items))  # on an error, `map` cancels what has not begun


def in_threads(work: Callable[[], B], most: int) -> list[B]:
    """Runs `work` here and in helpers, which are kept because a new thread takes milliseconds."""
    helpers = [_helpers(os.getpid()).submit(work) for _ in range(min(thread_count(), most) - 1)]
    return [work(), *(helper.result() for helper in helpers if not helper.cancel())]


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """For each process, since a fork inherits no threads."""
    return ThreadPoolExecutor(cores(), initializer=setattr, initargs=(_local, "single", True))
