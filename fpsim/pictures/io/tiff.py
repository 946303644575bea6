"""Reads and writes TIFF with tifffile, and brings its many layouts to that of `Image`."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import require, warn
from fpsim.pictures.image import Image, check_size, from_planes, plausible_dpi, stretched

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in both byte orders

# The values of TIFF 6.0's tag PhotometricInterpretation.
_MIN_IS_WHITE = 0
_MIN_IS_BLACK = 1
_RGB = 2
_PALETTE = 3
_CMYK = 5
_YCBCR = 6
_LAB = 8
# Those that this module decodes itself, and the number of colour channels in each.
_COLOUR_CHANNELS = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _RGB: 3, _CMYK: 4}

# The values of its other tags.
_SPARE_CHANNEL = 0  # ExtraSamples: a channel of unspecified meaning
_PREMULTIPLIED_ALPHA = 1  # ExtraSamples: alpha by which the colours have been multiplied
_UNSIGNED = 1  # SampleFormat
_JPEG_COMPRESSIONS = (6, 7)  # Compression
_THUMBNAIL_OR_MASK = 0b101  # NewSubfileType: its flags for a reduced picture and for a mask
_UNITS_PER_INCH = {2: 1, 3: 2.54}  # ResolutionUnit: the inch and the centimetre
_ORIENTATION_TAG = 274

_MAX_PAGES = 64  # that are looked at: more than any pyramid has levels
_MAX_BITS = 32  # of a sample
_MAX_CHANNELS = 16
_THUMBNAIL_TOLERANCE_ROWS = 2  # by which rounding may change a thumbnail's proportions


def read(file: BinaryIO, name: str) -> Image | int:
    """The picture, or the index of its page if it is of a kind that Pillow decodes better.

    Those kinds are palette, YCbCr and Lab colour, JPEG compression, and one bit a sample.
    """
    import tifffile

    with tifffile.TiffFile(file, name="picture") as tiff:
        page = _main_page(tiff, name)
        check_size(page.imagewidth * page.imagelength * page.imagedepth, name)
        require(
            page.sampleformat == _UNSIGNED,
            f"{name} has floating-point or signed samples; save it with 8 or 16 bits",
        )
        if _has_plain_samples(page):
            return _decode(page, name)
        known_colour = page.photometric in (*_COLOUR_CHANNELS, _PALETTE, _YCBCR, _LAB)
        require(
            known_colour and not page.is_subifd,
            f"{name} is a camera's raw file or a rare kind of TIFF; export it as RGB",
        )
        return int(page.index)


def write(image: Image, file: BinaryIO) -> None:
    """Writes a losslessly compressed TIFF, with alpha, colour profile and resolution."""
    import tifffile

    values = image.planes()
    single_channel = values.shape[2] == 1
    tifffile.imwrite(
        file,
        values[:, :, 0] if single_channel else values,
        photometric={1: _MIN_IS_BLACK, 3: _RGB, 4: _CMYK}[image.channels],
        planarconfig=None if single_channel else "contig",
        extrasamples=None if image.alpha is None else ["unassalpha"],
        compression="zlib",
        iccprofile=image.colour.get("icc"),
        resolution=image.dpi,
        metadata=None,
        software=False,
    )


def _main_page(tiff: Any, name: str) -> Any:
    """The largest page. The file is refused unless all others are thumbnails or masks of it."""
    pages = [page.aspage() for page in tiff.pages[:_MAX_PAGES]]
    pages += [child.aspage() for page in pages for child in page.pages or ()]
    main = max(pages, key=lambda page: page.imagewidth * page.imagelength)
    for page in pages:
        if page is main or page.subfiletype & _THUMBNAIL_OR_MASK:
            continue
        require(
            _looks_like_thumbnail(page, main),
            f"{name} is an animation or has several pages; export one frame",
        )
        warn(f"{name} has a smaller page, which was taken for a thumbnail and left out")
    return main


def _looks_like_thumbnail(page: Any, main: Any) -> bool:
    """Whether a page is smaller than the main one, and has its proportions."""
    expected_rows = main.imagelength * page.imagewidth / main.imagewidth
    same_proportions = abs(page.imagelength - expected_rows) < _THUMBNAIL_TOLERANCE_ROWS
    return page.imagewidth < main.imagewidth and same_proportions


def _has_plain_samples(page: Any) -> bool:
    return (
        page.photometric in _COLOUR_CHANNELS
        and page.compression not in _JPEG_COMPRESSIONS
        and page.bitspersample != 1
    )


def _decode(page: Any, name: str) -> Image:
    """A page as an upright picture, with alpha that is not premultiplied and grey from black."""
    colour_channels = _COLOUR_CHANNELS[page.photometric]
    _check_layout(page, colour_channels, name)
    values = _read_samples(page)

    # Without the tag ExtraSamples, programs take the first further channel for alpha.
    extra_kinds = list(page.extrasamples) or [None] * (values.shape[2] - colour_channels)
    alphas = [index for index, kind in enumerate(extra_kinds) if kind != _SPARE_CHANNEL]
    kept_channels = list(range(colour_channels))
    if alphas:
        kept_channels.append(colour_channels + alphas[0])
    if len(kept_channels) < colour_channels + len(extra_kinds):
        warn(f"{name} has a spare channel, which was left out")
        values = values[:, :, kept_channels]

    image = from_planes(values, colour_channels, page.tags.valueof(_ORIENTATION_TAG, 1))
    if alphas and extra_kinds[alphas[0]] == _PREMULTIPLIED_ALPHA and image.alpha is not None:
        opacity = np.maximum(image.alpha, 1)[:, :, None] / np.float32(image.peak)
        image = image.with_samples(image.samples / opacity)
    if page.photometric == _MIN_IS_WHITE:
        image = image.with_samples(~image.samples)
    colour = {"icc": bytes(page.iccprofile)} if page.iccprofile else {}
    return replace(image, format="TIFF", colour=colour, dpi=_dots_per_inch(page))


def _check_layout(page: Any, colour_channels: int, name: str) -> None:
    """Refuses volumes, and depths or numbers of channels that no usual picture has."""
    bits = page.bitspersample  # a tuple if the channels differ in depth
    usual_depth = isinstance(bits, int) and bits <= _MAX_BITS
    usual_channels = colour_channels <= page.samplesperpixel <= _MAX_CHANNELS
    require(
        usual_depth and usual_channels and page.imagedepth == 1,
        f"{name} is a rare kind of TIFF; save it as RGB with 8 or 16 bits",
    )
    if bits > 16:
        warn(f"{name} has {bits} bits a sample, of which 16 are kept")


def _read_samples(page: Any) -> np.ndarray:
    """Rows x columns x all channels, on the full range of uint8 or uint16."""
    segments = zip(page.dataoffsets, page.databytecounts, strict=True)
    data_end = max((offset + length for offset, length in segments), default=0)
    if data_end > page.parent.filehandle.size:
        raise EOFError("its samples end early")
    values = page.asarray(squeeze=False)  # planes x depth x rows x columns x interleaved channels
    values = np.moveaxis(values[:, 0], 0, 2)
    values = values.reshape(page.imagelength, page.imagewidth, -1)
    return stretched(values, 2**page.bitspersample - 1)


def _dots_per_inch(page: Any) -> tuple[float, float] | None:
    units_per_inch = _UNITS_PER_INCH.get(page.resolutionunit, 0)
    return plausible_dpi(tuple(units_per_inch * dots for dots in page.resolution))
