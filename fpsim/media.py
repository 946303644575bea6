"""What pictures, recordings and videos have in common: arrays of samples, read in blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import prod
from typing import Any, ClassVar, Protocol, Self

import numpy as np

# Computes samples a block at a time. The same generator state gives the same blocks again.
Blocks = Callable[[np.random.Generator], Iterator[np.ndarray]]


class Media(Protocol):
    """One picture, recording or video. The last axis of its samples is the channel.

    Embedding, collusion and noise need no more than this. Whatever differs between the kinds of
    media, such as their files and their detectors, belongs to `fpsim.medium.Medium`.
    """

    medium: ClassVar[str]  # the name of its `Medium`
    usual_piece: ClassVar[float]  # the default size of a mosaic's tile, in pixels or seconds

    @property
    def format(self) -> str:
        """The kind of file that it came from, such as `JPEG`."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `samples`, which is known without computing them."""

    @property
    def samples(self) -> np.ndarray:
        """All samples in one array. `blocks` needs less memory."""

    @property
    def step(self) -> float:
        """The quantisation step between neighbouring sample values, or 0 for floats."""

    @property
    def peak(self) -> float:
        """The full scale of a sample, such as 255 in 8 bits. It is 1 for sound."""

    @property
    def samples_per_unit(self) -> int:
        """The samples along an axis for each pixel or second."""

    @property
    def per_second(self) -> float | None:
        """The samples in a second along the first axis, or None if that axis is not time."""

    @property
    def tracks(self) -> Sequence["Media"]:
        """Media that go with it, as a film's sound does. Each is marked and read on its own."""

    @property
    def sampling(self) -> tuple:
        """A value that is equal for two files whose samples correspond one to one."""

    def with_tracks(self, tracks: Sequence[Any]) -> Self:
        """The same samples with other `tracks`."""

    def blocks(self) -> Iterator[np.ndarray]:
        """The samples, cut along the first axis."""

    def with_samples(self, values: np.ndarray) -> Self:
        """The same media with other values, rounded and clipped as its file would hold them."""

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> Self:
        """Like `with_samples`, for values that come a block at a time."""

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> Self:
        """Like `with_blocks`, but the result may compute the blocks again, to save memory."""

    def cut_to(self, extent: tuple[int, ...]) -> Self:
        """Its start, up to that size along each axis but the channel axis."""

    def mono(self) -> Self:
        """The same in one channel: grey, or a downmix."""

    def facts(self) -> dict[str, object]:
        """The facts about its format that `inspect` prints."""


def parts_of(media: Media) -> list[Media]:
    """The media and its tracks. Each part has a carrier and a subkey of its own."""
    return [media, *media.tracks]


def size_of(media: Media) -> int:
    """The number of samples in one channel."""
    return prod(media.shape[:-1])


def energy(values: np.ndarray) -> float:
    """The sum of squares, accumulated in double precision."""
    flat = values.ravel()
    return float(np.einsum("i,i->", flat, flat, dtype=float))
