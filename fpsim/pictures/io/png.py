"""The parts of PNG that Pillow lacks: chunks that describe colour, and writing 16-bit samples.

A PNG file is a signature and a series of chunks. Each chunk has a length, a four-letter type, its
data and a checksum.
"""

import struct
import zlib
from typing import BinaryIO

from fpsim.pictures.image import Image

COMPRESSION_LEVEL = 3  # of zlib's 9: a watermark is noise, which higher levels hardly shrink
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")  # gamma, primaries and HDR
_SIGNATURE_BYTES = 8
_CHUNK_HEADER_BYTES = 8  # the length and the type
_CHECKSUM_BYTES = 4
_BIT_DEPTH_OFFSET = 24  # in the file; it lies in the first chunk, IHDR
_IHDR_END_OFFSET = 33  # in the file
_METRES_PER_INCH = 0.0254
_UNIT_METRE = 1  # the pHYs chunk's code for a resolution in pixels per metre


def bit_depth(header: bytes) -> int:
    """The bits of one sample, from the start of a PNG file."""
    return header[_BIT_DEPTH_OFFSET]


def read_colour_chunks(file: BinaryIO) -> dict[str, bytes]:
    """The data of each chunk that describes colour, by type. The file keeps its position."""
    position = file.tell()
    file.seek(_SIGNATURE_BYTES)
    chunks = {}
    while True:
        header = file.read(_CHUNK_HEADER_BYTES)
        chunk_type = header[4:]
        if len(header) < _CHUNK_HEADER_BYTES or chunk_type == b"IDAT":  # the samples start at IDAT
            break
        length = int.from_bytes(header[:4])
        data = file.read(length + _CHECKSUM_BYTES)[:-_CHECKSUM_BYTES]
        if chunk_type in _COLOUR_CHUNKS:
            chunks[chunk_type.decode()] = data
    file.seek(position)
    return chunks


def write(image: Image, file: BinaryIO) -> None:
    """Encodes the samples with libpng, and inserts the colour tags and the resolution."""
    from imagecodecs import png_encode

    chunks = _descriptive_chunks(image)
    encoded = png_encode(image.planes().copy(), level=COMPRESSION_LEVEL)
    file.write(encoded[:_IHDR_END_OFFSET])
    for chunk_type, data in chunks.items():
        file.write(_pack_chunk(chunk_type, data))
    file.write(encoded[_IHDR_END_OFFSET:])


def _descriptive_chunks(image: Image) -> dict[str, bytes]:
    """The data of the chunks that state the picture's colours and resolution, by type."""
    chunks = dict(image.colour)
    if profile := chunks.pop("icc", None):
        # The profile's name, the zero that ends it, and a zero that stands for zlib.
        chunks["iCCP"] = b"profile\0\0" + zlib.compress(profile)
    if image.dpi:
        pixels_per_metre = [round(dpi / _METRES_PER_INCH) for dpi in image.dpi]
        chunks["pHYs"] = struct.pack(">IIB", *pixels_per_metre, _UNIT_METRE)
    return chunks


def _pack_chunk(chunk_type: str, data: bytes) -> bytes:
    body = chunk_type.encode() + data
    return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))
