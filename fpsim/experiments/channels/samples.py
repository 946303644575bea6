"""Copies as independent Gaussian samples, for the non-linear attacks on the `signal` host."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fpsim.attacks.symbol_errors import SIGNAL_MEDIUM
from fpsim.media import Blocks

_MIXING_ROUNDS = 3  # one would leave cosines, and after three the samples pass for Gaussian


class RandomRotation:
    """A random orthonormal map of vectors of one length: random signs and a DCT, repeated."""

    def __init__(self, length: int, rng: np.random.Generator) -> None:
        self._length = length
        self._signs = rng.choice(np.array([-1, 1], np.float32), (_MIXING_ROUNDS, length))

    def spread(self, coefficients: np.ndarray) -> np.ndarray:
        """The samples of each row of coefficients, which is padded with zeros."""
        from scipy import fft

        samples = np.pad(coefficients, [(0, 0), (0, self._length - coefficients.shape[1])])
        for signs in self._signs:
            samples = fft.idct(samples * signs, norm="ortho")
        return samples

    def gather(self, samples: np.ndarray) -> np.ndarray:
        """The inverse of `spread`, for one vector."""
        from scipy import fft

        for signs in self._signs[::-1]:
            samples = fft.dct(samples, norm="ortho") * signs
        return samples


@dataclass(frozen=True, eq=False)
class PlainSamples:
    """An array of samples x channels as `fpsim.media.Media`, which is never rounded or clipped."""

    medium: ClassVar[str] = SIGNAL_MEDIUM
    usual_piece: ClassVar[float] = 32  # samples in a mosaic's tile
    format: ClassVar[str] = ""
    step: ClassVar[float] = 0.0
    peak: ClassVar[float] = 1.0
    samples_per_unit: ClassVar[int] = 1
    per_second: ClassVar[None] = None
    tracks: ClassVar[tuple[()]] = ()

    samples: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape

    @property
    def sampling(self) -> tuple:
        return self.medium, self.shape

    def with_tracks(self, tracks: Sequence[object]) -> "PlainSamples":
        return self

    def blocks(self) -> Iterator[np.ndarray]:
        yield self.samples

    def with_samples(self, values: np.ndarray) -> "PlainSamples":
        return PlainSamples(np.asarray(values, np.float32))

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> "PlainSamples":
        return self.with_samples(np.concatenate(list(blocks)))

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> "PlainSamples":
        return self.with_blocks(blocks(rng))

    def cut_to(self, extent: tuple[int, ...]) -> "PlainSamples":
        return PlainSamples(self.samples[: extent[0]])

    def mono(self) -> "PlainSamples":
        return PlainSamples(self.samples.mean(axis=1, keepdims=True))

    def facts(self) -> dict[str, object]:
        return {"medium": self.medium}
