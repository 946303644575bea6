"""Opens a video's file any number of times, whatever becomes of its name."""

import io
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, BinaryIO, cast

from fpsim.recordings.io.decoding import open_container

# By ffmpeg's names. Playlists are left out, since they would open other files.
KINDS = {
    "mov": "MP4", "matroska": "MKV", "avi": "AVI", "mpegts": "TS", "mpeg": "MPG", "flv": "FLV",
    "asf": "WMV", "ogg": "OGV",
}  # fmt: skip
Opener = Callable[[], BinaryIO]


class _View(io.RawIOBase):
    """One reader's place in a file that several share."""

    def __init__(self, file: BinaryIO, lock: threading.Lock, opener: Opener) -> None:
        self._file, self._lock, self._place = file, lock, 0
        self._opener = opener  # which closes the file when it is dropped

    def readable(self) -> bool:
        return True

    seekable = readable

    def read(self, size: int = -1) -> bytes:
        with self._lock:
            self._file.seek(self._place)
            data = self._file.read(size)
        self._place += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            start = self._file.seek(0, os.SEEK_END) if whence == os.SEEK_END else self._place
        self._place = max(offset + (0 if whence == os.SEEK_SET else start), 0)
        return self._place

    def tell(self) -> int:
        return self._place


def shared(file: BinaryIO) -> Opener:
    try:
        own: BinaryIO = open(os.dup(file.fileno()), "rb", buffering=0)  # noqa: SIM115
    except (OSError, AttributeError):
        file.seek(0)
        own = io.BytesIO(file.read())
    lock = threading.Lock()

    def opener() -> BinaryIO:
        return cast(BinaryIO, _View(own, lock, opener))

    weakref.finalize(opener, own.close)
    return opener


def opened(opener: Opener) -> Any:
    return open_container(opener(), KINDS)


def labels_of(stream: Any) -> dict[str, str]:
    found = {key.lower(): text for key, text in stream.metadata.items()}
    return {key: found[key] for key in ("language", "title") if key in found}
