"""TIFF, whose many layouts tifffile decodes and this module brings to one."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from fpsim.errors import require, warn
from fpsim.pictures.image import Image, check_size, from_planes, plausible_dpi, stretched

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Values of TIFF 6.0's tags.
_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR, _LAB = 0, 1, 2, 3, 5, 6, 8
_COLOURS = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _RGB: 3, _CMYK: 4}
_SPARE, _PREMULTIPLIED = 0, 1  # kinds of extra sample
_UNSIGNED, _JPEG, _REDUCED_OR_MASK, _ORIENTATION = 1, (6, 7), 0b101, 274
_PER_INCH = {2: 1, 3: 2.54}  # for each unit of resolution
_MOST_PAGES = 64  # more than any pyramid has levels


def read(file: BinaryIO, name: str) -> Image | int:
    """The picture, or the number of its page if Pillow reads that kind better."""
    import tifffile

    with tifffile.TiffFile(file, name="picture") as tiff:
        page = _main_page(tiff, name)
        check_size(page.imagewidth * page.imagelength * page.imagedepth, name)
        require(
            page.sampleformat == _UNSIGNED,
            f"{name} has floating-point or signed samples; save it with 8 or 16 bits",
        )
        plain = page.photometric in _COLOURS and page.compression not in _JPEG
        if not plain or page.bitspersample == 1:
            require(
                page.photometric in (*_COLOURS, _PALETTE, _YCBCR, _LAB) and not page.is_subifd,
                f"{name} is a camera's raw file or a rare kind of TIFF; export it as RGB",
            )
            return int(page.index)
        return _decode(page, name)


def _main_page(tiff: Any, name: str) -> Any:
    """The largest. Any others must be thumbnails or masks of it."""
    pages = [page.aspage() for page in tiff.pages[:_MOST_PAGES]]
    pages += [child.aspage() for page in pages for child in page.pages or ()]
    main = max(pages, key=lambda page: page.imagewidth * page.imagelength)
    for page in pages:
        if page is not main and not page.subfiletype & _REDUCED_OR_MASK:
            height = main.imagelength * page.imagewidth / main.imagewidth
            require(
                page.imagewidth < main.imagewidth and abs(page.imagelength - height) < 2,
                f"{name} is an animation or has several pages; export one frame",
            )
            warn(f"{name} has a smaller page, which was taken for a thumbnail and left out")
    return main


def _decode(page: Any, name: str) -> Image:
    colours, bits = _COLOURS[page.photometric], page.bitspersample
    require(
        isinstance(bits, int) and bits <= 32 and page.imagedepth == 1
        and colours <= page.samplesperpixel <= 16,
        f"{name} is a rare kind of TIFF; save it as RGB with 8 or 16 bits",
    )  # fmt: skip
    if bits > 16:
        warn(f"{name} has {bits} bits a sample, of which 16 are kept")
    ends = (a + b for a, b in zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends, default=0) > page.parent.filehandle.size:
        raise EOFError("its samples end early")
    values = page.asarray(squeeze=False)  # planes x depth x rows x columns x interleaved channels
    values = np.moveaxis(values[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1)
    values = stretched(values, 2**bits - 1)

    # Without the tag, programs take a first further sample for alpha.
    extras = list(page.extrasamples) or [None] * (values.shape[2] - colours)
    alphas = [i for i, kind in enumerate(extras) if kind != _SPARE][:1]
    if len(alphas) < len(extras):
        warn(f"{name} has a spare channel, which was left out")
        values = values[:, :, [*range(colours), *(colours + i for i in alphas)]]
    image = from_planes(values, colours, page.tags.valueof(_ORIENTATION, 1))
    if alphas and extras[alphas[0]] == _PREMULTIPLIED and image.alpha is not None:
        shares = np.maximum(image.alpha, 1)[:, :, None] / np.float32(image.peak)
        image = image.with_samples(image.samples / shares)
    if page.photometric == _MIN_IS_WHITE:
        image = image.with_samples(~image.samples)
    scale = _PER_INCH.get(page.resolutionunit, 0)
    return replace(
        image,
        format="TIFF",
        colour={"icc": bytes(page.iccprofile)} if page.iccprofile else {},
        dpi=plausible_dpi(tuple(scale * dots for dots in page.resolution)),
    )


def write(image: Image, file: BinaryIO) -> None:
    import tifffile

    values = image.planes()
    tifffile.imwrite(
        file,
        values[:, :, 0] if values.shape[2] == 1 else values,
        photometric={1: _MIN_IS_BLACK, 3: _RGB, 4: _CMYK}[image.channels],
        planarconfig="contig" if values.shape[2] > 1 else None,
        extrasamples=None if image.alpha is None else ["unassalpha"],
        compression="zlib",
        iccprofile=image.colour.get("icc"),
        resolution=image.dpi,
        metadata=None,
        software=False,
    )
