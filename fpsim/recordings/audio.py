"""A recording as samples that are read in blocks, so that hours need not fit in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import ClassVar

import numpy as np

from fpsim.errors import require
from fpsim.formats.v1.recordings import quantize
from fpsim.formats.v2.recordings import mixed
from fpsim.media import Blocks, energy
from fpsim.recordings.sample_sources import SampleSource, as_floats, spooled_source

MAX_HOURS = 6  # the longest recording that is accepted
BLOCK = 2**18  # samples that are processed at a time: 6 s at 44.1 kHz
IN_MEMORY = 2**23  # values over all channels, or 32 MB; a longer recording goes to a file

# The bits of each integer and floating-point encoding, by libsndfile's names.
BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
FLOATS = {"FLOAT": 32, "DOUBLE": 64}


@dataclass(frozen=True, eq=False)
class Audio:
    """A sound recording. `fpsim.media.Media` describes the members that all media share.

    Attributes:
        source: `source(start, stop)` gives samples x channels as float32, with full scale at 1.
        length: The number of samples in each channel.
        channels: The number of channels.
        rate: The sampling rate, in Hz.
        subtype: libsndfile's name for the encoding.
        format: The kind of file that it came from.
        speakers: Each channel's speaker, by ffmpeg's names, if the file gives them.
    """

    medium: ClassVar[str] = "audio"
    usual_piece: ClassVar[float] = 0.1  # seconds

    source: SampleSource
    length: int
    channels: int
    rate: int
    subtype: str = "PCM_16"
    format: str = "WAV"
    speakers: tuple[str, ...] | None = None

    @classmethod
    def from_array(
        cls, samples: np.ndarray, rate: int, subtype: str = "PCM_16", format: str = "WAV"
    ) -> "Audio":
        """From samples x channels, or from a vector for one channel, with full scale at 1."""
        columns = samples[:, None] if samples.ndim == 1 else samples
        values = np.asarray(columns, np.float32)

        def source(start: int, stop: int) -> np.ndarray:
            return values[start:stop]

        return cls(source, len(values), values.shape[1], rate, subtype, format)

    @classmethod
    def from_blocks(
        cls, blocks: Iterable[np.ndarray], rate: int, subtype: str = "PCM_16", format: str = "WAV"
    ) -> "Audio":
        """Collects blocks in memory or, past a limit, in an anonymous temporary file.

        Blocks of int16 stay so until they are read, which takes half the room and the time.
        """
        remaining = iter(blocks)
        held = []
        size = 0
        for block in remaining:
            held.append(block)
            size += block.size
            if size > IN_MEMORY:
                channels = held[0].shape[1]
                dtype = "<i2" if held[0].dtype == np.int16 else "<f4"
                source, length = spooled_source(chain(held, remaining), channels, dtype)
                return cls(source, length, channels, rate, subtype, format)
        whole = np.concatenate(held or [np.zeros((0, 1))])
        return cls.from_array(as_floats(whole), rate, subtype, format)

    @cached_property
    def power(self) -> float:
        """The mean square of all its samples."""
        return sum(map(energy, self.blocks())) / (self.length * self.channels)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.length, self.channels

    @property
    def samples(self) -> np.ndarray:
        return self.read(0, self.length)

    @property
    def peak(self) -> float:
        return 1.0

    @property
    def step(self) -> float:
        """The distance between neighbouring sample values. Lossy files count as 16-bit."""
        if self.subtype in FLOATS:
            return 0.0
        return 2.0 ** (1 - BITS.get(self.subtype, 16))

    @property
    def samples_per_unit(self) -> int:
        return self.rate

    @property
    def per_second(self) -> float:
        return self.rate

    @property
    def tracks(self) -> tuple[()]:
        return ()

    def with_tracks(self, tracks: Sequence[object]) -> "Audio":
        return self

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> "Audio":
        return self.with_blocks(blocks(rng))

    @property
    def sampling(self) -> tuple:
        return self.medium, self.shape, self.rate, self.step

    def read(self, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` as samples x channels, with silence outside the recording."""
        first = max(start, 0)
        last = min(stop, self.length)
        if first >= last:
            return np.zeros((stop - start, self.channels), np.float32)
        samples = self.source(first, last)
        if first == start and last == stop:
            return samples
        return np.pad(samples, [(first - start, stop - last), (0, 0)])

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """Like `read`, in pieces of at most `BLOCK` samples. By default it reads all."""
        if stop is None:
            stop = self.length
        for first in range(start, stop, BLOCK):
            yield self.read(first, min(first + BLOCK, stop))

    def quantize(self, values: np.ndarray) -> np.ndarray:
        """Rounds and clips values as this recording's encoding would."""
        return quantize(values, self.step)

    def with_samples(self, values: np.ndarray) -> "Audio":
        """This recording with other values, rounded and clipped as its file would hold them."""
        return self._labelled_alike(Audio.from_array(self.quantize(values), self.rate))

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> "Audio":
        """Like `with_samples`, for values that come a block at a time."""
        return self._labelled_alike(Audio.from_blocks(map(self.quantize, blocks), self.rate))

    def rounded(self) -> "Audio":
        """This recording, rounded and clipped as its file would hold it."""
        return self.with_blocks(self.blocks())

    def with_source(self, source: SampleSource, channels: int | None = None) -> "Audio":
        """This recording with computed samples: now if it is short, else when they are read."""
        channels = channels or self.channels
        lazy = self._labelled_alike(Audio(source, self.length, channels, self.rate))
        if lazy.length * lazy.channels > IN_MEMORY:
            return lazy
        return self._labelled_alike(Audio.from_blocks(lazy.blocks(), self.rate))

    def channel(self, index: int) -> "Audio":
        """One channel, as a mono recording."""

        def source(start: int, stop: int) -> np.ndarray:
            return self.read(start, stop)[:, [index]]

        return replace(self, source=source, channels=1, speakers=None)

    def cut_to(self, extent: tuple[int, ...]) -> "Audio":
        return replace(self, length=extent[0])

    def downmix(self, mixing: np.ndarray | None = None) -> "Audio":
        """The mean of the channels, or their sum under these weights. It is not rounded."""
        if self.channels == 1:
            return self
        if mixing is not None and len(mixing) == self.channels:
            weights = mixing
        else:
            weights = np.full(self.channels, 1 / self.channels, np.float32)

        def source(start: int, stop: int) -> np.ndarray:
            return mixed(self.read(start, stop), weights)[:, None]

        return self.with_source(source, channels=1)

    def joined(self, spans: Sequence[tuple[int, int]]) -> "Audio":
        """Those spans of samples, one after another."""
        blocks = chain.from_iterable(self.blocks(start, stop) for start, stop in spans)
        return self._labelled_alike(Audio.from_blocks(blocks, self.rate))

    def mono(self) -> "Audio":
        return self.downmix().rounded()

    def resampled(self, rate: int) -> "Audio":
        """The same sound at another sampling rate, by libsoxr. It is not rounded."""
        if rate == self.rate:
            return self
        import soxr

        resampler = soxr.ResampleStream(self.rate, rate, self.channels)
        size = max(1, min(BLOCK, BLOCK * self.rate // rate))  # so that the output fits a block

        def blocks() -> Iterator[np.ndarray]:
            for start in range(0, self.length, size):
                block = self.read(start, min(start + size, self.length))
                yield resampler.resample_chunk(np.ascontiguousarray(block))
            yield resampler.resample_chunk(np.zeros((0, self.channels), np.float32), last=True)

        return self._labelled_alike(Audio.from_blocks(blocks(), rate))

    def facts(self) -> dict[str, object]:
        return {
            "medium": self.medium,
            "format": self.format,
            "encoding": self.subtype,
            "bits": (BITS | FLOATS).get(self.subtype),
            "rate": self.rate,
            "channels": self.channels,
            "speakers": list(self.speakers) if self.speakers else None,
            "frames": self.length,
            "seconds": round(self.length / self.rate, 3),
        }

    def _labelled_alike(self, other: "Audio") -> "Audio":
        """`other` with this recording's encoding and format and, if they fit, its speakers."""
        speakers = self.speakers if other.channels == self.channels else None
        return replace(other, subtype=self.subtype, format=self.format, speakers=speakers)


def check_duration(seconds: float, name: str) -> None:
    """Refuses a recording or a video that is too long. `name` is for the message."""
    require(seconds <= MAX_HOURS * 3600, f"{name} lasts more than {MAX_HOURS} hours; split it")
