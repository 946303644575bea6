"""One stored host of a campaign, opened as far as it is used."""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fpsim.campaign import store, stored_code
from fpsim.codes import Code
from fpsim.embedding import Basis, Embedding, embed
from fpsim.embedding.design import style_of
from fpsim.extraction import Extractor
from fpsim.formats.v1 import constants as v1
from fpsim.formats.v2 import constants as v2
from fpsim.keys import Key
from fpsim.medium import MEDIA, Media, medium_of, parts_of
from fpsim.tracing import Observation

Entries = list[tuple[str, dict[str, np.ndarray]]]  # for each part: its medium, and its index entry


def basis_key(key: Key, format: int, number: int) -> Key:
    return key.derive(v1.Subkey.BASIS if format == 1 else v2.Subkey.HOST.format(number=number))


def index_entries(media: Media) -> Entries:
    return [(part.medium, medium_of(part).index.entry(part)) for part in parts_of(media)]


def save_index(path: Path, entries: Entries) -> None:
    arrays: dict[str, Any] = {
        f"{part}/{medium}/{name}": array
        for part, (medium, entry) in enumerate(entries)
        for name, array in entry.items()
    }
    np.savez(path, **arrays)


class Host:
    def __init__(
        self,
        folder: Path,
        campaign: store.Record,
        entry: store.HostEntry,
        key: Key,
        code: Callable[[], Code],
    ) -> None:
        self.entry, self.medium = entry, MEDIA[entry.medium]
        self.folder = store.host_folder(folder, campaign, entry)
        self.record = store.open_host_record(folder, campaign, entry)
        self._campaign, self._key, self._code = campaign, key, code
        self._checked = campaign.format == 1  # its files are the campaign's own

    def check(self) -> None:
        if not self._checked:
            store.check_files(self.folder, self.record.files)
            self._checked = True

    @property
    def sha256(self) -> str:
        return self.record.files[self.record.host.file]

    @cached_property
    def media(self) -> Media:
        self.check()
        return self.medium.storage.restore(self.folder, self.record.host.model_dump())

    @cached_property
    def basis(self) -> Basis:
        design, stored = Embedding.restore(self.media, self.record.embedding), self._campaign.code
        key = basis_key(self._key, self._campaign.format, self.entry.number)
        return Basis(design, stored_code.as_embedded(self._code(), stored), key, stored.modulation)

    @cached_property
    def _extractor(self) -> Extractor:
        return Extractor(self.media, self.basis.embedding)

    @cached_property
    def _tags(self) -> dict[str, Any]:
        self.check()
        kept = store.TAGS in self.record.files
        return json.loads((self.folder / store.TAGS).read_bytes()) if kept else {}

    def index(self) -> Entries:
        """Format 1 stores none."""
        if store.INDEX not in self.record.files:
            return index_entries(self.media)
        store.check_files(self.folder, {store.INDEX: self.record.files[store.INDEX]})
        parts: dict[tuple[str, str], dict[str, np.ndarray]] = {}
        with np.load(self.folder / store.INDEX) as arrays:
            for path in arrays:
                part, medium, name = path.split("/")
                parts.setdefault((part, medium), {})[name] = arrays[path]
        return [(medium, entry) for (_, medium), entry in parts.items()]

    def mark(self, user: int) -> Media:
        return embed(self.media, self.basis, self._code()[user])

    def write(self, user: int, file: BinaryIO, extension: str, quality: float | None) -> None:
        if self._tags:
            self.medium.tags.write(self.mark(user), file, extension, quality, self._tags)
        else:
            self.medium.files.write(self.mark(user), file, extension, quality)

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
            "quality": record.quality,
            "visibility": record.visibility,
            "bears": record.bears,
            "treatments": [survival.model_dump() for survival in record.treatments],
        }
