"""What a medium offers if its hosts can be encoded once, in a few marked variants of each segment.

A recipient's word says which variant they get of each segment, so a copy needs no encoding. A host
has *streams*: number 0 is the host itself, and its tracks follow.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np

from fpsim.embedding import Basis, Embedding
from fpsim.errors import require
from fpsim.media import Media

FEWEST_VARIANTS = 2
MOST_VARIANTS = 16
USUAL_SEGMENT_SECONDS = 1.0
_SEGMENT_SECONDS = (0.2, 10.0)  # a shorter one is nearly all key frame, and a longer traces little


def check_segment_seconds(seconds: float) -> None:
    shortest, longest = _SEGMENT_SECONDS
    require(
        shortest <= seconds <= longest,
        f"a segment of {seconds:g} s is out of range; give {shortest:g} to {longest:g}",
    )


class PacketField(IntEnum):
    """The columns of `EncodedSegment.packets`. Times are in the unit of the packet's stream."""

    SIZE = 0  # in bytes
    PRESENTATION_TIME = 1
    DECODING_TIME = 2
    DURATION = 3
    IS_KEY = 4  # 1 if decoding can start at it


class SegmentAddress(NamedTuple):
    """Which variant of which segment of which stream. Each is numbered from 0."""

    stream: int
    segment: int
    variant: int


@dataclass(frozen=True)
class EncodedSegment:
    """One variant of one segment of one stream.

    Attributes:
        packets: A row of int64 for each packet, in the order of decoding; see `PacketField`.
        data: The packets' bytes, one after another.
    """

    packets: np.ndarray
    data: bytes


@dataclass(frozen=True)
class VariantHeader:
    """What all segments have in common.

    Attributes:
        template: A short file whose streams have the codecs' parameters.
        facts: The rest, as JSON.
    """

    template: bytes
    facts: dict[str, Any]


class SegmentSource(Protocol):
    """The stored variants of one host."""

    @property
    def header(self) -> VariantHeader: ...

    def read(self, address: SegmentAddress) -> EncodedSegment: ...


# Encodes a few segments. It can be pickled, and needs no file, so any machine can run it.
EncodingJob = Callable[[], dict[SegmentAddress, EncodedSegment]]
# Gives a name that cannot be guessed to the file with a label, without an extension.
FileNamer = Callable[[str], str]


class StreamingPackage(ABC):
    """The files from which a static web server streams one host's variants."""

    @abstractmethod
    def shared_files(self) -> Mapping[str, Callable[[], bytes]]:
        """The files that viewers have in common: a function for each name, that makes its bytes."""

    @abstractmethod
    def playlists(self, viewer: str, word: np.ndarray) -> dict[str, bytes]:
        """One viewer's own files by name. The last is the one that a player opens."""


class VariantScheme(ABC):
    """How a medium cuts, marks, encodes and joins variants. `host` is of the medium's own class."""

    @abstractmethod
    def cut(self, host: Any, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Where each segment starts and where the last ends: along the first axis, and in time."""

    @abstractmethod
    def in_segments(self, host: Any, embedding: Embedding, starts: np.ndarray) -> Embedding:
        """The same watermark, timed to those segments."""

    @abstractmethod
    def track_shares(self, host: Any, starts: np.ndarray) -> list[float]:
        """The share of its mark's energy that each track keeps, since none lies near a join."""

    @abstractmethod
    def mark(self, host: Any, basis: Basis, word: np.ndarray) -> Media:
        """The copy that has variant `word[i]` of segment i, before it is encoded."""

    @abstractmethod
    def header(self, host: Any) -> VariantHeader:
        """It refuses a host that cannot be encoded, and warns of what its copies will lack."""

    @abstractmethod
    def jobs(
        self, host: Any, basis: Basis, header: VariantHeader, wanted: np.ndarray
    ) -> Iterator[EncodingJob]:
        """The jobs for the `wanted` segments, which are streams x segments x variants booleans."""

    @abstractmethod
    def check_writable(self, host: Any, extension: str, quality: float | None) -> None:
        """Like `Medium.check_writable`, for a copy that is spliced."""

    @abstractmethod
    def splice(
        self,
        host: Any,
        source: SegmentSource,
        word: np.ndarray,
        file: BinaryIO,
        extension: str,
        tags: dict[str, Any],
    ) -> None:
        """Writes the copy of a word from the stored segments, with those credits."""

    @abstractmethod
    def package(
        self, host: Any, source: SegmentSource, times: np.ndarray, variants: int, name: FileNamer
    ) -> StreamingPackage:
        """The files for streaming. `times` are those that `cut` gave."""

    @abstractmethod
    def first_stream_file(self, name: FileNamer) -> str:
        """The name of a file that every package has."""
