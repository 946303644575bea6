"""What Pillow has no mode for: more than 8 bits, and the tags that say how to show them."""

import re
import struct
import zlib
from typing import BinaryIO

import cv2
import numpy as np
from PIL import Image as Pillow

from fpsim.pictures.image import Image, from_planes, stretched

ORIENTATION = 0x0112
_PNG_COLOUR_TAGS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_PNG_DEPTH, _AFTER_PNG_HEADER = 24, 33  # offsets
_METRES_PER_INCH = 0.0254
_HEADER = 2**16  # bytes, in which AVIF, HEIC and PPM describe themselves
# ITU-T H.273's codes for sRGB or for nothing in particular, which need no tag.
_PLAIN_PRIMARIES, _PLAIN_TRANSFERS = (1, 2), (1, 2, 6, 13)
_PNM_HEADER = re.compile(rb"P[2356](?:(?:\s|#.*\n)+(\d+)){3}")  # its last number is white


def _header(file: BinaryIO) -> bytes:
    resume = file.tell()
    file.seek(0)
    header = file.read(_HEADER)
    file.seek(resume)
    return header


def colour_tags(picture: Pillow.Image, file: BinaryIO) -> dict[str, bytes]:
    """The ICC profile, and PNG's chunks for gamma, primaries and HDR."""
    tags = _png_colour_tags(file) if picture.format == "PNG" else {}
    if picture.format in ("AVIF", "HEIF") and (nclx := _header(file).partition(b"colrnclx")[2]):
        primaries, transfer = struct.unpack(">HH", nclx[:4])
        if primaries not in _PLAIN_PRIMARIES or transfer not in _PLAIN_TRANSFERS:
            tags["cICP"] = bytes([primaries % 256, transfer % 256, 0, 1])  # RGB, at full range
    if (profile := picture.info.get("icc_profile")) and picture.mode != "LAB":
        tags["icc"] = profile
    return tags


def _png_colour_tags(file: BinaryIO) -> dict[str, bytes]:
    tags, resume = {}, file.tell()
    file.seek(8)
    while len(header := file.read(8)) == 8 and header[4:] != b"IDAT":
        data = file.read(int.from_bytes(header[:4]) + 4)[:-4]
        if header[4:] in _PNG_COLOUR_TAGS:
            tags[header[4:].decode()] = data
    file.seek(resume)
    return tags


def read(picture: Pillow.Image, file: BinaryIO) -> Image | None:
    """The upright samples, or None if Pillow reads this picture as well."""
    header, kind = _header(file), picture.format
    if kind == "PNG" and (header[_PNG_DEPTH] == 16 or "transparency" in picture.info):
        from imagecodecs import png_decode

        values = png_decode(_contents(file))
    elif kind == "AVIF" and (bits := _avif_depth(header)) > 8:
        from imagecodecs import avif_decode

        values = stretched(avif_decode(_contents(file)), 2**bits - 1)
    elif kind == "HEIF" and picture.info.get("bit_depth", 8) > 8:
        from pillow_heif import open_heif

        values = np.array(open_heif(_contents(file), convert_hdr_to_8bit=False))  # upright
    elif kind == "PPM" and (found := _PNM_HEADER.match(header)) and int(found[1]) > 255:
        values = stretched(_read_with_opencv(file), int(found[1]))
    else:
        return None
    orientation = 1 if kind == "HEIF" else picture.getexif().get(ORIENTATION, 1)
    return from_planes(values, 1 if np.atleast_3d(values).shape[2] < 3 else 3, orientation)


def _contents(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read()


def _avif_depth(header: bytes) -> int:
    """From two flags in the third byte of AV1's configuration."""
    flags = int.from_bytes(header.partition(b"av1C")[2][2:3])
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


def _read_with_opencv(file: BinaryIO) -> np.ndarray:
    values = cv2.imdecode(np.frombuffer(_contents(file), np.uint8), cv2.IMREAD_UNCHANGED)
    if values is None:
        raise OSError("its samples cannot be decoded")
    return values if values.ndim == 2 else values[:, :, ::-1]


def write_png(image: Image, file: BinaryIO, level: int) -> None:
    """libpng writes the samples, and the tags go in after its header."""
    from imagecodecs import png_encode

    chunks = dict(image.colour)
    if profile := chunks.pop("icc", None):
        chunks["iCCP"] = b"profile\0\0" + zlib.compress(profile)
    if image.dpi:
        chunks["pHYs"] = struct.pack(">IIB", *(round(d / _METRES_PER_INCH) for d in image.dpi), 1)
    encoded = png_encode(image.planes().copy(), level=level)
    file.write(encoded[:_AFTER_PNG_HEADER])
    for tag, data in chunks.items():
        body = tag.encode() + data
        file.write(struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body)))
    file.write(encoded[_AFTER_PNG_HEADER:])


def _heif_colour(image: Image) -> dict[str, object]:
    """pillow-heif's options for the picture's profile, primaries and transfer."""
    options: dict[str, object] = (
        {"icc_profile": image.colour["icc"]} if "icc" in image.colour else {}
    )
    if tag := image.colour.get("cICP"):
        options |= {"color_primaries": tag[0], "transfer_characteristics": tag[1]}
    return options


def write_heif(image: Image, file: BinaryIO, quality: int, blocks: dict[str, bytes]) -> None:
    import pillow_heif

    values = image.planes()
    mode = ["L", "LA", "RGB", "RGBA"][values.shape[2] - 1] + (";16" if image.peak > 255 else "")
    heif = pillow_heif.from_bytes(mode, values.shape[1::-1], values.tobytes())
    heif.save(file, quality=quality, **_heif_colour(image), **blocks)
