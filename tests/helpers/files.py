"""Snapshots of folders, and a disk that fills up."""

import resource
from contextlib import contextmanager
from pathlib import Path


def snapshot(folder):
    files = (p for p in Path(folder).rglob("*") if p.is_file() and p.name != ".lock")
    return {str(p.relative_to(folder)): p.read_bytes() for p in files}


@contextmanager
def size_limit(size):
    """As `ulimit -f` sets it. Like a full disk, it lets the write that crosses it succeed in part."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
