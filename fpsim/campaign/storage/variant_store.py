"""The encoded variants of one host, in an SQLite file with a row for each variant of each segment.

They take many times the host's own size, so each row is checked when it is read, and not the whole
file when the host is opened. A row's checksum also covers its host and its address. A row in
another's place would put a wrong symbol into a copy.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from fpsim.campaign.storage.checksums import damaged
from fpsim.campaign.storage.database import connect_to_read, connect_to_write
from fpsim.medium.variants import EncodedSegment, PacketField, SegmentAddress, VariantHeader
from fpsim.support.files import PRIVATE

_SCHEMA = (
    "PRAGMA page_size = 16384",  # large rows are read faster from larger pages
    "BEGIN",
    "CREATE TABLE IF NOT EXISTS header (template BLOB, facts TEXT, checksum TEXT)",
    """CREATE TABLE IF NOT EXISTS segments (
        stream INTEGER, segment INTEGER, variant INTEGER, checksum TEXT, packets BLOB, data BLOB,
        PRIMARY KEY (stream, segment, variant)
    )""",
)
_PACKET_TYPE = np.dtype("<i8")


class VariantStore:
    """The file of one host, which `open_to_read` and `open_to_write` open.

    Args:
        path: The file.
        record_hash: The SHA-256 of the host's record.
    """

    def __init__(self, path: Path, record_hash: str) -> None:
        self._path = path
        self._record_hash = record_hash
        self._checked: set[SegmentAddress] = set()  # so that further copies spare the hashing

    @contextmanager
    def open_to_read(self) -> Iterator["OpenVariants"]:
        with connect_to_read(self._path) as database:
            yield OpenVariants(database, self._path, self._record_hash, self._checked)

    @contextmanager
    def open_to_write(self, header: VariantHeader) -> Iterator["OpenVariants"]:
        """Creates the file with that header. If it exists, it keeps its header and its rows."""
        self._path.touch(PRIVATE)
        with connect_to_write(self._path) as database:
            for statement in _SCHEMA:
                database.execute(statement)
            variants = OpenVariants(database, self._path, self._record_hash, self._checked)
            if not database.execute("SELECT 1 FROM header").fetchall():
                facts = json.dumps(header.facts)
                checksum = variants.checksum("header", header.template, facts.encode())
                values = (header.template, facts, checksum)
                database.execute("INSERT INTO header VALUES (?, ?, ?)", values)
            database.execute("COMMIT")
            yield variants


class OpenVariants:
    """A `SegmentSource` on an open connection."""

    def __init__(
        self,
        database: sqlite3.Connection,
        path: Path,
        record_hash: str,
        checked: set[SegmentAddress],
    ) -> None:
        self._database = database
        self._path = path
        self._record_hash = record_hash
        self._checked = checked

    def checksum(self, label: str, first: bytes, second: bytes) -> str:
        digest = hashlib.sha256(f"{self._record_hash}/{label}/{len(first)}/".encode())
        digest.update(first)
        digest.update(second)
        return digest.hexdigest()

    @cached_property
    def header(self) -> VariantHeader:
        query = "SELECT CAST(template AS BLOB), CAST(facts AS BLOB), checksum FROM header"
        row = self._database.execute(query).fetchone()
        if not row or None in row or self.checksum("header", row[0], row[1]) != row[2]:
            raise damaged(self._path)
        return VariantHeader(row[0], json.loads(row[1]))

    def read(self, address: SegmentAddress) -> EncodedSegment:
        query = (
            "SELECT packets, data, checksum FROM segments "
            "WHERE stream = ? AND segment = ? AND variant = ?"
        )
        row = self._database.execute(query, address).fetchone()
        packets, data, checksum = row or (None, None, None)
        if not (isinstance(packets, bytes) and isinstance(data, bytes)):
            raise damaged(self._path)
        if address not in self._checked:
            if self.checksum(_label(address), packets, data) != checksum:
                raise damaged(self._path)
            self._checked.add(address)
        return EncodedSegment(
            np.frombuffer(packets, _PACKET_TYPE).reshape(-1, len(PacketField)), data
        )

    def missing(self, shape: tuple[int, int, int]) -> np.ndarray:
        """For streams x segments x variants, whether each has no row yet."""
        is_missing = np.ones(shape, bool)
        for address in self._database.execute("SELECT stream, segment, variant FROM segments"):
            is_missing[address] = False
        return is_missing

    def add(self, segments: Mapping[SegmentAddress, EncodedSegment]) -> None:
        """Stores all of these, or none."""
        self._database.execute("BEGIN")
        for address, segment in segments.items():
            packets = segment.packets.astype(_PACKET_TYPE).tobytes()
            checksum = self.checksum(_label(address), packets, segment.data)
            self._database.execute(
                "INSERT OR REPLACE INTO segments VALUES (?, ?, ?, ?, ?, ?)",
                (*address, checksum, packets, segment.data),
            )
        self._database.execute("COMMIT")


def _label(address: SegmentAddress) -> str:
    return "/".join(map(str, address))
