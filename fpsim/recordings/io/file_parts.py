"""Finds the whole recordings in a file, whatever its headers say of their length.

Decoders stop at the first one's stated end, so a leak behind an intro would go unheard.
"""

import io
import re
from dataclasses import dataclass
from typing import Any, BinaryIO, Literal

from fpsim.errors import require

# Each chunked container's byte order, and the chunk that holds its samples.
_CHUNKED: dict[bytes, tuple[Literal["little", "big"], bytes]] = {
    b"RIFF": ("little", b"data"), b"RF64": ("little", b"data"), b"RIFX": ("big", b"data"),
    b"FORM": ("big", b"SSND"),
}  # fmt: skip
_CHUNK_HEADER, _FILE_HEADER = 8, 12  # bytes
_RF64_DATA_SIZE = 28  # where its ds64 chunk keeps that
_PLACEHOLDER = 0x7FFF0000  # a program that writes to a pipe leaves at least this for a size
_TRAILER = 4096  # bytes after the last chunk that may be a tag or padding
_TAGS = (b"ID3", b"APET")  # longer trailers that are no sound
_PAGE_HEADER, _FIRST_PAGE, _LAST_PAGE = 27, 2, 4  # Ogg's header in bytes, and two of its flags
_PAGE_START = re.compile(b"OggS")
_FLAC_START = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22")  # with the header of its first block
_SEARCHED = 2**20  # bytes at a time


@dataclass(eq=False)
class Part(io.RawIOBase):
    """Bytes `start` to `stop` of a file, as a file without a name, so that content alone counts.

    `correction` is an offset, and the bytes to read there in place of a false size.
    """

    file: BinaryIO
    start: int
    stop: int
    cut_short: bool = False
    correction: tuple[int, bytes] = (0, b"")
    _place: int = 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def tell(self) -> int:
        return self._place

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = max(0, offset + (0, self._place, self.stop - self.start)[whence])
        return self._place

    def readinto(self, buffer: Any) -> int:
        first = min(self.start + self._place, self.stop)
        data = _bytes_at(self.file, first, min(len(buffer), self.stop - first))
        buffer[: len(data)] = data
        offset, right = self.correction
        for index, byte in enumerate(right, offset - first):
            if 0 <= index < len(data):
                buffer[index : index + 1] = bytes([byte])
        self._place += len(data)
        return len(data)


def parts(file: BinaryIO, name: str) -> list[Part]:
    size, found = file.seek(0, 2), list[Part]()
    start = 0
    while start < size:
        magic = _bytes_at(file, start, 4)
        if magic in _CHUNKED:
            found.append(_chunks(file, start, size, name))
        elif magic == b"OggS":
            found.append(_link(file, start, size))
        elif magic == b"fLaC":
            found.append(Part(file, start, _find(file, _FLAC_START, start + 1, size)))
        else:
            found.append(Part(file, start, size))
        start = found[-1].stop
    return found


def _bytes_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _chunks(file: BinaryIO, start: int, size: int, name: str) -> Part:
    """A WAV or AIFF file. If what follows its last chunk is no other file, it is more sound."""
    magic = _bytes_at(file, start, 4)
    (order, sound), wide = _CHUNKED[magic], magic == b"RF64"
    place, samples = start + _FILE_HEADER, None
    while len(header := _bytes_at(file, place, _CHUNK_HEADER)) == _CHUNK_HEADER:
        tag, length = header[:4], int.from_bytes(header[4:], order)
        if tag in _CHUNKED:
            return Part(file, start, place)
        if tag == sound and samples is None:
            samples = place + _CHUNK_HEADER
            if wide:
                length = int.from_bytes(_bytes_at(file, start + _RF64_DATA_SIZE, 8), order)
            if samples + length > size + 2:  # some writers count a pad that they leave out
                return Part(file, start, size, cut_short=wide or length < _PLACEHOLDER)
        elif not (tag.isascii() and tag.decode().isprintable() and place + length <= size):
            break
        place += _CHUNK_HEADER + length + length % 2
    if samples is None or size - place <= _TRAILER or header.startswith(_TAGS):
        return Part(file, start, size)
    offset, width = (start + _RF64_DATA_SIZE, 8) if wide else (samples - 4, 4)
    require(
        size - samples < 256**width, f"{name} is longer than its format can state; save it as FLAC"
    )
    return Part(file, start, size, correction=(offset, (size - samples).to_bytes(width, order)))


def _link(file: BinaryIO, start: int, size: int) -> Part:
    """One link of an Ogg chain: its first pages, and all pages up to the next link's."""
    place, begun, ended = start, False, False
    while len(header := _bytes_at(file, place, _PAGE_HEADER)) == _PAGE_HEADER:
        if header[:4] != b"OggS":
            place = _find(file, _PAGE_START, place, size)
            continue
        flags, segments = header[5], header[-1]
        if flags & _FIRST_PAGE and begun:
            return Part(file, start, place, cut_short=not ended)
        place += _PAGE_HEADER + segments + sum(file.read(segments))
        begun, ended = begun or not flags & _FIRST_PAGE, bool(flags & _LAST_PAGE) and place <= size
    return Part(file, start, size, cut_short=not ended)


def _find(file: BinaryIO, pattern: re.Pattern[bytes], place: int, size: int) -> int:
    """The next place where a short pattern starts, or else the end."""
    for first in range(place, size, _SEARCHED):
        if found := pattern.search(_bytes_at(file, first, _SEARCHED + _CHUNK_HEADER)):
            return first + found.start()
    return size
