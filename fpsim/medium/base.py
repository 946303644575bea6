"""The base class of pictures, recordings and video. The shared layers use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

import numpy as np

from fpsim.embedding import Basis, Carrier, Embedding, Style
from fpsim.errors import InputError
from fpsim.media import Media
from fpsim.medium.own_format import OwnFormat
from fpsim.medium.policy import StrengthPolicy, Treatment, TrialHost
from fpsim.medium.region import Region
from fpsim.medium.steps import Step
from fpsim.medium.variants import VariantScheme
from fpsim.tracing import Observation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


IndexEntry = Mapping[str, np.ndarray]  # what `Medium.index_entry` made of a host
IndexQuery = Callable[[IndexEntry], float]  # gives that host's similarity to one suspect


class Detector(Protocol):
    """A non-blind watermark detector. It is prepared once for a host, and reads many suspects."""

    def detect(self, suspect: Any, basis: Basis) -> Observation:
        """Registers the suspect with the host, and correlates their difference with the basis.

        No codeword may enter, since the bound on false accusation depends on that.
        """


@dataclass(frozen=True)
class Spectrum:
    """A spectrum or a spectrogram, ready to draw.

    Attributes:
        name: Its title.
        magnitudes: Rows x columns, with the lowest row first.
        extent: The left, right, bottom and top of the image, in the units of the axes.
        across: The label of the horizontal axis.
        up: The label of the vertical axis.
    """

    name: str
    magnitudes: np.ndarray
    extent: tuple[float, float, float, float]
    across: str
    up: str


class Medium(ABC):
    """One kind of media: its files, quality measures, watermark carrier, detector and edits.

    To add a medium, subclass this and name an instance in `registry.py`. A method that is not
    abstract has a default that suits most media. An argument annotated `Any` is of the medium's
    own class, such as `Image`. `tests/medium` holds every medium to this contract.
    """

    name: str  # as in `Media.medium`, stored campaigns and `register_step`
    noun: str  # for messages, as in "a picture"
    formats: Mapping[str, str]  # the extensions that it writes, and the names of their formats
    quality_measure: str  # the figure in dB that sets a watermark's strength: "psnr" or "snr"
    strength_policy: StrengthPolicy
    smallest_host: str  # for messages, as in "64 x 64 pixels"
    html_element: str  # the element that shows or plays a thumbnail
    steps: Mapping[str, Step]  # its built-in processing steps
    analysis_block: tuple[int, ...]  # even lengths, over which a mark's spectrum changes little
    opening_length: int  # of a trial copy along the first axis: rows, samples or frames
    control_chains: tuple[str, ...]  # compressions from the mildest on, for `calibration.control`
    also_detects_in: tuple[str, ...] = ()  # other media in which a leak can show its hosts
    encoder_is_parallel: bool = False  # if it uses all cores, copies are written one at a time
    variants: VariantScheme | None = None  # if its hosts can be encoded once, for all copies

    # Files

    @abstractmethod
    def read(self, file: BinaryIO, name: str, whole: bool, /) -> Media | None:
        """Decodes a file, or returns None if it is of another medium.

        `name` is for messages. With `whole`, a file that was cut short is refused.
        """

    @abstractmethod
    def write(self, media: Any, file: BinaryIO, extension: str, quality: float | None, /) -> None:
        """Encodes the media in one of `formats`, with no credits or other tags."""

    @abstractmethod
    def check_writable(self, media: Any, extension: str, quality: float | None, /) -> None:
        """Refuses what that format cannot hold, and warns of what it will change."""

    @abstractmethod
    def lossless_extension(self, media: Any, /) -> str:
        """The extension of the media's own format if that is lossless, or else of one that is."""

    def usual_extension(self, media: Any, /) -> str:
        """The extension of a recipient's copy, unless another is asked for."""
        return self.lossless_extension(media)

    def as_sent(self, copy: Any, /) -> Media:
        """A copy as its recipient would decode it from a file of the usual format."""
        return copy

    def spooled(self, media: Any, /) -> Media:
        """The same samples. Those of a video are computed now, and kept in a temporary file."""
        return media

    def warn_of_unread_parts(self, file: BinaryIO, /) -> None:  # noqa: B027  (optional)
        """Warns of what a host's file holds that `read` passes over, and so no copy will have."""

    @abstractmethod
    def read_tags(self, file: BinaryIO, /) -> dict[str, Any]:
        """A file's credits and captions as JSON, without any place, serial number or preview."""

    @abstractmethod
    def write_tagged(
        self,
        media: Any,
        file: BinaryIO,
        extension: str,
        quality: float | None,
        tags: dict[str, Any],
        /,
    ) -> None:
        """Like `write`, with those of the tags that the format can hold."""

    @abstractmethod
    def own_format(self, host: Any, file: BinaryIO, /) -> OwnFormat | None:
        """How the host's own file was encoded, or None if fpsim cannot write its like."""

    def opening(self, media: Any, /) -> Media:
        """So little of its start that writing it takes no time, and shows whether that works."""
        return media.cut_to((min(self.opening_length, media.shape[0]), *media.shape[1:-1]))

    # A host in a campaign's folder

    @abstractmethod
    def store(self, host: Any, folder: Path, /) -> dict[str, Any]:
        """Writes what `restore` needs beside the host's own file, and returns the rest as JSON."""

    @abstractmethod
    def restore(self, folder: Path, record: dict[str, Any], /) -> Media:
        """The host with exactly the samples that were stored."""

    # Quality

    @abstractmethod
    def reference_power(self, host: Any, /) -> float:
        """The power that `quality_measure` sets against the mean square error."""

    @abstractmethod
    def classic_quality(self, host: Any, copy: Any, /) -> dict[str, float]:
        """The other figures that every paper gives, such as SSIM, by name."""

    @abstractmethod
    def perceptual_quality(self, host: Any, copy: Any, /) -> dict[str, float]:
        """The figures from a model of sight or hearing, by name."""

    @abstractmethod
    def describe_visibility(self, host: Any, figures: dict[str, float], /) -> str:
        """What those figures mean for the eye or the ear, in words."""

    @abstractmethod
    def comparable(self, host: Any, other: Any, /) -> Media | None:
        """`other` on the host's scale, or None if their samples do not correspond."""

    # The watermark's geometry

    @abstractmethod
    def require_detail(self, host: Any, /) -> None:
        """Refuses a host that is so flat that no watermark can hide in it."""

    @abstractmethod
    def new_carrier(self, host: Any, style: Style, decibels: float | None, /) -> Carrier:
        """The carrier that suits a watermark of about that quality, or a faint one if None."""

    @abstractmethod
    def restore_carrier(self, host: Any, style: Style, layout: dict[str, Any], /) -> Carrier:
        """The carrier with a layout that a campaign stored."""

    # The choice of its strength

    @abstractmethod
    def default_treatments(self, host: Any, /) -> list[Treatment]:
        """What a watermark must survive unless the user says otherwise, the hardest first."""

    def trial_host(self, host: Any, carrier: Any, seconds: float | None = None, /) -> TrialHost:
        """The host itself, or excerpts that stand for a long one or for any `seconds` of it."""
        return TrialHost(host, carrier)

    def control_excerpt(self, copy: Any, observation: Observation, /) -> Media:
        """As much of a copy as a control needs, from where a suspect shows the host."""
        return copy

    def flat_limit_db(self, host: Any, /) -> float | None:
        """The quality below which a watermark shows in a flat host, or None if it has texture.

        Of the default treatments, only an essential one may ask for a stronger watermark.
        """
        return None

    def needs_dither(self, host: Any, /) -> bool:
        """Whether a weak blend, saved in the host's own format, is quantised back to the host.

        A stronger pilot then acts as a dither, and carries the codewords past the quantiser.
        """
        return False

    # Detection

    @abstractmethod
    def detector(self, host: Any, embedding: Embedding, /) -> Detector:
        """Prepares to read suspects against this host."""

    def detects_in(self, suspect: Media) -> bool:
        """Whether a file of the suspect's medium can show a host of this one."""
        return suspect.medium in (self.name, *self.also_detects_in)

    @abstractmethod
    def index_entry(self, host: Any, /) -> dict[str, np.ndarray]:
        """A few small arrays by which the host is recognised among many. No key enters."""

    @abstractmethod
    def index_query(self, suspect: Any, /) -> IndexQuery:
        """A function from an entry to its similarity with the suspect.

        A host whose similarity is 1 or more is worth running the detector on.
        """

    def wide_index_query(self, suspect: Any, /) -> IndexQuery | None:
        """A slower query that allows for more edits, or None if `index_query` allows for all."""
        return None

    def completed_index_entry(
        self, stored: IndexEntry, open_host: Callable[[], Any], /
    ) -> IndexEntry:
        """A stored entry with all that the wide query needs, which an earlier format may lack."""
        return stored

    def attach_index(self, host: Any, read_entry: Callable[[], IndexEntry], /) -> None:
        """Offers a restored host its stored entry, in case that spares its detector some work."""
        return None

    def streams(self, suspect: Any, /) -> list[Media]:
        """The suspect, and then its file's other video streams, or a frame if it is animated."""
        return [suspect]

    def region(self, suspect: Any, region: Region, /) -> Media:
        """That part of the suspect's picture."""
        raise InputError(f"{self.noun} has no region; leave --region out")

    # Attacks

    def adapt_step(self, name: str, step: Step, /) -> Step | None:
        """This medium's version of a step that was written for another, or None if it has none."""
        return None

    # Previews

    @abstractmethod
    def thumbnail(self, media: Any, /) -> tuple[str, bytes]:
        """The MIME type and the bytes of a small version, for an HTML page."""

    def preview_excerpt(self, media: Any, /) -> Media:
        """As much of the media as an inspection sheet shows."""
        return media

    @abstractmethod
    def draw(self, media: Any, axes: "Axes", colour: str, /) -> None:
        """Draws the picture, or the waveform in that colour."""

    @abstractmethod
    def spectrum(self, media: Any, /) -> Spectrum:
        """The magnitude spectrum of a picture, or the spectrogram of a recording."""

    @abstractmethod
    def display_difference(self, host: Any, difference: np.ndarray, /) -> Media:
        """A difference with a standard deviation of 1, scaled so that it can be seen or heard."""

    @abstractmethod
    def amplification(self, host: Any, deviation: float, /) -> float:
        """The factor by which that magnifies a difference which had this standard deviation."""
