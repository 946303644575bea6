"""Pictures to and from files."""

import io
import logging
import struct
import warnings
from dataclasses import replace
from importlib.util import find_spec
from math import prod
from typing import Any, BinaryIO

import numpy as np
from PIL import Image as Pillow
from PIL import ImageOps, PngImagePlugin

from fpsim.errors import InputError, require, warn
from fpsim.pictures.image import MAX_PIXELS, Image, check_size, from_planes, plausible_dpi
from fpsim.pictures.io import deep_colour, tiff

FORMATS = {
    "png": "PNG", "jpg": "JPEG", "jpeg": "JPEG", "webp": "WEBP", "tif": "TIFF", "tiff": "TIFF",
    "bmp": "BMP", "avif": "AVIF", "heic": "HEIF", "heif": "HEIF",
}  # fmt: skip
_READ = ["PNG", "JPEG", "BMP", "GIF", "PPM", "WEBP", "TIFF", "AVIF"]
_HEIF_BRANDS = (b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1")
_LARGEST_SIDE = {"JPEG": 65_500, "WEBP": 16_383, "AVIF": 16_384, "HEIF": 16_384}
_DEFAULT_QUALITY = 95
_PNG_LEVEL = 3  # a mark is noise, which harder compression hardly shrinks
_SRGB_PRIMARIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)  # white, red, green, blue
_TRIAL_SIDE = 16  # pixels
_DECODERS_ERRORS = (
    OSError,
    ValueError,
    SyntaxError,
    EOFError,
    RuntimeError,
    LookupError,
    struct.error,
)

# Editors' XMP often passes Pillow's 1 MB for one chunk. Its limit for all text together stays.
PngImagePlugin.MAX_TEXT_CHUNK = PngImagePlugin.MAX_TEXT_MEMORY
for _library in ("tifffile", "imagecodecs", "PIL"):  # else their remarks go to standard error
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read(file: BinaryIO, name: str, whole: bool = True) -> Image | None:
    """The picture in a file, or None if the file is no picture. Only whole ones are read."""
    head = file.read(32)
    file.seek(0)
    try:
        found = tiff.read(file, name) if head.startswith(tiff.SIGNATURES) else 0
        return found if isinstance(found, Image) else _by_pillow(file, head, name, page=found)
    except Pillow.UnidentifiedImageError:
        return None
    except Pillow.DecompressionBombError:
        check_size(MAX_PIXELS + 1, name)
        raise
    except InputError:
        raise
    except _DECODERS_ERRORS as error:
        raise InputError(f"{name} is damaged or cut short ({error}); get a whole copy") from None


def _by_pillow(file: BinaryIO, head: bytes, name: str, page: int) -> Image:
    heif = head[4:8] == b"ftyp" and head[8:12] in _HEIF_BRANDS and b"avif" not in head
    if heif:
        _enable_heif()
    with warnings.catch_warnings():
        # Only the decoders' own: threads share filters, and fpsim's warnings must get through.
        warnings.filterwarnings("ignore", module="PIL|pillow_heif")
        picture = Pillow.open(file, formats=["HEIF"] if heif else _READ)
        if page:
            picture.seek(page)
        check_size(picture.width * picture.height, name)
        require(
            picture.format in ("MPO", "HEIF", "TIFF") or not getattr(picture, "is_animated", False),
            f"{name} is an animation or has several pages; export one frame",
        )
        return _decode(picture, file, name)


def _enable_heif() -> None:
    require(find_spec("pillow_heif"), 'HEIC needs an extra; run pip install ".[heic]" in fpsim')
    import pillow_heif

    pillow_heif.register_heif_opener()


def _decode(picture: Pillow.Image, file: BinaryIO, name: str) -> Image:
    kind = "JPEG" if picture.format == "MPO" else str(picture.format)
    require(picture.mode != "F", f"{name} has floating-point samples; save it with 8 or 16 bits")
    colour, dpi = deep_colour.colour_tags(picture, file), plausible_dpi(picture.info.get("dpi"))
    steps = None
    if kind == "JPEG" and picture.getexif().get(deep_colour.ORIENTATION, 1) == 1:
        steps = tuple(getattr(picture, "quantization", {}).get(0, ())) or None
    image = deep_colour.read(picture, file) or _eight_bits(picture, name)
    return replace(image, format=kind, colour=colour, dpi=dpi, jpeg_steps=steps)


def _eight_bits(picture: Pillow.Image, name: str) -> Image:
    require(picture.mode[0] != "I", f"{name} has wide integer samples; save it as PNG")
    ImageOps.exif_transpose(picture, in_place=True)
    colours = (
        "L" if picture.mode in ("1", "L", "LA") else "CMYK" if picture.mode == "CMYK" else "RGB"
    )
    mode = colours + ("A" if picture.has_transparency_data and picture.mode != "LAB" else "")
    return from_planes(
        np.asarray(picture if picture.mode == mode else picture.convert(mode)), len(colours)
    )


def lossless_extension(image: Image) -> str:
    if image.channels == 4 or image.format == "TIFF":
        return "tiff"
    own = image.format == "WEBP" or (image.format == "BMP" and image.alpha is None)
    return image.format.lower() if own else "png"


def check_writable(image: Image, extension: str, quality: float | None) -> None:
    """Refuses what the format cannot hold, and warns of what it will drop."""
    kind = FORMATS[extension]
    opaque = image.alpha is None or image.alpha.min() == image.peak
    require(opaque or kind not in ("JPEG", "BMP"), f"{kind} cannot hold transparency; use png")
    require(image.channels < 4 or kind in ("JPEG", "TIFF"), f"{kind} cannot hold CMYK; use tiff")
    _check_sides(image, kind)
    if quality is not None:
        require(kind in _LARGEST_SIDE, f"{kind} is lossless and has no quality; choose jpg or webp")
        require(1 <= quality <= 100, f"a picture's quality is 1 to 100, not {quality:g}")
    if kind == "HEIF":
        _enable_heif()
    _warn_of_losses(image, extension, quality)


def _check_sides(image: Image, kind: str) -> None:
    check_size(prod(image.shape[:2]), "the result")
    require(
        max(image.shape) <= _LARGEST_SIDE.get(kind, MAX_PIXELS),
        f"too wide or tall for {kind}; use png",
    )


def _warn_of_losses(image: Image, extension: str, quality: float | None) -> None:
    """Writes a corner of the picture, and compares what comes back."""
    kept = _through(image.cut_to((_TRIAL_SIDE, _TRIAL_SIDE)), extension, quality)
    tags = image.colour.keys() - kept.colour.keys()
    losses = {
        "16 bits": kept.peak < image.peak or (image.peak > 255 and FORMATS[extension] == "HEIF"),
        "colour profile": "icc" in tags,
        "HDR or wide-gamut tag": "cICP" in tags,
        "gamma or primaries": bool(tags & {"gAMA", "cHRM"}) and not _is_srgb(image.colour),
        "resolution": bool(image.dpi) and not np.allclose(kept.dpi or 0, image.dpi or 0, atol=0.5),
    }
    if lost := [what for what, is_lost in losses.items() if is_lost]:
        better = "tiff" if image.channels == 4 else "png"
        warn(f"{extension} does not keep this picture's {' or '.join(lost)}; {better} does")


def _is_srgb(colour: dict[str, bytes]) -> bool:
    """Whether PNG's gamma and primaries are overruled, or are what an untagged file means."""
    gamma, primaries = (np.frombuffer(colour.get(t, b""), ">u4") / 1e5 for t in ("gAMA", "cHRM"))
    usual = all(
        not len(given) or np.allclose(given, srgb, atol=1e-3)
        for given, srgb in ((gamma, 1 / 2.2), (primaries, _SRGB_PRIMARIES))
    )
    return usual or bool(colour.keys() & {"icc", "sRGB", "cICP"})


def write(
    image: Image,
    file: BinaryIO,
    extension: str,
    quality: float | None,
    blocks: dict[str, bytes] | None = None,
) -> None:
    """Writes samples, alpha, colour profile and resolution; for AVIF and HEIC, `blocks` too."""
    kind, blocks = FORMATS[extension], blocks or {}
    if kind == "TIFF":
        tiff.write(image, file)
    elif kind == "HEIF":
        deep_colour.write_heif(image, file, round(quality or _DEFAULT_QUALITY), blocks)
    elif kind == "PNG" and (image.peak > 255 or image.colour.keys() - {"icc"}):
        deep_colour.write_png(image, file, _PNG_LEVEL)
    else:
        _write_by_pillow(image, file, kind, quality, blocks)


def _write_by_pillow(
    image: Image, file: BinaryIO, kind: str, quality: float | None, blocks: dict[str, bytes]
) -> None:
    image = replace(image, alpha=None) if kind in ("JPEG", "BMP") else image
    options: dict[str, Any] = {"icc_profile": image.colour.get("icc"), "dpi": image.dpi}
    if kind == "PNG":
        options["compress_level"] = _PNG_LEVEL
    elif kind == "WEBP" and quality is None:
        options |= {"lossless": True, "exact": True, "method": 1}
    elif kind != "BMP":
        options["quality"] = round(quality or _DEFAULT_QUALITY)
    given = {name: value for name, value in options.items() if value is not None}
    to_pillow(image).save(file, kind, **given, **blocks)


def to_pillow(image: Image) -> Pillow.Image:
    image = image.eight_bit()
    mode, values = {1: "L", 3: "RGB", 4: "CMYK"}[image.channels], image.samples
    if image.alpha is not None and image.channels < 4:
        mode, values = mode + "A", image.planes()
    size = image.shape[1], image.shape[0]
    return Pillow.frombytes(mode, size, np.ascontiguousarray(values).data)


def _through(image: Image, extension: str, quality: float | None) -> Image:
    write(image, buffer := io.BytesIO(), extension, quality)
    buffer.seek(0)
    decoded = read(buffer, "the compressed picture")
    assert decoded is not None
    return decoded


def recompress(image: Image, extension: str, quality: float) -> Image:
    """The picture after being saved in a lossy format and opened again."""
    _check_sides(image, FORMATS[extension])
    return _through(image.without_ink(), extension, quality)
