"""One host of a campaign: it makes that host's copies, and reads suspects against it."""

import json
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fpsim.calibration.control import is_surely_unmarked
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.adapters import FormatAdapter
from fpsim.campaign.storage.code import StoredCode
from fpsim.campaign.storage.index import HostIndex, compute_index
from fpsim.campaign.storage.records import HostEntry
from fpsim.embedding import Basis, Embedding, embed
from fpsim.embedding.parameters import style_of
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import OwnFormat, medium_named, restore_embedding
from fpsim.medium.base import IndexEntry
from fpsim.medium.files import check_writable
from fpsim.tracing import Observation
from fpsim.tracing.segments.readings import SegmentReading


class StoredHost:
    """A host in a campaign's folder.

    Opening it reads only its record. Its samples, basis and detector are large, so each is
    prepared when it is first used, and then kept.

    Attributes:
        entry: The host, as the campaign's record lists it.
        medium: Its medium.
        folder: The folder that holds its files.
        record: Its own record.
    """

    def __init__(
        self,
        campaign_folder: Path,
        adapter: FormatAdapter,
        entry: HostEntry,
        campaign_key: Key,
        stored_code: StoredCode,
    ) -> None:
        self.entry = entry
        self.medium = medium_named(entry.medium)
        self.folder = adapter.host_folder(campaign_folder, entry)
        self.record = adapter.read_host_record(campaign_folder, entry)
        self._adapter = adapter
        self._campaign_key = campaign_key
        self._stored_code = stored_code
        self._is_checked = False

    def check(self) -> None:
        """Compares the host's files with their checksums, unless that has been done."""
        if not self._is_checked:
            self._adapter.check_host_files(self.folder, self.record)
            self._is_checked = True

    def check_whole(self) -> None:
        """Also checks what other commands check only as they read it, and restores the samples."""
        assert self.media

    @property
    def stored_code(self) -> StoredCode:
        """The code whose words its copies carry."""
        return self._stored_code

    @property
    def sha256(self) -> str:
        """The hash of the host's file as it was given."""
        return self.record.files[self.record.host.file]

    @property
    def distortion(self) -> float:
        """One copy's mean square error."""
        return float(self.record.embedding["distortion"])

    @cached_property
    def media(self) -> Media:
        """The host's samples, without a watermark."""
        self.check()
        media = self.medium.restore(self.folder, self.record.host.model_dump())
        read_index = partial(self._adapter.read_index, self.folder, self.record)
        self.medium.attach_index(media, partial(_own_entry, read_index))
        return media

    @property
    def original(self) -> Path:
        """The host's file as it was given."""
        return self.folder / self.record.host.file

    @cached_property
    def own_format(self) -> OwnFormat | None:
        """How that file was encoded, or None if fpsim cannot write its like."""
        media = self.media
        with open(self.original, "rb") as file:
            return self.medium.own_format(media, file)

    @cached_property
    def basis(self) -> Basis:
        """The keyed basis signals that carry a codeword in this host."""
        return self._basis_of(restore_embedding(self.media, self.record.embedding))

    @cached_property
    def _own_format_basis(self) -> Basis:
        """The same signals, amplified so that they pass the encoder of the host's own format."""
        return self._basis_of(self.basis.embedding.amplified(self.record.own_format_gains))

    def _basis_of(self, embedding: Embedding) -> Basis:
        basis_key = self._adapter.basis_key(self._campaign_key, self.entry.number)
        code = self._stored_code.for_embedding()
        return Basis(embedding, code, basis_key, self._stored_code.record.modulation)

    @cached_property
    def _extractor(self) -> Extractor:
        return Extractor(self.media, self.basis.embedding)

    @cached_property
    def _tags(self) -> dict[str, Any]:
        """The credits that copies get, if the campaign keeps any."""
        self.check()
        if paths.TAGS not in self.record.files:
            return {}
        return json.loads((self.folder / paths.TAGS).read_bytes())

    def index(self) -> HostIndex:
        """The host's index. If none is stored, it is computed from the samples."""
        stored = self._adapter.read_index(self.folder, self.record)
        return compute_index(self.media) if stored is None else stored

    def mark(self, word: np.ndarray) -> Media:
        """The copy that carries a codeword."""
        return embed(self.media, self.basis, word)

    def check_writable(self, extension: str, quality: float | None) -> None:
        """Refuses a format that cannot hold its copies, and warns of what they will lack."""
        check_writable(self.media, extension, quality)

    def write(
        self, word: np.ndarray, file: BinaryIO, extension: str, quality: float | None
    ) -> None:
        """Encodes the copy that carries a codeword into an open file, with the host's credits."""
        if self._tags:
            self.medium.write_tagged(self.mark(word), file, extension, quality, self._tags)
        else:
            self.medium.write(self.mark(word), file, extension, quality)

    def write_in_own_format(self, word: np.ndarray, file: BinaryIO) -> None:
        """Like `write`, in the format of the host's file."""
        assert self.own_format
        self.own_format.write(embed(self.media, self._own_format_basis, word), file, self._tags)

    def observe(self, suspect: Media) -> Observation:
        """Registers a suspect with the host, and correlates their difference with the basis."""
        return self._extractor.observe(suspect, self.basis)

    def segment_readings(
        self, observation: Observation, words: Mapping[int, np.ndarray]
    ) -> list[SegmentReading]:
        """What an observation holds of each segment. Only a host in variants has any."""
        return []

    def is_surely_unmarked(self, observation: Observation) -> bool:
        """Whether a marked copy would surely have shown, in every part that shows this host.

        A soundtrack does not speak for frames in which the host was not recognised.
        """
        hosts = parts_of(self.media)
        bases = [self.basis, *self.basis.tracks]
        parts = [
            (number, part)
            for number, part in observation.unmarked_parts
            if part.host_found or number == 0
        ]
        for number, part in parts:
            basis = bases[number]
            if not (basis and is_surely_unmarked(hosts[number], basis, part)):
                return False
        return bool(parts)

    def summary(self) -> dict[str, Any]:
        """The host's item in `Campaign.hosts`.

        `style` tells the perceptual mask from format 1's. `embedding` calls both `shaped`.
        """
        record = self.record
        style = style_of(record.embedding)
        return {
            "host": record.host.name,
            "path": self.entry.name,
            "medium": self.entry.medium,
            "sha256": self.sha256,
            "commitment": self.entry.commitment,
            "retired": self.entry.retired,
            "embedding": "plain" if style == "plain" else "shaped",
            "style": style,
            "quality": record.quality,
            "visibility": record.visibility,
            "bears": record.bears,
            "treatments": [treatment.model_dump() for treatment in record.treatments],
            "own_format_gains": record.own_format_gains,
            "variants": None,
        }


def _own_entry(read_index: Callable[[], HostIndex | None]) -> IndexEntry:
    """The stored entry of a host itself, and not of a track. It is empty if none is stored."""
    index = read_index()
    return index[0].arrays if index else {}
