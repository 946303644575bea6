"""A host that is encoded once, in a few marked variants of each segment. Copies are spliced."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.records import VariantsRecord
from fpsim.campaign.storage.segment_code import StoredSegmentCode
from fpsim.campaign.storage.variant_store import VariantStore
from fpsim.embedding import Basis
from fpsim.embedding.basis import variant_basis
from fpsim.media import Media
from fpsim.medium import restore_embedding
from fpsim.medium.variants import FileNamer, SegmentAddress, StreamingPackage, VariantScheme
from fpsim.tracing import Observation
from fpsim.tracing.segments.readings import SegmentReading, segment_readings


class VariantHost(StoredHost):
    """It has a code of its own, whose word gives a recipient one variant of each segment."""

    @property
    def scheme(self) -> VariantScheme:
        assert self.medium.variants
        return self.medium.variants

    @property
    def variants(self) -> VariantsRecord:
        assert self.record.variants
        return self.record.variants

    @cached_property
    def stored_code(self) -> StoredSegmentCode:
        key = self._adapter.segment_code_key(self._campaign_key, self.entry.number)
        return StoredSegmentCode(self.folder, self.record, key, self._stored_code.first_list)

    @cached_property
    def store(self) -> VariantStore:
        return VariantStore(self.folder / paths.VARIANTS, self.entry.record)

    @property
    def store_shape(self) -> tuple[int, int, int]:
        """The numbers of its streams, segments and variants."""
        code = self.variants.code
        return 1 + len(self.record.embedding["tracks"]), code.n, code.q

    @cached_property
    def own_format(self) -> None:
        """The variants have their codec already."""

    @cached_property
    def basis(self) -> Basis:
        embedding = restore_embedding(self.media, self.record.embedding)
        segmented = self.scheme.in_segments(self.media, embedding, self.stored_code.starts)
        key = self._adapter.basis_key(self._campaign_key, self.entry.number)
        return variant_basis(segmented, self.variants.code.q, key, self.variants.code.modulation)

    def mark(self, word: np.ndarray) -> Media:
        return self.scheme.mark(self.media, self.basis, word)

    def check_writable(self, extension: str, quality: float | None) -> None:
        self.scheme.check_writable(self.media, extension, quality)

    def write(
        self, word: np.ndarray, file: BinaryIO, extension: str, quality: float | None
    ) -> None:
        with self.store.open_to_read() as source:
            self.scheme.splice(self.media, source, word, file, extension, self._tags)

    @contextmanager
    def open_package(self) -> Iterator[StreamingPackage]:
        """The files that stream this host."""
        times = self.stored_code.times
        variants = self.variants.code.q
        with self.store.open_to_read() as source:
            yield self.scheme.package(self.media, source, times, variants, self._file_namer)

    def is_streamed_in(self, folder: Path) -> bool:
        return (folder / self.scheme.first_stream_file(self._file_namer)).exists()

    @property
    def _file_namer(self) -> FileNamer:
        return self._adapter.file_namer(self._campaign_key, self.entry)

    def segment_readings(
        self, observation: Observation, words: Mapping[int, np.ndarray]
    ) -> list[SegmentReading]:
        return segment_readings(observation, self.stored_code.times, words)

    def check_whole(self) -> None:
        super().check_whole()
        with VariantStore(self.folder / paths.VARIANTS, self.entry.record).open_to_read() as source:
            assert source.header
            for address in np.ndindex(self.store_shape):
                source.read(SegmentAddress(*address))

    def summary(self) -> dict[str, Any]:
        variants = self.variants
        figures = {
            "count": variants.code.q,
            "segments": variants.code.n,
            "colluders": variants.colluders,
            **variants.model_dump(include={"segment", "seconds", "after", "seconds_needed"}),
        }
        return super().summary() | {"variants": figures}
