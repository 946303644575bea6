"""Decodes the pictures whose samples Pillow would reduce, chiefly those of more than 8 bits."""

import re
from typing import BinaryIO

import cv2
import numpy as np
from PIL import ExifTags
from PIL import Image as Pillow

from fpsim.pictures.image import Image, from_planes, stretched
from fpsim.pictures.io import png

UPRIGHT = 1  # EXIF's orientation of samples that are stored as they are shown
# The header of PGM or PPM. The group ends up with the last of its numbers, the level of white.
_PNM_HEADER = re.compile(rb"P[2356](?:(?:\s|#.*\n)+(\d+)){3}")
# Two flags in the third byte of AV1's configuration box.
_AV1_HIGH_BIT_DEPTH = 0x40
_AV1_TWELVE_BIT = 0x20


def exif_orientation(picture: Pillow.Image) -> int:
    return picture.getexif().get(ExifTags.Base.Orientation, UPRIGHT)


def read(picture: Pillow.Image, file: BinaryIO, header: bytes) -> Image | None:
    """The upright samples of a picture, or None if Pillow decodes it without loss.

    Pillow opened `picture` from `file`, which starts with `header`.
    """
    values = _decode(picture, file, header)
    if values is None:
        return None
    # pillow-heif has turned its samples already.
    orientation = UPRIGHT if picture.format == "HEIF" else exif_orientation(picture)
    channels = np.atleast_3d(values).shape[2]
    colour_channels = 1 if channels < 3 else 3
    return from_planes(values, colour_channels, orientation)


def _decode(picture: Pillow.Image, file: BinaryIO, header: bytes) -> np.ndarray | None:
    """Rows x columns (x channels) on the full range of uint8 or uint16, or None as in `read`."""
    match picture.format:
        case "PNG" if png.bit_depth(header) == 16 or "transparency" in picture.info:
            from imagecodecs import png_decode

            return png_decode(_read_all(file))
        case "AVIF" if _avif_bit_depth(header) > 8:
            from imagecodecs import avif_decode

            white = 2 ** _avif_bit_depth(header) - 1
            return stretched(avif_decode(_read_all(file)), white)
        case "HEIF" if picture.info.get("bit_depth", 8) > 8:
            from pillow_heif import open_heif

            return np.array(open_heif(_read_all(file), convert_hdr_to_8bit=False))
        case "PPM" if _pnm_white_level(header) > 255:
            return stretched(_decode_with_opencv(file), _pnm_white_level(header))
    return None


def _read_all(file: BinaryIO) -> bytes:
    file.seek(0)
    return file.read()


def _avif_bit_depth(header: bytes) -> int:
    _, _, configuration = header.partition(b"av1C")
    flags = int.from_bytes(configuration[2:3])
    if not flags & _AV1_HIGH_BIT_DEPTH:
        return 8
    return 12 if flags & _AV1_TWELVE_BIT else 10


def _pnm_white_level(header: bytes) -> int:
    """The largest sample value of a PGM or PPM file, or 0 for a variant that states none."""
    match = _PNM_HEADER.match(header)
    return int(match[1]) if match else 0


def _decode_with_opencv(file: BinaryIO) -> np.ndarray:
    values = cv2.imdecode(np.frombuffer(_read_all(file), np.uint8), cv2.IMREAD_UNCHANGED)
    if values is None:
        raise OSError("its samples cannot be decoded")
    if values.ndim == 2:
        return values
    return values[:, :, ::-1]  # OpenCV's order is BGR
