"""Global settings of the picture libraries, which hold only while fpsim reads or writes a picture.

The libraries offer these settings for the whole process alone, and not for one call.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from PIL import PngImagePlugin

_LOGGER_NAMES = ("tifffile", "imagecodecs", "PIL")  # of the libraries that log a file's oddities


@contextmanager
def _allow_large_png_text() -> Iterator[None]:
    """Editors' XMP often exceeds Pillow's 1 MB for one chunk. The limit for all text stays."""
    previous = PngImagePlugin.MAX_TEXT_CHUNK
    PngImagePlugin.MAX_TEXT_CHUNK = max(previous, PngImagePlugin.MAX_TEXT_MEMORY)
    try:
        yield
    finally:
        PngImagePlugin.MAX_TEXT_CHUNK = previous


@contextmanager
def _keep_off_standard_error(logger_name: str) -> Iterator[None]:
    """`logging` prints what no handler takes. A program's own handlers still get every record."""
    logger = logging.getLogger(logger_name)
    handler = logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _LibrarySettings:
    """A context manager that any number of threads may be inside at once.

    The first to enter applies the settings, and the last to leave undoes them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries = 0
        self._applied = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._entries == 0:
                self._applied.enter_context(_allow_large_png_text())
                for name in _LOGGER_NAMES:
                    self._applied.enter_context(_keep_off_standard_error(name))
            self._entries += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._entries -= 1
            if self._entries == 0:
                self._applied.close()


LIBRARY_SETTINGS = _LibrarySettings()
