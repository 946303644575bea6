"""Lets processes take turns at a folder that belongs to the user, and leaves nothing in it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LOCK_FILE = ".fpsim.lock"


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Waits until no other process or thread holds the folder, and holds it for the block.

    Windows and network file systems cannot lock a folder itself, so there a file in it is locked.
    """
    descriptor = _lock_descriptor(folder)
    if descriptor is None:
        from filelock import FileLock

        with FileLock(folder / _LOCK_FILE):
            yield
        return
    try:
        yield
    finally:
        os.close(descriptor)


def _lock_descriptor(folder: Path) -> int | None:
    """A descriptor that holds the lock until it is closed, or None if the system has none."""
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor
