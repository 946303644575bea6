"""Gives freed memory back to the system."""

import ctypes
import gc
import sys


def release_freed_memory() -> None:
    """Collects garbage, which takes some tens of milliseconds, and then trims the heap."""
    gc.collect()
    trim_heap()


def trim_heap() -> None:
    """Has glibc give back freed memory, which it would keep for the thread that freed it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
