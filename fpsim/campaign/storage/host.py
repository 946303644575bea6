"""One stored host of a campaign, opened as far as it is used."""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fpsim.campaign.storage import code as stored_code
from fpsim.campaign.storage import records
from fpsim.codes import Code
from fpsim.embedding import Basis, embed
from fpsim.embedding.parameters import style_of
from fpsim.extraction import Extractor
from fpsim.formats.v1 import constants as v1
from fpsim.formats.v2 import constants as v2
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import medium_named, medium_of, restore_embedding
from fpsim.tracing import Observation

Entries = list[tuple[str, dict[str, np.ndarray]]]  # for each part: its medium, and its index entry


def basis_key(key: Key, format: int, number: int) -> Key:
    return key.derive(v1.Subkey.BASIS if format == 1 else v2.Subkey.HOST.format(number=number))


def index_entries(media: Media) -> Entries:
    return [(part.medium, medium_of(part).index_entry(part)) for part in parts_of(media)]


def save_index(path: Path, entries: Entries) -> None:
    arrays: dict[str, Any] = {
        f"{part}/{medium}/{name}": array
        for part, (medium, entry) in enumerate(entries)
        for name, array in entry.items()
    }
    np.savez(path, **arrays)


class StoredHost:
    def __init__(
        self,
        folder: Path,
        campaign: records.Record,
        entry: records.HostEntry,
        key: Key,
        code: Callable[[], Code],
    ) -> None:
        self.entry, self.medium = entry, medium_named(entry.medium)
        self.folder = records.host_folder(folder, campaign, entry)
        self.record = records.open_host_record(folder, campaign, entry)
        self._campaign, self._key, self._code = campaign, key, code
        self._checked = campaign.format == 1  # its files are the campaign's own

    def check(self) -> None:
        if not self._checked:
            records.check_files(self.folder, self.record.files)
            self._checked = True

    @property
    def sha256(self) -> str:
        return self.record.files[self.record.host.file]

    @cached_property
    def media(self) -> Media:
        self.check()
        return self.medium.restore(self.folder, self.record.host.model_dump())

    @cached_property
    def basis(self) -> Basis:
        design, stored = restore_embedding(self.media, self.record.embedding), self._campaign.code
        key = basis_key(self._key, self._campaign.format, self.entry.number)
        return Basis(design, stored_code.as_embedded(self._code(), stored), key, stored.modulation)

    @cached_property
    def _extractor(self) -> Extractor:
        return Extractor(self.media, self.basis.embedding)

    @cached_property
    def _tags(self) -> dict[str, Any]:
        self.check()
        kept = records.TAGS in self.record.files
        return json.loads((self.folder / records.TAGS).read_bytes()) if kept else {}

    def index(self) -> Entries:
        """Format 1 stores none."""
        if records.INDEX not in self.record.files:
            return index_entries(self.media)
        records.check_files(self.folder, {records.INDEX: self.record.files[records.INDEX]})
        parts: dict[tuple[str, str], dict[str, np.ndarray]] = {}
        with np.load(self.folder / records.INDEX) as arrays:
            for path in arrays:
                part, medium, name = path.split("/")
                parts.setdefault((part, medium), {})[name] = arrays[path]
        return [(medium, entry) for (_, medium), entry in parts.items()]

    def mark(self, user: int) -> Media:
        return embed(self.media, self.basis, self._code()[user])

    def write(self, user: int, file: BinaryIO, extension: str, quality: float | None) -> None:
        if self._tags:
            self.medium.write_tagged(self.mark(user), file, extension, quality, self._tags)
        else:
            self.medium.write(self.mark(user), file, extension, quality)

    def observe(self, suspect: Media) -> Observation:
        return self._extractor.observe(suspect, self.basis)

    def summary(self) -> dict[str, Any]:
        record = self.record
        return {
            "host": record.host.name,
            "path": self.entry.name,
            "medium": self.entry.medium,
            "sha256": self.sha256,
            "commitment": self.entry.commitment,
            "embedding": "plain" if style_of(record.embedding) == "plain" else "shaped",
            "style": style_of(record.embedding),
            "quality": record.quality,
            "visibility": record.visibility,
            "bears": record.bears,
            "treatments": [survival.model_dump() for survival in record.treatments],
        }
