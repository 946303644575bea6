"""A picture as samples."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from fpsim.errors import require
from fpsim.media import Blocks
from fpsim.pictures.colour import luma, to_rgb

MAX_PIXELS = 150_000_000
_BLOCK = 2**18  # samples that are worked on at a time, so that they stay in cache


@dataclass(frozen=True, eq=False)
class Image:
    """`samples` is rows x columns x (grey, RGB or CMYK), as uint8 or uint16, the right way up."""

    medium: ClassVar[str] = "image"
    usual_piece: ClassVar[float] = 32  # pixels

    samples: np.ndarray
    alpha: np.ndarray | None = None
    format: str = "PNG"
    colour: dict[str, bytes] = field(default_factory=dict)  # the ICC profile, and PNG's tags
    dpi: tuple[float, float] | None = None
    jpeg_steps: tuple[int, ...] | None = None  # the luma quantization table, if just decoded

    def __post_init__(self) -> None:
        if self.samples.ndim == 2:
            object.__setattr__(self, "samples", self.samples[:, :, None])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape

    @property
    def channels(self) -> int:
        return self.shape[2]

    @property
    def peak(self) -> int:
        return int(np.iinfo(self.samples.dtype).max)

    @property
    def step(self) -> float:
        """The distance between neighbouring sample values."""
        return 1.0

    @property
    def samples_per_unit(self) -> int:
        return 1

    @property
    def per_second(self) -> None:
        return None

    @property
    def tracks(self) -> tuple[()]:
        return ()

    def with_tracks(self, tracks: Sequence[object]) -> "Image":
        return self

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> "Image":
        return self.with_blocks(blocks(rng))

    @property
    def sampling(self) -> tuple:
        return self.medium, self.shape, self.peak

    def blocks(self) -> Iterator[np.ndarray]:
        rows = max(1, _BLOCK // self.samples[0].size)
        return (self.samples[top : top + rows] for top in range(0, self.shape[0], rows))

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> "Image":
        return self.with_samples(np.concatenate([self._quantized(block) for block in blocks]))

    def _quantized(self, values: np.ndarray) -> np.ndarray:
        if values.dtype == self.samples.dtype:
            return values
        return np.clip(np.rint(values), 0, self.peak).astype(self.samples.dtype)

    def with_samples(self, values: np.ndarray) -> "Image":
        """This picture with other values, rounded and clipped as its file would hold them."""
        alpha = self.alpha if values.shape[:2] == self.shape[:2] else None
        return replace(self, samples=self._quantized(values), alpha=alpha, jpeg_steps=None)

    def cut_to(self, extent: tuple[int, ...]) -> "Image":
        corner = np.s_[: extent[0], : extent[1]]
        alpha = None if self.alpha is None else self.alpha[corner]
        return replace(self, samples=self.samples[corner], alpha=alpha)

    def planes(self) -> np.ndarray:
        """The samples, with alpha as a last channel if there is any."""
        return self.samples if self.alpha is None else np.dstack([self.samples, self.alpha])

    def eight_bit(self) -> "Image":
        if self.peak == 255:
            return self
        alpha = None if self.alpha is None else np.rint(self.alpha / 257).astype(np.uint8)
        return replace(self, samples=np.rint(self.samples / 257).astype(np.uint8), alpha=alpha)

    def without_ink(self) -> "Image":
        """CMYK as RGB. Other pictures stay as they are."""
        if self.channels < 4:
            return self
        return replace(self.with_samples(to_rgb(self.samples, self.peak)), colour={})

    def mono(self) -> "Image":
        return replace(self.with_samples(luma(self.samples, self.peak)[:, :, None]), colour={})

    def facts(self) -> dict[str, object]:
        return {
            "medium": self.medium,
            "format": self.format,
            "width": self.shape[1],
            "height": self.shape[0],
            "channels": self.channels,
            "colour": {1: "grey", 3: "RGB", 4: "CMYK"}[self.channels],
            "bits": 8 * self.samples.itemsize,
            "alpha": self.alpha is not None,
            "colour_profile": "icc" in self.colour,
        }


def check_size(pixels: int, name: str) -> None:
    require(
        pixels <= MAX_PIXELS,
        f"{name} has more than {MAX_PIXELS // 10**6} megapixels; shrink it first",
    )


def from_planes(values: np.ndarray, colours: int, orientation: int = 1) -> Image:
    """From rows x columns x (colours, and perhaps alpha), stored with that EXIF orientation."""
    values = np.atleast_3d(values)
    values = values.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else values
    values = values[:, ::-1] if orientation in (2, 3, 6, 7) else values
    values = values[::-1] if orientation in (3, 4, 7, 8) else values
    alpha = np.ascontiguousarray(values[:, :, colours]) if values.shape[2] > colours else None
    return Image(np.ascontiguousarray(values[:, :, :colours]), alpha)


def stretched(values: np.ndarray, top: int) -> np.ndarray:
    """Whole numbers from 0 to `top`, on the full range of 8 or 16 bits."""
    kind, peak = ("u1", 255) if top <= 255 else ("u2", 65535)
    if top == peak:
        return values.astype(kind, copy=False)
    if top > peak:
        return np.rint(values * (peak / top)).astype(kind)
    return np.rint(np.arange(top + 1) * (peak / top)).astype(kind).take(values, mode="clip")


def plausible_dpi(dpi: tuple | None) -> tuple[float, float] | None:
    """Programs write 0 or 1 where they know of no resolution."""
    return (float(dpi[0]), float(dpi[1])) if dpi and 1 < min(dpi) <= max(dpi) < 10**6 else None
