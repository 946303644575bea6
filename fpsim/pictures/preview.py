"""Shows a picture in an HTML report or on an inspection sheet."""

import io
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from fpsim.medium import Spectrum
from fpsim.pictures.colour import luma
from fpsim.pictures.image import Image
from fpsim.pictures.io.files import to_pillow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THUMBNAIL_SIDE_PIXELS = 640  # at most, in a report
_DRAWN_SIDE_PIXELS = 1024  # at most, on a sheet
_SPECTRUM_SIDE = 600  # coefficients: a larger spectrum is thinned out to between 1 and 2 times this
_NYQUIST = 0.5  # cycles per pixel


def thumbnail(image: Image) -> tuple[str, bytes]:
    """The MIME type and the bytes of a small PNG."""
    picture = to_pillow(image.without_ink())
    picture.thumbnail((_THUMBNAIL_SIDE_PIXELS, _THUMBNAIL_SIDE_PIXELS))
    buffer = io.BytesIO()
    picture.save(buffer, "PNG")
    return "image/png", buffer.getvalue()


def draw(image: Image, axes: "Axes", colour: str) -> None:
    """Draws the picture in its own colours. `colour` is only for media that draw a curve."""
    picture = to_pillow(image.without_ink()).convert("RGBA")
    picture.thumbnail((_DRAWN_SIDE_PIXELS, _DRAWN_SIDE_PIXELS))
    axes.imshow(picture)
    axes.set(xticks=[], yticks=[])


def spectrum(image: Image) -> Spectrum:
    """The magnitudes of the 2-D DCT of the luma, without its mean."""
    grey = luma(image.samples, image.peak)
    magnitudes = np.abs(fft.dctn(grey - grey.mean(), norm="ortho"))
    stride = max(1, max(grey.shape) // _SPECTRUM_SIDE)
    return Spectrum(
        name="Spectrum",
        magnitudes=magnitudes[::stride, ::stride],
        extent=(0.0, _NYQUIST, 0.0, _NYQUIST),
        across="Cycles per pixel across",
        up="Cycles per pixel down",
    )
