"""What the shared layers ask of a medium. `fpsim/hosts.py` lists the media that there are.

A medium is a package with one module for each of the protocols `Files`, `Storage`, `Quality`,
`Layout`, `Preview`, `Tags` and `Index`, and a `Reader`. `tests/test_media.py` holds every medium
to them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, ClassVar, Literal, Protocol, Self, TypeVar

import numpy as np

from fpsim.keys import Key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fpsim.embedding import Basis, Embedding
    from fpsim.tracing import Observation


# Even; hidden by the masks of format 1; hidden by those of format 2.
Style = Literal["plain", "shaped", "perceptual"]
Blocks = Callable[[np.random.Generator], Iterator[np.ndarray]]


class Media(Protocol):
    """One picture, recording or video. The last axis of its samples is the channel."""

    medium: ClassVar[str]
    usual_piece: ClassVar[float]  # of a mosaic, in the medium's own unit: pixels or seconds

    @property
    def format(self) -> str:
        """The kind of file that it came from."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def samples(self) -> np.ndarray: ...

    @property
    def step(self) -> float:
        """The distance between neighbouring sample values, or 0 for floats."""

    @property
    def samples_per_unit(self) -> int:
        """Along an axis, for each pixel or second."""

    @property
    def per_second(self) -> float | None:
        """Samples along the first axis, if that is time."""

    @property
    def tracks(self) -> Sequence["Media"]:
        """Media that go with it, as a film's sound does. Each is marked and read on its own."""

    def with_tracks(self, tracks: Sequence[Any]) -> Self: ...

    @property
    def sampling(self) -> tuple:
        """Equal for two files whose samples correspond one to one, on one scale."""

    def blocks(self) -> Iterator[np.ndarray]:
        """The samples, cut along the first axis."""

    def with_samples(self, values: np.ndarray) -> Self:
        """The same with other values, rounded and clipped as its file would hold them."""

    def with_blocks(self, blocks: Iterable[np.ndarray]) -> Self:
        """`with_samples`, a block at a time."""

    def computed(self, blocks: Blocks, rng: np.random.Generator) -> Self:
        """`with_blocks`, for blocks that it may compute again instead of keeping them."""

    def cut_to(self, extent: tuple[int, ...]) -> Self:
        """Its start, up to that size along each axis but the channels'."""

    def mono(self) -> Self: ...

    def facts(self) -> dict[str, object]:
        """What `inspect` prints."""


class Carrier(Protocol):
    """Where the mark lives in one host: a linear map from `slots` numbers to a signal."""

    @property
    def slots(self) -> int: ...

    @property
    def style(self) -> Style: ...

    @property
    def layout(self) -> Any:
        """A dataclass of everything that a campaign must store of it."""

    def mark(self, host: Any, slots: np.ndarray, key: Key) -> Media:
        """The host plus the signal, rounded and clipped."""


Suspect = TypeVar("Suspect", contravariant=True)
Pulled = TypeVar("Pulled", covariant=True)


class Warp(Protocol[Suspect, Pulled]):
    """What registration finds: where each place of the host lies in a suspect."""

    def pull(self, suspect: Suspect) -> Pulled:
        """The suspect, resampled at the host's places."""

    def describe(self) -> list[str]:
        """The edits that this undoes, in words."""


class Reader(Protocol):
    """Prepared once for a host and its embedding, it reads any number of suspects."""

    def read(self, suspect: Any, basis: "Basis") -> "Observation":
        """Registers the suspect and takes its inner products. No codeword may enter."""


class Files(Protocol):
    @property
    def FORMATS(self) -> Mapping[str, str]:
        """The extensions that it writes, and their formats."""

    def read(self, file: BinaryIO, name: str, whole: bool) -> Media | None:
        """None if the file is of another medium. `whole` refuses one that was cut short."""

    def write(
        self, media: Any, /, file: BinaryIO, extension: str, quality: float | None
    ) -> None: ...

    def check_writable(self, media: Any, /, extension: str, quality: float | None) -> None: ...

    def usual_extension(self, media: Any, /) -> str:
        """That of a copy, unless another is asked for."""

    def as_sent(self, copy: Any, /) -> Media:
        """A copy as a file of that format holds it."""

    def lossless_extension(self, media: Any, /) -> str:
        """The file's own format if that is lossless, and else the medium's usual one."""


class Storage(Protocol):
    def store(self, host: Any, folder: Path) -> dict[str, Any]:
        """Writes what `restore` needs beside the host's own file, and returns the rest of it."""

    def restore(self, folder: Path, record: dict[str, Any]) -> Media: ...


class Quality(Protocol):
    MEASURE: str  # the name of the figure in dB that sets a mark's strength

    def reference_power(self, host: Any) -> float:
        """The power that `MEASURE` sets against the mean square error."""

    def classic(self, host: Any, copy: Any) -> dict[str, float]:
        """Further figures that every paper gives, by name."""

    def perceptual(self, host: Any, copy: Any) -> dict[str, float]:
        """Those from a model of sight or hearing."""

    def visibility(self, host: Any, figures: dict[str, float]) -> str:
        """What those figures mean for the eye or the ear, in words."""

    def comparable(self, host: Any, other: Any) -> Media | None:
        """`other` on the host's scale, or None if their samples do not correspond."""

    def displayed(self, host: Any, difference: np.ndarray) -> Media:
        """A difference of deviation 1, made plain to see or hear."""


class Layout(Protocol):
    """The medium's part of the policy for new marks."""

    USUAL_DECIBELS: float  # also the loudest that a search for the strength may choose
    SEARCHED_DECIBELS: tuple[float, float]  # its guess for one leaker, and the faintest it tries
    MARGIN: float  # dB by which the chosen mark is louder than it was seen to need
    SMALLEST: str  # the smallest host, in words

    def carrier(self, host: Any, style: Style, decibels: float | None = None) -> Carrier:
        """The one that suits this host and a mark of about that quality, or a faint one."""

    def restored(self, host: Any, style: Style, stored: dict[str, Any]) -> Carrier:
        """With a layout that was stored."""

    def digest(self, host: Any, carrier: Any, seconds: float | None = None) -> "Digest":
        """The host itself, or excerpts that stand for a long one, or for any `seconds` of it."""

    def treatments(self, host: Any) -> list["Treatment"]:
        """What a mark should survive by default, the likely hardest first."""

    def needs_dither(self, host: Any) -> bool:
        """Whether saving a weak blend in the host's own format would snap it back to the host."""

    def require_detail(self, host: Any) -> None:
        """Refuses a host in which no mark can hide."""


class Preview(Protocol):
    ELEMENT: str  # the HTML element that shows a thumbnail

    def thumbnail(self, media: Any, /) -> tuple[str, bytes]:
        """The MIME type and bytes of a small, lossless version."""

    def excerpt(self, media: Any, /) -> Media:
        """As much of it as a sheet shows."""

    def draw(self, media: Any, /, axes: "Axes", colour: str) -> None: ...

    def spectrum(self, media: Any, /) -> "Spectrum": ...


class Tags(Protocol):
    """Credits and captions, as plain JSON in the medium's own terms."""

    def read(self, file: BinaryIO) -> dict[str, Any]:
        """Only what is safe to send: no place, serial number or preview."""

    def write(
        self, media: Any, /, file: BinaryIO, extension: str, quality: float | None,
        tags: dict[str, Any],
    ) -> None:  # fmt: skip
        """`Files.write`, with those of the tags that the format has."""


class Index(Protocol):
    """Tells quickly which of many hosts a suspect may show. No key enters."""

    def entry(self, host: Any) -> dict[str, np.ndarray]:
        """A few small arrays, which a campaign stores."""

    def query(self, suspect: Any) -> Callable[[Mapping[str, np.ndarray]], float]:
        """Gives an entry's likeness to the suspect. From 1 on, its host is worth reading."""


@dataclass(frozen=True)
class Treatment:
    """A chain of steps, after which the colluders, or one leaker alone, must be named."""

    chain: str
    alone: bool = False


@dataclass(frozen=True, eq=False)
class Digest:
    """Media on which a mark is tried out, under a carrier of the same kind as its host's."""

    media: Media
    carrier: Carrier
    power: float = 1.0  # its mask's mean square, where the host's is 1
    stands_for: float = 1.0  # how many times as much evidence a leak of the whole host counts on


@dataclass(frozen=True)
class Spectrum:
    """Magnitudes as an image, lowest row first, with its (left, right, bottom, top) and labels."""

    name: str
    magnitudes: np.ndarray
    extent: tuple[float, float, float, float]
    across: str
    up: str


@dataclass(frozen=True)
class Medium:
    name: str  # as in `Media.medium`, stored campaigns and `register_step`
    noun: str  # for messages
    files: Files
    storage: Storage
    quality: Quality
    layout: Layout
    preview: Preview
    tags: Tags
    index: Index
    reader: Callable[[Any, "Embedding"], Reader]
    also_reads: tuple[str, ...] = ()  # other media in which a leak can show its hosts
    own_threads: bool = False  # whether its encoder uses all cores, so that copies go one by one

    def reads(self, suspect: Media) -> bool:
        return suspect.medium in (self.name, *self.also_reads)


MEDIA: dict[str, Medium] = {}


def register_medium(medium: Medium) -> None:
    MEDIA[medium.name] = medium


def medium_of(media: Media) -> Medium:
    return MEDIA[media.medium]


def parts_of(media: Media) -> list[Media]:
    return [media, *media.tracks]
