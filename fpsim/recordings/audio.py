"""A recording as samples that are read in blocks, so that hours need not fit in memory."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import IO, ClassVar

import numpy as np

from fpsim.errors import require
from fpsim.formats.v1.recordings import quantize
from fpsim.formats.v2.recordings import mixed
from fpsim.media import Blocks, energy

MAX_HOURS = 6
BLOCK = 2**18  # frames
IN_MEMORY = 2**23  # samples
BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
FLOATS = {"FLOAT": 32, "DOUBLE": 64}

Source = Callable[[int, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Audio:
    """`source(start, stop)` gives frames x channels as float32, with full scale at 1."""

    medium: ClassVar[str] = "audio"
    usual_piece: ClassVar[float] = 0.1  # seconds

    source: Source
    length: int
    channels: int
    rate: int
    subtype: str = "PCM_16"  # libsndfile's name for the encoding
    format: str = "WAV"
    speakers: tuple[str, ...] | None = None  # each channel's, by ffmpeg's names, if the file says

    @classmethod
    def from_array(
        cls, samples: np.ndarray, rate: int, subtype: str = "PCM_16", format: str = "WAV"
    ) -> "Audio":
        frames = np.asarray(samples[:, None] if samples.ndim == 1 else samples, np.float32)
        return cls(lambda a, b: frames[a:b], len(frames), frames.shape[1], rate, subtype, format)

    @classmethod
    def from_blocks(
        cls, blocks: Iterable[np.ndarray], rate: int, subtype: str = "PCM_16", format: str = "WAV"
    ) -> "Audio":
        """Collects blocks in memory or, past a limit, in an anonymous temporary file.

        Blocks of int16 stay so until they are read, which takes half the room and the time.
        """
        rest, held, size = iter(blocks), [], 0
        for block in rest:
            held.append(block)
            if (size := size + block.size) > IN_MEMORY:
                break
        else:
            whole = np.concatenate(held or [np.zeros((0, 1))])
            return cls.from_array(_as_floats(whole), rate, subtype, format)
        spool, length, channels = tempfile.TemporaryFile(), 0, held[0].shape[1]  # noqa: SIM115
        kind = "<i2" if held[0].dtype == np.int16 else "<f4"
        for block in chain(held, rest):
            spool.write(np.ascontiguousarray(block, kind).data)
            length += len(block)
        spool.flush()
        return cls(file_source(spool, channels, kind), length, channels, rate, subtype, format)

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
    def step(self) -> float:
        """The distance between neighbouring sample values. Lossy files count as 16-bit."""
        return 0.0 if self.subtype in FLOATS else 2.0 ** (1 - BITS.get(self.subtype, 16))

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
        """Frames `start` to `stop`, with silence outside the recording."""
        first, last = max(start, 0), min(stop, self.length)
        if first >= last:
            return np.zeros((stop - start, self.channels), np.float32)
        frames = self.source(first, last)
        if (first, last) == (start, stop):
            return frames
        return np.pad(frames, [(first - start, stop - last), (0, 0)])

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        stop = self.length if stop is None else stop
        for first in range(start, stop, BLOCK):
            yield self.read(first, min(first + BLOCK, stop))

    def quantize(self, values: np.ndarray) -> np.ndarray:
        return quantize(values, self.step)

    def _holding(self, sound: "Audio") -> "Audio":
        """Other samples, with this recording's encoding and, if they fit, its speakers."""
        speakers = self.speakers if sound.channels == self.channels else None
        return replace(sound, subtype=self.subtype, format=self.format, speakers=speakers)

    def with_samples(self, values: np.ndarray) -> "Audio":
        """This recording with other values, rounded and clipped as its file would hold them."""
        return self._holding(Audio.from_array(self.quantize(values), self.rate))

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> "Audio":
        """`with_samples`, a block at a time."""
        return self._holding(Audio.from_blocks(map(self.quantize, blocks), self.rate))

    def rounded(self) -> "Audio":
        return self.with_blocks(self.blocks())

    def with_source(self, source: Source, channels: int | None = None) -> "Audio":
        """This recording with computed samples: now if it is short, else when they are read."""
        lazy = self._holding(Audio(source, self.length, channels or self.channels, self.rate))
        if lazy.length * lazy.channels > IN_MEMORY:
            return lazy
        return self._holding(Audio.from_blocks(lazy.blocks(), self.rate))

    def channel(self, index: int) -> "Audio":
        return replace(
            self, source=lambda a, b: self.read(a, b)[:, [index]], channels=1, speakers=None
        )

    def cut_to(self, extent: tuple[int, ...]) -> "Audio":
        return replace(self, length=extent[0])

    def downmix(self, mixing: np.ndarray | None = None) -> "Audio":
        """The mean of the channels, or their sum under these weights, unrounded."""
        if self.channels == 1:
            return self
        mean = np.full(self.channels, 1 / self.channels, np.float32)
        weights = mixing if mixing is not None and len(mixing) == self.channels else mean
        return self.with_source(lambda a, b: mixed(self.read(a, b), weights)[:, None], 1)

    def joined(self, spans: Sequence[tuple[int, int]]) -> "Audio":
        """Those runs of frames, one after another."""
        blocks = (block for span in spans for block in self.blocks(*span))
        return self._holding(Audio.from_blocks(blocks, self.rate))

    def mono(self) -> "Audio":
        return self.downmix().rounded()

    def resampled(self, rate: int) -> "Audio":
        if rate == self.rate:
            return self
        import soxr

        stream = soxr.ResampleStream(self.rate, rate, self.channels)

        def blocks() -> Iterator[np.ndarray]:
            size = max(1, min(BLOCK, BLOCK * self.rate // rate))  # so that the output is a block
            for start in range(0, self.length, size):
                block = self.read(start, min(start + size, self.length))
                yield stream.resample_chunk(np.ascontiguousarray(block))
            yield stream.resample_chunk(np.zeros((0, self.channels), np.float32), last=True)

        return self._holding(Audio.from_blocks(blocks(), rate))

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


def check_duration(seconds: float, name: str) -> None:
    require(seconds <= MAX_HOURS * 3600, f"{name} lasts more than {MAX_HOURS} hours; split it")


def file_source(file: IO[bytes], channels: int, dtype: str) -> Source:
    """Reads raw frames from an open file, which it closes when dropped."""
    lock, kind = threading.Lock(), np.dtype(dtype)

    def source(start: int, stop: int) -> np.ndarray:
        with lock:
            file.seek(start * channels * kind.itemsize)
            data = file.read((stop - start) * channels * kind.itemsize)
        return _as_floats(np.frombuffer(data, kind).reshape(-1, channels))

    weakref.finalize(source, file.close)
    return source


def _as_floats(frames: np.ndarray) -> np.ndarray:
    if frames.dtype != np.int16:
        return frames
    values = frames.astype(np.float32)  # converting first is several times as fast
    values *= np.float32(2.0**-15)
    return values
