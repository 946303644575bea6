"""What each picture format can hold, and lossy compression as an edit."""

import io
from math import prod

import numpy as np

from fpsim.errors import require, warn
from fpsim.pictures.image import MAX_PIXELS, Image, check_size
from fpsim.pictures.io import colour_tags, heif
from fpsim.pictures.io.decoding import decode, read
from fpsim.pictures.io.encoding import FORMATS, FORMATS_WITHOUT_ALPHA, to_pillow, write

__all__ = [
    "FORMATS",
    "check_writable",
    "lossless_extension",
    "read",
    "recompress",
    "to_pillow",
    "write",
]

_FORMATS_WITH_QUALITY = ("JPEG", "WEBP", "AVIF", "HEIF")
_FORMATS_WITH_CMYK = ("JPEG", "TIFF")
_MAX_SIDE_PIXELS = {"JPEG": 65_500, "WEBP": 16_383, "AVIF": 16_384, "HEIF": 16_384}
_TRIAL_SIDE_PIXELS = 16  # of the corner that is written to see what a format keeps
_DPI_TOLERANCE = 0.5  # formats round a resolution to whole dots per inch or per metre


def lossless_extension(image: Image) -> str:
    """TIFF, WebP and BMP keep their format where it holds them. CMYK needs TIFF, the rest PNG."""
    if _is_cmyk(image) or image.format == "TIFF":
        return "tiff"
    if image.format == "WEBP":
        return "webp"
    if image.format == "BMP" and image.alpha is None:
        return "bmp"
    return "png"


def check_writable(image: Image, extension: str, quality: float | None) -> None:
    """Refuses what the format cannot hold, and warns of what it will drop."""
    file_format = FORMATS[extension]
    if file_format in FORMATS_WITHOUT_ALPHA:
        opaque = image.alpha is None or image.alpha.min() == image.peak
        require(opaque, f"{file_format} cannot hold transparency; use png")
    if _is_cmyk(image):
        require(file_format in _FORMATS_WITH_CMYK, f"{file_format} cannot hold CMYK; use tiff")
    _check_dimensions(image, file_format)
    if quality is not None:
        require(
            file_format in _FORMATS_WITH_QUALITY,
            f"{file_format} is lossless and has no quality; choose jpg or webp",
        )
        require(1 <= quality <= 100, f"a picture's quality is 1 to 100, not {quality:g}")
    if file_format == "HEIF":
        heif.enable()
    if losses := _find_losses(image, extension, quality):
        better = "tiff" if _is_cmyk(image) else "png"
        warn(f"{extension} does not keep this picture's {' or '.join(losses)}; {better} does")


def recompress(image: Image, extension: str, quality: float) -> Image:
    """The picture after it is saved in a lossy format and opened again. CMYK becomes RGB."""
    _check_dimensions(image, FORMATS[extension])
    return _round_trip(image.without_ink(), extension, quality)


def _is_cmyk(image: Image) -> bool:
    return image.channels == 4


def _check_dimensions(image: Image, file_format: str) -> None:
    check_size(prod(image.shape[:2]), "the result")
    require(
        max(image.shape) <= _MAX_SIDE_PIXELS.get(file_format, MAX_PIXELS),
        f"too wide or tall for {file_format}; use png",
    )


def _find_losses(image: Image, extension: str, quality: float | None) -> list[str]:
    """Names what the format drops, which is found by writing a corner and reading it back."""
    corner = image.cut_to((_TRIAL_SIDE_PIXELS, _TRIAL_SIDE_PIXELS))
    decoded = _round_trip(corner, extension, quality)
    lost_tags = image.colour.keys() - decoded.colour.keys()
    # A deep HEIF is read back as uint16, though it holds fewer bits.
    is_deep_heif = image.peak > 255 and FORMATS[extension] == "HEIF"
    losses = []
    if decoded.peak < image.peak or is_deep_heif:
        losses.append("16 bits")
    if "icc" in lost_tags:
        losses.append("colour profile")
    if "cICP" in lost_tags:
        losses.append("HDR or wide-gamut tag")
    if lost_tags & {"gAMA", "cHRM"} and colour_tags.has_unusual_gamma_or_primaries(image.colour):
        losses.append("gamma or primaries")
    if image.dpi and not np.allclose(decoded.dpi or 0, image.dpi, atol=_DPI_TOLERANCE):
        losses.append("resolution")
    return losses


def _round_trip(image: Image, extension: str, quality: float | None) -> Image:
    buffer = io.BytesIO()
    write(image, buffer, extension, quality)
    buffer.seek(0)
    decoded = decode(buffer, "the compressed picture")
    assert decoded is not None
    return decoded
