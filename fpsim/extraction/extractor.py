"""Hands a suspect to its medium's reader."""

from dataclasses import replace
from functools import cached_property
from math import sqrt

from fpsim.embedding import Basis, Embedding
from fpsim.errors import require
from fpsim.media import Media, parts_of
from fpsim.medium import Detector, medium_of
from fpsim.tracing import Observation
from fpsim.tracing.pooling import pool

# A partner shows where its share of two copies' difference passes half a step. Enough samples do
# once that happens at this many deviations of the difference.
_PARTNER_DEVIATIONS = 3


class Extractor:
    """Prepared once for a host, it reads any number of suspects under any key."""

    def __init__(self, host: Media, embedding: Embedding) -> None:
        self._host, self._embedding, self._medium = host, embedding, medium_of(host)
        tracks = zip(host.tracks, embedding.tracks, strict=True)
        self._tracks = [Extractor(track, own) if own else None for track, own in tracks]

    @cached_property
    def _reader(self) -> Detector:
        return self._medium.detector(self._host, self._embedding)

    def observe(self, suspect: Media, basis: Basis) -> Observation:
        """Each part of the host is sought in each part of the suspect, and the evidence pooled."""
        pieces = self._pieces(parts_of(suspect), basis)
        require(
            pieces,
            f"this file is {medium_of(suspect).noun} and the host is {self._medium.noun}; "
            "use the campaign that marked it",
        )
        return pool(pieces)

    def _pieces(self, suspects: list[Media], basis: Basis) -> list[Observation]:
        pieces = [self._read(part, basis) for part in suspects if self._medium.detects_in(part)]
        for track, own in zip(self._tracks, basis.tracks, strict=True):
            pieces += track._pieces(suspects, own) if track and own else []
        return pieces

    def _read(self, suspect: Media, basis: Basis) -> Observation:
        difference, step = _PARTNER_DEVIATIONS * sqrt(basis.separation), self._host.step
        rounded_away = step / 2 / max(difference, step) if step else 0.0
        return replace(self._reader.detect(suspect, basis), rounded_away=rounded_away)


def extract(suspect: Media, host: Media, basis: Basis) -> Observation:
    """Lines the suspect up with the host, subtracts the host, and takes inner products.

    Args:
        suspect: The leaked picture, recording or video, however it was edited.
        host: The original.
        basis: The signals that the copies were marked with.
    """
    return Extractor(host, basis.embedding).observe(suspect, basis)
