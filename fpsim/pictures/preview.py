"""A picture in a report or on a sheet."""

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

_THUMBNAIL_SIDE, _DRAWN_SIDE, _SPECTRUM_SIDE = 640, 1024, 600  # pixels


def thumbnail(image: Image) -> tuple[str, bytes]:
    picture = to_pillow(image.without_ink())
    picture.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    picture.save(buffer := io.BytesIO(), "PNG")
    return "image/png", buffer.getvalue()


def draw(image: Image, axes: "Axes", colour: str) -> None:
    picture = to_pillow(image.without_ink()).convert("RGBA")
    picture.thumbnail((_DRAWN_SIDE, _DRAWN_SIDE))
    axes.imshow(picture)
    axes.set(xticks=[], yticks=[])


def spectrum(image: Image) -> Spectrum:
    grey = luma(image.samples, image.peak)
    step = max(1, max(grey.shape) // _SPECTRUM_SIDE)
    return Spectrum(
        name="Spectrum",
        magnitudes=np.abs(fft.dctn(grey - grey.mean(), norm="ortho"))[::step, ::step],
        extent=(0.0, 0.5, 0.0, 0.5),
        across="Cycles per pixel across",
        up="Cycles per pixel down",
    )
