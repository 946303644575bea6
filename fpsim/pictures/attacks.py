"""What people do to pictures."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import sqrt

import cv2
import numpy as np
from PIL import Image as Pillow
from scipy import ndimage

from fpsim.errors import require
from fpsim.formats.v2.pictures import hiding
from fpsim.medium import Context, StepTable
from fpsim.pictures.colour import luma
from fpsim.pictures.image import MAX_PIXELS, Image
from fpsim.pictures.io.files import recompress
from fpsim.pictures.screenshots import in_a_page, through_h264
from fpsim.registration.geometry import LONGEST_SIDE, shrink

STEPS = StepTable(Image.medium)

_BEND_KNOTS = 4  # along each side
_JUDGED_PIXELS, _TRIED_PLACES = 1280 * 960, 5  # for the hardest crop; places along each side


def _moved(image: Image, move: Callable[[np.ndarray], np.ndarray]) -> Image:
    """Applies one change of geometry to every channel and to alpha."""
    planes = [*np.moveaxis(image.samples, 2, 0), *([] if image.alpha is None else [image.alpha])]
    moved = image.with_samples(np.dstack([move(plane) for plane in planes])).samples
    alpha = None if image.alpha is None else moved[:, :, -1].copy()
    samples = np.ascontiguousarray(moved[:, :, : image.channels])
    return replace(image, samples=samples, alpha=alpha, jpeg_steps=None)


def _resampled(image: Image, action: Callable[[Pillow.Image], Pillow.Image]) -> Image:
    return _moved(image, lambda p: np.asarray(action(Pillow.fromarray(p.astype(np.float32)))))


def _check_size(height: int, width: int, step: str) -> None:
    require(height * width <= MAX_PIXELS, f"{step} makes too many pixels; use less")


def _blurred(image: Image, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(image.samples.astype(np.float32), (sigma, sigma, 0))


@STEPS.add("jpeg", 75, (1, 100), saves_as=("jpg", "jpeg"))
def jpeg(image: Image, quality: float, context: Context) -> Image:
    return recompress(image, "jpg", quality)


@STEPS.add("webp", 75, (1, 100), saves_as=("webp",))
def webp(image: Image, quality: float, context: Context) -> Image:
    return recompress(image, "webp", quality)


@STEPS.add("blur", 1, (0, 50))
def blur(image: Image, sigma: float, context: Context) -> Image:
    return image.with_samples(_blurred(image, sigma))


@STEPS.add("sharpen", 1, (0, 20))
def sharpen(image: Image, amount: float, context: Context) -> Image:
    """An unsharp mask of deviation 1 pixel."""
    return image.with_samples(image.samples + amount * (image.samples - _blurred(image, 1)))


@STEPS.add("denoise", 3, (2, 15))
def denoise(image: Image, side: float, context: Context) -> Image:
    """A median filter."""
    return image.with_samples(ndimage.median_filter(image.samples, (int(side), int(side), 1)))


@STEPS.add("resize", 0.5, (0.01, 8))
def resize(image: Image, scale: float, context: Context) -> Image:
    height, width = (max(1, round(side * scale)) for side in image.shape[:2])
    _check_size(height, width, f"resize:{scale:g}")
    return _resampled(image, lambda p: p.resize((width, height), Pillow.Resampling.LANCZOS))


@STEPS.add("fit", 1280, (8, MAX_PIXELS))
def fit(image: Image, width: float, context: Context) -> Image:
    """Shrinks a wider picture to that many pixels, as a messenger does."""
    return resize(image, width / image.shape[1], context) if image.shape[1] > width else image


@STEPS.add("crop", 0.5, (0.001, 1))
def crop(image: Image, area: float, context: Context) -> Image:
    """Keeps that share of the area, at a random place."""
    height, width = (max(1, round(side * sqrt(area))) for side in image.shape[:2])
    top, left = context.rng.integers([image.shape[0] - height + 1, image.shape[1] - width + 1])
    if context.hardest:
        top, left = _smoothest(image, height, width)
    return _moved(image, lambda plane: plane[top : top + height, left : left + width])


def _smoothest(image: Image, height: int, width: int) -> tuple[int, int]:
    """The corner of the window that hides the least of a mark."""
    grey = luma(image.samples, image.peak) * np.float32(255 / image.peak)
    small = shrink(grey, sqrt(_JUDGED_PIXELS / grey.size))[0]
    power, scale = hiding(small) ** 2, len(small) / len(grey)

    def hidden(corner: tuple[int, int]) -> float:
        top, left = (int(place * scale) for place in corner)
        return float(power[top:, left:][: int(height * scale) + 1, : int(width * scale) + 1].sum())

    tops, lefts = (
        np.linspace(0, spare, _TRIED_PLACES).astype(int).tolist()
        for spare in (len(grey) - height, grey.shape[1] - width)
    )
    return min(product(tops, lefts), key=hidden)


@STEPS.add("border", 32, (0, 2000))
def border(image: Image, pixels: float, context: Context) -> Image:
    height, width = (side + 2 * int(pixels) for side in image.shape[:2])
    _check_size(height, width, f"border:{pixels:g}")
    return _moved(image, lambda plane: np.pad(plane, int(pixels), constant_values=image.peak))


@STEPS.add("rotate", 2, (-360, 360))
def rotate(image: Image, degrees: float, context: Context) -> Image:
    """Anticlockwise, within the same frame."""
    return _resampled(image, lambda p: p.rotate(degrees, Pillow.Resampling.BICUBIC))


@STEPS.add("turn", 1, (-3, 3))
def turn(image: Image, quarters: float, context: Context) -> Image:
    return _moved(image, lambda plane: np.rot90(plane, round(quarters)))


@STEPS.add("flip", 0, (0, 1))
def flip(image: Image, upside_down: float, context: Context) -> Image:
    return _moved(image, np.flipud if upside_down else np.fliplr)


@STEPS.add("brightness", 1.2, (0, 10))
def brightness(image: Image, factor: float, context: Context) -> Image:
    return image.with_samples(image.samples * np.float32(factor))


@STEPS.add("contrast", 1.2, (0, 10))
def contrast(image: Image, factor: float, context: Context) -> Image:
    middle = np.float32(image.peak / 2)
    return image.with_samples(middle + (image.samples - middle) * np.float32(factor))


@STEPS.add("gamma", 1.2, (0.1, 10))
def gamma(image: Image, value: float, context: Context) -> Image:
    return image.with_samples(image.peak * (image.samples / np.float32(image.peak)) ** (1 / value))


@STEPS.add("grey")
def grey(image: Image, _: float, context: Context) -> Image:
    return image.mono()


def _check_sides(image: Image, step: str) -> None:
    require(
        max(image.shape) <= LONGEST_SIDE, f"{step} takes sides of up to {LONGEST_SIDE:,} pixels"
    )


@STEPS.add("bend", 10, (0, 200))
def bend(image: Image, pixels: float, context: Context) -> Image:
    """Moves a 4 x 4 grid of points by up to that much each way, and the rest smoothly with them."""
    _check_sides(image, "bend")
    rows, columns = image.shape[:2]
    shifts = context.rng.uniform(-pixels, pixels, (_BEND_KNOTS, _BEND_KNOTS, 2)).astype(np.float32)
    places = cv2.resize(shifts, (columns, rows), interpolation=cv2.INTER_CUBIC)
    places[:, :, 0] += np.arange(columns)
    places[:, :, 1] += np.arange(rows)[:, None]
    how = {"interpolation": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
    return _moved(image, lambda plane: cv2.remap(np.ascontiguousarray(plane), places, None, **how))


@STEPS.add("perspective", 0.1, (0, 0.3))
def perspective(image: Image, share: float, context: Context) -> Image:
    """Moves each corner inwards by up to that share of the sides, over black."""
    _check_sides(image, "perspective")
    size, unit = image.shape[1::-1], np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    moved = np.abs(unit - context.rng.uniform(0, share, (4, 2)))
    matrix = cv2.getPerspectiveTransform(*((c * size).astype(np.float32) for c in (unit, moved)))
    return _moved(
        image,
        lambda plane: cv2.warpPerspective(
            np.ascontiguousarray(plane), matrix, size, flags=cv2.INTER_CUBIC
        ),
    )


@STEPS.add("h264", 23, (0, 51))
def h264(image: Image, crf: float, context: Context) -> Image:
    return through_h264(image, crf)


@STEPS.add("page", 430, (16, 1880))
def page(image: Image, width: float, context: Context) -> Image:
    return in_a_page(image, round(width), context.rng)
