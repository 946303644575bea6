"""Snapshots of folders, and a disk that fills up."""

import resource
from contextlib import contextmanager
from pathlib import Path


def snapshot(folder):
    """The bytes of each file under a folder, by relative path. Lock files are left out."""
    contents = {}
    for path in Path(folder).rglob("*"):
        if path.is_file() and path.name != ".lock":
            contents[str(path.relative_to(folder))] = path.read_bytes()
    return contents


@contextmanager
def size_limit(size):
    """Limits files to `size` bytes. As on a full disk, the write that crosses it succeeds in part."""
    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), hard_limit))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft_limit, hard_limit))
