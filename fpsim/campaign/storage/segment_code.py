"""Stores the segments of a host that is encoded in variants, and the code that has one for each.

The biases are stored, and not drawn again, since they come from a library's special functions.
"""

from functools import cached_property
from pathlib import Path

import numpy as np

from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import check_files
from fpsim.campaign.storage.code import StoredCode
from fpsim.campaign.storage.records import CodeRecord, FirstList, HostRecord
from fpsim.codes import Code
from fpsim.codes.constructions.keyed import NonUniformKeyedCode
from fpsim.keys import Key


def store_segments(folder: Path, code: Code, starts: np.ndarray, times: np.ndarray) -> CodeRecord:
    """Writes the code's law and the segments' bounds into a host's folder."""
    np.savez_compressed(folder / paths.SEGMENTS, law=code.law(), starts=starts, times=times)
    return CodeRecord(
        kind=code.kind,
        n=code.n,
        q=code.q,
        capacity=code.size,
        colluders=code.colluders,
        list_size=None,
        parameters=code.parameters,
        guarantee=code.guarantee,
        modulation=code.modulation,
        reason="",
    )


class StoredSegmentCode(StoredCode):
    """The code of the host in that folder. `code_key` is that host's own."""

    def __init__(
        self, folder: Path, host: HostRecord, code_key: Key, first_list: FirstList | None
    ) -> None:
        assert host.variants
        super().__init__(folder, host.variants.code, code_key, first_list)
        self._file_hash = host.files[paths.SEGMENTS]

    @property
    def starts(self) -> np.ndarray:
        """The first frame of each segment, and then the number of frames."""
        return self._arrays["starts"]

    @property
    def times(self) -> np.ndarray:
        """The same in seconds."""
        return self._arrays["times"]

    def for_ledger(self, count: int, names: list[str]) -> Code:
        """Each user who is tested costs length, so the spare words are left out."""
        return super().for_ledger(count, names).first(count)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        check_files(self._folder, {paths.SEGMENTS: self._file_hash})
        with np.load(self._folder / paths.SEGMENTS) as arrays:
            return dict(arrays)

    def _restore_words(self) -> Code:
        code = NonUniformKeyedCode(self._code_key, self.record.capacity, self._arrays["law"])
        code.modulation = self.record.modulation
        return code
