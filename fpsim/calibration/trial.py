"""Marks a host, makes a leak of it and reads that, to see how much a mark has to spare.

It uses a public key and, for a keyed code, words of its own. A strength that depended on the real
words would tie each copy to innocents' words, which the bound on false accusation forbids.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import hypot, log10, sqrt

import numpy as np

from fpsim.attacks import collude
from fpsim.attacks.chain import apply_chain
from fpsim.calibration.capacity import borne, needed_score
from fpsim.codes import Code
from fpsim.embedding import Basis, Embedding
from fpsim.embedding.basis import embed_coefficients
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, size_of
from fpsim.medium import Context, Treatment, TrialHost, medium_of
from fpsim.modulation import Modulation
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

KEY = Key.from_seed("rehearsal")
_OWN_COPIES = 3  # colluders whose copies are made; one more copy stands for all the others
_PILOT_SPREAD = 1.65  # deviations above its cut, at which the pilot shows 19 times in 20
_LOST = -40.0  # dB to spare, for a mark of which nothing was seen


@dataclass(frozen=True)
class MarkLevel:
    """The norms of the pilot and of a mean codeword, in the whole host."""

    pilot: float
    code: float

    @property
    def strength(self) -> float:
        return hypot(self.pilot, self.code)

    @property
    def pilot_share(self) -> float:
        return (self.pilot / self.strength) ** 2

    def times(self, factor: float) -> "MarkLevel":
        return MarkLevel(self.pilot * factor, self.code * factor)

    @classmethod
    def of(cls, strength: float, pilot_share: float) -> "MarkLevel":
        return cls(strength * sqrt(pilot_share), strength * sqrt(1 - pilot_share))


@dataclass(frozen=True)
class Margins:
    """By how many dB the pilot, and the codewords, could have been fainter and still found."""

    level: MarkLevel
    pilot: float
    code: float

    @property
    def spare(self) -> float:
        return min(self.pilot, self.code)


class LeakSimulator:
    """`size` is that of the digest's host."""

    def __init__(self, digest: TrialHost, size: int, code: Code, colluders: int) -> None:
        self._digest, self._code, self._colluders = digest, code, min(colluders, code.size)
        self._share = sqrt(size_of(digest.media) / size)
        self._modulation = Modulation.of(code)
        self._extractor: Extractor | None = None
        self._leak = lru_cache(1)(self._blend)

    def leakers(self, treatment: Treatment) -> int:
        return 1 if treatment.alone else self._colluders

    def basis(self, level: MarkLevel) -> Basis:
        strength, digest = level.strength * self._share, self._digest
        distortion = digest.power * strength**2 / size_of(digest.media)
        embedding = Embedding(digest.carrier, strength, level.pilot_share, distortion)
        return Basis(embedding, self._code, KEY)

    def run(self, treatment: Treatment, level: MarkLevel) -> Margins:
        """A long host's evidence is imitated by a louder mark in its digest."""
        louder = level.times(sqrt(self._digest.stands_for))
        basis, marks, blend = self._leak(louder, count := self.leakers(treatment))
        context = Context(KEY.rng(treatment.chain), basis.embedding.distortion, hardest=True)
        leak = apply_chain(blend, treatment.chain, context)
        # What a reader prepares hardly depends on the strength.
        self._extractor = self._extractor or Extractor(self._digest.media, basis.embedding)
        seen = self._extractor.observe(leak, basis)
        if (kept := count * self._weight(seen, marks)) <= 0:
            return Margins(level, _LOST, _LOST)
        pilot = kept * (seen.pilot_score if seen.marked else seen.sensitivity)
        needed = needed_score(self._code, count)
        return Margins(
            level,
            pilot=_decibels(pilot / (PILOT_DEVIATIONS + _PILOT_SPREAD)),
            code=_decibels(borne(self._code, self._modulation, seen.noise / kept, needed) / count),
        )

    def _blend(self, level: MarkLevel, count: int) -> tuple[Basis, list[np.ndarray], Media]:
        """With the mean coefficients of the colluders who have copies, and of the others."""
        basis, host = self.basis(level), self._digest.media
        words = self._modulation.modulate(self._words(count))
        own, others = words[:_OWN_COPIES], words[_OWN_COPIES:]
        marks = [*own, others.mean(axis=0)] if len(others) else list(own)
        weights = [*[1 / count] * len(own), len(others) / count][: len(marks)]
        sent = medium_of(host).as_sent
        copies = [sent(embed_coefficients(host, basis, mark)) for mark in marks]
        blend = collude(copies, "linear", weights=weights) if count > 1 else copies[0]
        return basis, [own.sum(axis=0), *marks[len(own) :]], blend

    def _words(self, count: int) -> np.ndarray:
        if not self._code.keyed:
            return self._code.words(np.arange(count))
        edges = self._code.law().cumsum(axis=1)[:, :-1]
        draws = KEY.uniform("words", count * self._code.n).reshape(count, -1, 1)
        return np.array([(word > edges).sum(axis=1) for word in draws])

    def _weight(self, seen: Observation, marks: list[np.ndarray]) -> float:
        """That of each colluder who has a copy."""
        mean = [self._modulation.mean(self._code.law())] if self._code.keyed else []
        return float(np.linalg.lstsq(np.array([*marks, *mean]).T, seen.values)[0][0])


def _decibels(ratio: float) -> float:
    return max(20 * log10(ratio), _LOST) if ratio > 0 else _LOST
