"""A video as frames that are decoded or computed whenever they are read, so length costs no memory.

Its `samples` are the luma. The chroma goes along unchanged.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import islice
from math import prod
from typing import Any, BinaryIO, ClassVar

import numpy as np

from fpsim.formats.v2.videos import levels
from fpsim.media import Blocks
from fpsim.recordings import Audio
from fpsim.videos.io.containers import shared

IN_MEMORY = 2**25  # samples of luma: a shorter video keeps its frames once they were made
Frame = tuple[np.ndarray, ...]  # the planes Y, U and V
Read = Callable[[int], Iterator[Frame]]  # from that frame to the last


@dataclass(frozen=True)
class FrameFormat:
    """How frames are stored and shown. `tags` are ffmpeg's numbers for the colours."""

    pixels: str = "yuv420p"  # or 422 or 444, each also with `10le`
    full_range: bool = False
    tags: dict[str, int] = field(default_factory=dict)
    aspect: Fraction | None = None  # of a pixel
    matrix: tuple[int, ...] | None = None  # turns or mirrors the picture for display
    turns: int = 0  # the same, in quarters anticlockwise

    @property
    def peak(self) -> int:
        return 1023 if self.pixels.endswith("10le") else 255

    @property
    def dtype(self) -> type:
        return np.uint8 if self.peak == 255 else np.uint16

    @property
    def black_and_white(self) -> tuple[int, int]:
        unit = (self.peak + 1) // 256
        return (0, self.peak) if self.full_range else (16 * unit, 235 * unit)

    def grey_levels(self, luma: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A luma plane averaged down to `shape`, as float32 from 0 at black to 255 at white."""
        return levels(luma, shape, *self.black_and_white)

    def chroma_shape(self, rows: int, columns: int) -> tuple[int, int]:
        down, across = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}[self.pixels[3:6]]
        return -(-rows // down), -(-columns // across)


@dataclass(frozen=True)
class Soundtrack:
    audio: Audio
    start: float = 0.0  # seconds, on the clock of the frames
    labels: dict[str, str] = field(default_factory=dict)  # its language and title
    disposition: int = 0


class FrameSource:
    """The frames of a video, and what has been learnt from them."""

    def __init__(self, read: Read, keep: bool = False) -> None:
        self._read, self._all = read, cache(lambda: list(read(0))) if keep else None
        self.thumbnails: np.ndarray | None = None
        self.survey: Any = None

    def frames(self, start: int) -> Iterator[Frame]:
        return iter(self._all()[start:]) if self._all else self._read(start)


@dataclass(frozen=True, eq=False)
class Video:
    """`ticks` are the frames' starts and the last one's end, in units of `tick` seconds.

    `origin` opens the file that has its subtitles and chapters, while their times still hold.
    """

    medium: ClassVar[str] = "video"
    usual_piece: ClassVar[float] = 32  # pixels, and frames

    frame_source: FrameSource
    ticks: np.ndarray
    tick: Fraction
    rows: int
    columns: int
    frame_format: FrameFormat = field(default_factory=FrameFormat)
    sound: Callable[[], Sequence[Soundtrack]] = tuple  # decoded when it is first needed
    origin: Callable[[], BinaryIO] | None = None
    format: str = "MP4"
    codec: str | None = None

    @property
    def length(self) -> int:
        return len(self.ticks) - 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.length, self.rows, self.columns, 1

    @property
    def times(self) -> np.ndarray:
        """`ticks` as seconds from the first frame."""
        return (self.ticks - self.ticks[0]) * float(self.tick)

    @property
    def seconds(self) -> float:
        return float(int(self.ticks[-1] - self.ticks[0]) * self.tick)

    @property
    def per_second(self) -> float:
        return self.length / self.seconds

    @property
    def step(self) -> float:
        return 1.0

    @property
    def samples_per_unit(self) -> int:
        return 1

    @property
    def sampling(self) -> tuple:
        return self.medium, self.shape, self.frame_format.black_and_white

    @property
    def tracks(self) -> list[Audio]:
        return [track.audio for track in self.sound()]

    def with_tracks(self, tracks: Sequence[Audio]) -> "Video":
        if not tracks:
            return replace(self, sound=tuple)
        pairs = zip(self.sound(), tracks, strict=False)
        sound = [replace(track, audio=audio) for track, audio in pairs]
        return replace(self, sound=lambda: sound)

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Frame]:
        return islice(
            self.frame_source.frames(start), (self.length if stop is None else stop) - start
        )

    def frame(self, index: int) -> Frame:
        return next(self.frames(index))

    def blocks(self) -> Iterator[np.ndarray]:
        return (frame[0][None, :, :, None] for frame in self.frames())

    @property
    def samples(self) -> np.ndarray:
        return np.concatenate(list(self.blocks()))

    def with_frames(self, read: Read, **changes: Any) -> "Video":
        changed = replace(self, codec=None, **changes)
        return replace(
            changed, frame_source=FrameSource(read, keep=prod(changed.shape) <= IN_MEMORY)
        )

    def with_lumas(self, lumas: Callable[[int], Iterable[np.ndarray]]) -> "Video":
        """`lumas` gives them from a frame on. They are rounded and clipped."""

        def read(start: int) -> Iterator[Frame]:
            for luma, frame in zip(lumas(start), self.frames(start), strict=False):
                yield self._quantized(luma), *frame[1:]

        return self.with_frames(read)

    def _quantized(self, luma: np.ndarray) -> np.ndarray:
        if luma.dtype == self.frame_format.dtype:
            return luma
        return np.clip(np.rint(luma), 0, self.frame_format.peak).astype(self.frame_format.dtype)

    def with_samples(self, values: np.ndarray) -> "Video":
        sized = self if values.shape == self.shape else self.cut_to(values.shape[:3])
        return sized.with_lumas(lambda start: values[start:, :, :, 0])

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> "Video":
        lumas = (luma[:, :, 0] for block in blocks for luma in block)
        return self.with_lumas(lambda start: lumas).spooled()

    def spooled(self) -> "Video":
        """Its frames, made once and then read from an anonymous temporary file."""
        shapes = [
            (self.rows, self.columns),
            *[self.frame_format.chroma_shape(self.rows, self.columns)] * 2,
        ]
        ends = np.cumsum([prod(shape) for shape in shapes])
        size = int(ends[-1]) * np.dtype(self.frame_format.dtype).itemsize
        with tempfile.TemporaryFile() as spool:
            spool.writelines(plane.tobytes() for frame in self.frames() for plane in frame)
            spool.flush()
            opener = shared(spool)

        def read(start: int) -> Iterator[Frame]:
            (file := opener()).seek(start * size)
            while data := file.read(size):
                planes: list[np.ndarray] = np.split(
                    np.frombuffer(data, self.frame_format.dtype), ends[:-1]
                )
                yield tuple(map(np.reshape, planes, shapes))

        return self.with_frames(read)

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> "Video":
        (own,) = rng.spawn(1)

        def lumas(start: int) -> Iterator[np.ndarray]:
            every = (luma[:, :, 0] for block in blocks(deepcopy(own)) for luma in block)
            return islice(every, start, None)

        return self.with_lumas(lumas)

    def cut_to(self, extent: tuple[int, ...]) -> "Video":
        length, rows, columns = extent
        down, across = self.frame_format.chroma_shape(rows, columns)

        def read(start: int) -> Iterator[Frame]:
            for y, *chroma in self.frames(start, length):
                yield y[:rows, :columns], *(plane[:down, :across] for plane in chroma)

        return self.with_frames(read, ticks=self.ticks[: length + 1], rows=rows, columns=columns)

    def joined(self, spans: Sequence[tuple[int, int]]) -> "Video":
        """Those runs of frames, one after another, without sound or subtitles."""

        def read(start: int) -> Iterator[Frame]:
            for first, last in spans:
                if start < last - first:
                    yield from self.frames(first + max(start, 0), last)
                start -= last - first

        steps = np.concatenate([np.diff(self.ticks[first : last + 1]) for first, last in spans])
        return self.with_frames(read, ticks=np.r_[0, steps.cumsum()], sound=tuple, origin=None)

    def mono(self) -> "Video":
        """Grey, with each soundtrack in one channel."""
        shape = self.frame_format.chroma_shape(self.rows, self.columns)
        grey: np.ndarray = np.full(
            shape, (self.frame_format.peak + 1) // 2, self.frame_format.dtype
        )
        video = self.with_frames(lambda start: ((f[0], grey, grey) for f in self.frames(start)))
        return video.with_tracks([track.mono() for track in self.tracks])

    def facts(self) -> dict[str, object]:
        return {
            "medium": self.medium,
            "format": self.format,
            "codec": self.codec,
            "width": self.columns,
            "height": self.rows,
            "pixels": self.frame_format.pixels,
            "bits": self.frame_format.peak.bit_length(),
            "range": "full" if self.frame_format.full_range else "limited",
            "rotation": 90 * self.frame_format.turns,
            "frames": self.length,
            "frames_per_second": round(self.per_second, 3),
            "seconds": round(self.seconds, 3),
            "soundtracks": len(self.sound()),
        }
