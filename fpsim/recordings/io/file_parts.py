"""Splits a file into the complete sound files that it holds, whatever their headers say.

Files are sometimes joined byte for byte. A decoder stops at the stated end of the first one, so a
leak behind an intro would go unheard.
"""

import re
from dataclasses import dataclass
from typing import BinaryIO, Literal

from fpsim.avio.file_windows import FileWindow, RandomAccessFile
from fpsim.errors import require

# WAV and AIFF are made of chunks, each with a four-letter tag and a size. For each signature, this
# gives the byte order of the sizes and the tag of the chunk that holds the samples.
_CHUNKED_FORMATS: dict[bytes, tuple[Literal["little", "big"], bytes]] = {
    b"RIFF": ("little", b"data"),
    b"RF64": ("little", b"data"),
    b"RIFX": ("big", b"data"),
    b"FORM": ("big", b"SSND"),
}
_FILE_HEADER_BYTES = 12  # before the first chunk
_CHUNK_HEADER_BYTES = 8  # a tag and a size
_SIZE_BYTES = 4  # the width of a chunk's size
_RF64_SIZE_OFFSET = 28  # where RF64's ds64 chunk states the size of the samples
_RF64_SIZE_BYTES = 8  # the width of that size
_PLACEHOLDER_SIZE = 0x7FFF0000  # a program that writes to a pipe leaves at least this for a size
_MISSING_PAD_BYTES = 2  # some writers count padding that they leave out
_MAX_TRAILER_BYTES = 4096  # this much after the last chunk is taken for a tag or for padding
_TAG_SIGNATURES = (b"ID3", b"APET")  # longer trailers that are not sound

_OGG_SIGNATURE = b"OggS"  # starts every page
_OGG_PAGE_START = re.compile(_OGG_SIGNATURE)
_OGG_HEADER_BYTES = 27  # of a page, before its table of segment sizes
_OGG_FIRST_PAGE = 2  # the flag of a stream's first page
_OGG_LAST_PAGE = 4  # the flag of its last page

_FLAC_START = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22")  # with the header of its first block

_SEARCH_BYTES = 2**20  # how much is searched at a time
_SEARCH_OVERLAP_BYTES = 8  # the length of the longest pattern


@dataclass(frozen=True)
class FilePart:
    """One sound file within a file. Most files have a single part.

    Attributes:
        window: The part's bytes, as a file for a decoder.
        stop: The offset of its end in the whole file.
        cut_short: Whether its structure shows that its end is missing.
    """

    window: FileWindow
    stop: int
    cut_short: bool = False


class _PatchedWindow(FileWindow):
    """A window in which `patch` replaces the bytes at `offset`, counted from the window's start."""

    def __init__(
        self, file: RandomAccessFile, start: int, stop: int, offset: int, patch: bytes
    ) -> None:
        super().__init__(file, start, stop)
        self._offset = offset
        self._patch = patch

    def read(self, size: int = -1) -> bytes:
        patch_start = self._offset - self.tell()
        data = bytearray(super().read(size))
        for index, byte in enumerate(self._patch, patch_start):
            if 0 <= index < len(data):
                data[index] = byte
        return bytes(data)


def split_into_parts(file: BinaryIO, name: str) -> list[FilePart]:
    """The parts of a file, in order. Together they cover all of it. `name` is for messages."""
    content = RandomAccessFile(file)
    size = content.size()
    parts = []
    start = 0
    while start < size:
        signature = content.read_at(start, 4)
        if signature in _CHUNKED_FORMATS:
            part = _chunked_part(content, start, size, name)
        elif signature == _OGG_SIGNATURE:
            part = _ogg_link(content, start, size)
        elif signature == b"fLaC":
            next_start = _find(content, _FLAC_START, start + 1, size)
            part = _part(content, start, next_start)
        else:
            part = _part(content, start, size)
        parts.append(part)
        start = part.stop
    return parts


def _part(file: RandomAccessFile, start: int, stop: int, cut_short: bool = False) -> FilePart:
    return FilePart(FileWindow(file, start, stop), stop, cut_short)


def _chunked_part(file: RandomAccessFile, start: int, size: int, name: str) -> FilePart:
    """The WAV or AIFF file at `start`, found by walking along its chunks.

    What follows its last chunk is taken for more samples, unless it is another file or a tag.
    """
    signature = file.read_at(start, 4)
    byte_order, samples_tag = _CHUNKED_FORMATS[signature]
    is_rf64 = signature == b"RF64"
    position = start + _FILE_HEADER_BYTES
    samples_start = None
    while True:
        header = file.read_at(position, _CHUNK_HEADER_BYTES)
        if len(header) < _CHUNK_HEADER_BYTES:
            break
        tag = header[:4]
        length = int.from_bytes(header[4:], byte_order)
        if tag in _CHUNKED_FORMATS:  # another file starts here
            return _part(file, start, position)
        if tag == samples_tag and samples_start is None:
            samples_start = position + _CHUNK_HEADER_BYTES
            if is_rf64:
                stated = file.read_at(start + _RF64_SIZE_OFFSET, _RF64_SIZE_BYTES)
                length = int.from_bytes(stated, byte_order)
            if samples_start + length > size + _MISSING_PAD_BYTES:
                size_is_real = is_rf64 or length < _PLACEHOLDER_SIZE
                return _part(file, start, size, cut_short=size_is_real)
        elif not _is_chunk_tag(tag) or position + length > size:
            break
        position += _CHUNK_HEADER_BYTES + length + length % 2  # chunks are padded to an even size

    only_trailer_left = size - position <= _MAX_TRAILER_BYTES or header.startswith(_TAG_SIGNATURES)
    if samples_start is None or only_trailer_left:
        return _part(file, start, size)
    return _extended_part(file, start, samples_start, size, name)


def _is_chunk_tag(tag: bytes) -> bool:
    return tag.isascii() and tag.decode().isprintable()


def _extended_part(
    file: RandomAccessFile, start: int, samples_start: int, size: int, name: str
) -> FilePart:
    """A WAV or AIFF file whose header is patched to say that its samples run to the file's end."""
    signature = file.read_at(start, 4)
    byte_order, _ = _CHUNKED_FORMATS[signature]
    if signature == b"RF64":
        field_offset = _RF64_SIZE_OFFSET
        field_bytes = _RF64_SIZE_BYTES
    else:
        field_offset = samples_start - _SIZE_BYTES - start
        field_bytes = _SIZE_BYTES
    length = size - samples_start
    require(
        length < 256**field_bytes, f"{name} is longer than its format can state; save it as FLAC"
    )
    patch = length.to_bytes(field_bytes, byte_order)
    return FilePart(_PatchedWindow(file, start, size, field_offset, patch), size)


def _ogg_link(file: RandomAccessFile, start: int, size: int) -> FilePart:
    """One link of a chained Ogg file: its streams' first pages, and all up to the next link's."""
    position = start
    past_first_pages = False
    ended = False
    while True:
        header = file.read_at(position, _OGG_HEADER_BYTES)
        if len(header) < _OGG_HEADER_BYTES:
            return _part(file, start, size, cut_short=not ended)
        if not header.startswith(_OGG_SIGNATURE):
            position = _find(file, _OGG_PAGE_START, position, size)
            continue
        flags = header[5]
        if not flags & _OGG_FIRST_PAGE:
            past_first_pages = True
        elif past_first_pages:  # the next link starts here
            return _part(file, start, position, cut_short=not ended)
        segment_count = header[-1]
        segment_sizes = file.read_at(position + _OGG_HEADER_BYTES, segment_count)
        position += _OGG_HEADER_BYTES + segment_count + sum(segment_sizes)
        ended = bool(flags & _OGG_LAST_PAGE) and position <= size


def _find(file: RandomAccessFile, pattern: re.Pattern[bytes], start: int, size: int) -> int:
    """The first offset from `start` at which a short pattern matches, or else the file's size."""
    for offset in range(start, size, _SEARCH_BYTES):
        match = pattern.search(file.read_at(offset, _SEARCH_BYTES + _SEARCH_OVERLAP_BYTES))
        if match:
            return offset + match.start()
    return size
