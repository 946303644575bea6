"""Changes a campaign's folder so that no crash, and no other process, sees half of a change.

A new folder is built under a hidden name, flushed to the disk, and only then renamed.
"""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fpsim.campaign.storage import paths
from fpsim.errors import require
from fpsim.support.files import PRIVATE, check_output, flush, make_folder, temporary_name

logger = logging.getLogger(__name__)

SILENT_WAIT_SECONDS = 2  # for another process, after which the user is told why nothing happens
_PRIVATE_FOLDER = 0o700  # the mode of a folder that only its owner may enter


def refuse_existing(path: Path) -> None:
    """Refuses a path for a new campaign if it is taken, or lies inside another campaign."""
    require(not os.path.lexists(path), f"{path} already exists; choose a new name for the campaign")
    check_output(path)


@contextmanager
def new_campaign_folder(path: Path) -> Iterator[Path]:
    """Yields a private folder to fill. It becomes `path` only if the block succeeds."""
    refuse_existing(path)
    make_folder(path.parent)
    with staging_folder(beside=path) as staging:
        yield staging
        protect_and_flush(staging)
        refuse_existing(path)
        staging.rename(path)


@contextmanager
def staging_folder(beside: Path) -> Iterator[Path]:
    """Yields a hidden, private folder, and afterwards deletes whatever is left of it."""
    staging = temporary_name(beside)
    staging.mkdir(_PRIVATE_FOLDER)
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def protect_and_flush(folder: Path) -> None:
    """Makes everything under the folder private, and writes its files through to the disk."""
    for path in folder.rglob("*"):
        path.chmod(_PRIVATE_FOLDER if path.is_dir() else PRIVATE)
        if path.is_file():
            flush(path)


@contextmanager
def lock_campaign(folder: Path) -> Iterator[None]:
    """Waits for the campaign's lock file, and holds it for the block."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / paths.LOCK, mode=PRIVATE)
    try:
        lock.acquire(timeout=SILENT_WAIT_SECONDS)
    except Timeout:
        logger.warning("waiting for another process that is changing %s", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
