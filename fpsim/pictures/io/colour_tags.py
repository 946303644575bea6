"""The tags that say which colours a picture's samples stand for.

`Image.colour` holds them: the ICC profile under `icc`, and the others as the data of PNG's chunks.
"""

import struct
from typing import BinaryIO

import numpy as np
from PIL import Image as Pillow

from fpsim.pictures.io import png

# ITU-T H.273's codes for sRGB or for nothing in particular, which need no tag.
_PLAIN_PRIMARIES = (1, 2)
_PLAIN_TRANSFERS = (1, 2, 6, 13)
_RGB_MATRIX = 0  # its code for samples that are RGB, and not YUV
_FULL_RANGE = 1  # its flag for samples that use all their levels

_SRGB_GAMMA = 1 / 2.2  # as PNG's gAMA chunk states it
# The chromaticities x and y of sRGB's white, red, green and blue, as the cHRM chunk states them.
_SRGB_PRIMARIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
_SRGB_TOLERANCE = 1e-3  # programs round those numbers differently
_PNG_NUMBER_SCALE = 1e5  # PNG stores a fraction as an integer, in units of 1 / 100,000
_OVERRULING_TAGS = {"icc", "sRGB", "cICP"}  # beside any of these, gAMA and cHRM are ignored


def read(picture: Pillow.Image, file: BinaryIO, header: bytes) -> dict[str, bytes]:
    """The colour tags of a picture that Pillow opened from `file`, which starts with `header`."""
    tags = {}
    if picture.format == "PNG":
        tags = png.read_colour_chunks(file)
    elif picture.format in ("AVIF", "HEIF"):
        tags = _tags_from_nclx_box(header)
    profile = picture.info.get("icc_profile")
    if profile and picture.mode != "LAB":  # Lab is converted to RGB, which its profile misdescribes
        tags["icc"] = profile
    return tags


def _tags_from_nclx_box(header: bytes) -> dict[str, bytes]:
    """The primaries and transfer function of AVIF or HEIF as a cICP chunk, if they are unusual."""
    _, _, box = header.partition(b"colrnclx")
    if not box:
        return {}
    primaries, transfer = struct.unpack(">HH", box[:4])
    if primaries in _PLAIN_PRIMARIES and transfer in _PLAIN_TRANSFERS:
        return {}
    return {"cICP": bytes([primaries % 256, transfer % 256, _RGB_MATRIX, _FULL_RANGE])}


def has_unusual_gamma_or_primaries(tags: dict[str, bytes]) -> bool:
    """Whether the gAMA or cHRM chunk is in force and differs from sRGB, which no tag implies."""
    gamma = _png_numbers(tags.get("gAMA", b""))
    primaries = _png_numbers(tags.get("cHRM", b""))
    if _is_absent_or_near(gamma, _SRGB_GAMMA) and _is_absent_or_near(primaries, _SRGB_PRIMARIES):
        return False
    return _OVERRULING_TAGS.isdisjoint(tags)


def _png_numbers(data: bytes) -> np.ndarray:
    return np.frombuffer(data, ">u4") / _PNG_NUMBER_SCALE


def _is_absent_or_near(stated: np.ndarray, usual: float | tuple[float, ...]) -> bool:
    return len(stated) == 0 or np.allclose(stated, usual, atol=_SRGB_TOLERANCE)
