"""Simulates a leak, and measures how many dB fainter the watermark could have been.

It uses a public key and, for a keyed code, words of its own. A strength that depended on the real
words would tie each copy to innocents' words, which the bound on false accusation forbids.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import hypot, log10, sqrt

import numpy as np

from fpsim.attacks import collude
from fpsim.attacks.chain import apply_chain
from fpsim.calibration.capacity import needed_score, traceable_colluders
from fpsim.codes import Code
from fpsim.embedding import Basis, Embedding
from fpsim.embedding.basis import embed_coefficients
from fpsim.extraction import Extractor
from fpsim.keys import Key
from fpsim.media import Media, size_of
from fpsim.medium import Context, OwnFormat, Treatment, TrialHost, medium_of
from fpsim.modulation import Modulation
from fpsim.tracing import Observation
from fpsim.tracing.observation import PILOT_DEVIATIONS

PUBLIC_KEY = Key.from_seed("rehearsal")  # another seed would change every chosen strength a little
_REAL_COPIES = 3  # colluders whose copies are made; one more copy stands for all the others
_PILOT_CLEARANCE = 1.65  # deviations above its threshold, at which the pilot shows 19 times in 20
_LOST_DB = -40.0  # the margin of a watermark of which nothing was detected


@dataclass(frozen=True)
class MarkLevel:
    """The norms of the pilot and of an average codeword's signal, in the whole host."""

    pilot: float
    code: float

    @classmethod
    def of(cls, strength: float, pilot_share: float) -> "MarkLevel":
        """From the total norm, and the pilot's share of the energy."""
        return cls(pilot=strength * sqrt(pilot_share), code=strength * sqrt(1 - pilot_share))

    @property
    def strength(self) -> float:
        return hypot(self.pilot, self.code)

    @property
    def pilot_share(self) -> float:
        return (self.pilot / self.strength) ** 2

    def times(self, factor: float) -> "MarkLevel":
        return MarkLevel(self.pilot * factor, self.code * factor)


@dataclass(frozen=True)
class Margins:
    """The result of one trial. A negative margin means that the watermark was too faint.

    Attributes:
        level: The watermark that was tried.
        pilot: How many dB fainter the pilot could have been, and still been detected.
        code: How many dB fainter the codewords could have been, and still convicted everyone.
    """

    level: MarkLevel
    pilot: float
    code: float

    @property
    def least_db(self) -> float:
        """The smaller of the two margins, in dB."""
        return min(self.pilot, self.code)


@dataclass(frozen=True, eq=False)
class _Blend:
    """An average of some colluders' copies.

    Attributes:
        media: The forgery.
        basis: The signals that the detector is given.
        regressors: The summed coefficients of the colluders who have real copies, and then the
            mean coefficients of the others if there are any.
    """

    media: Media
    basis: Basis
    regressors: list[np.ndarray]


class LeakSimulator:
    """Marks a trial host, averages the copies, applies a treatment and detects the result.

    `size` is the number of samples in one channel of the whole host, for which the trial host
    stands. Levels and margins are those of the whole host. `own_format` is that of its file.
    """

    def __init__(
        self,
        trial_host: TrialHost,
        size: int,
        code: Code,
        colluders: int,
        own_format: OwnFormat | None = None,
    ) -> None:
        self._own_format = own_format
        self._trial_host = trial_host
        self._code = code
        self._colluders = min(colluders, code.size)
        self._norm_share = sqrt(size_of(trial_host.media) / size)
        self._modulation = Modulation.of(code)
        self._extractor: Extractor | None = None
        self._blend = lru_cache(1)(self._make_blend)  # several treatments share one level

    def leakers(self, treatment: Treatment) -> int:
        """How many recipients must be named after this treatment."""
        return 1 if treatment.alone else self._colluders

    def basis(self, level: MarkLevel) -> Basis:
        """The signals that give the trial host the power that `level` gives the whole host."""
        trial_host = self._trial_host
        strength = level.strength * self._norm_share
        distortion = trial_host.power * strength**2 / size_of(trial_host.media)
        embedding = Embedding(trial_host.carrier, strength, level.pilot_share, distortion)
        return Basis(embedding, self._code, PUBLIC_KEY)

    def run(self, treatment: Treatment, level: MarkLevel, gain_db: float | None = None) -> Margins:
        """Simulates one leak. A stronger watermark in the excerpts imitates a long host.

        With `gain_db`, the copies have the host's own format, and a mark so much stronger.
        """
        leakers = self.leakers(treatment)
        trial_level = level.times(sqrt(self._trial_host.energy_ratio))
        blend = self._blend(trial_level, leakers, gain_db)
        observation = self._detect(blend, treatment.chain)
        surviving = leakers * self._colluder_weight(observation, blend.regressors)
        if surviving <= 0:
            return Margins(level, _LOST_DB, _LOST_DB)

        pilot_score = observation.pilot_score if observation.marked else observation.sensitivity
        pilot_ratio = surviving * pilot_score / (PILOT_DEVIATIONS + _PILOT_CLEARANCE)
        noise = observation.noise / surviving
        needed = needed_score(self._code, leakers)
        traceable = traceable_colluders(self._code, self._modulation, noise, needed)
        return Margins(level, pilot=_margin_db(pilot_ratio), code=_margin_db(traceable / leakers))

    def _detect(self, blend: _Blend, chain: str) -> Observation:
        """What the detector sees of the blend after that chain of steps."""
        embedding = blend.basis.embedding
        context = Context(PUBLIC_KEY.rng(chain), embedding.distortion, hardest=True)
        leak = apply_chain(blend.media, chain, context)
        if self._extractor is None:  # what a detector prepares hardly depends on the strength
            self._extractor = Extractor(self._trial_host.media, embedding)
        return self._extractor.observe(leak, blend.basis)

    def _make_blend(self, level: MarkLevel, leakers: int, gain_db: float | None) -> _Blend:
        basis = self.basis(level)
        coefficients = self._modulation.modulate(self._codewords(leakers))
        real = coefficients[:_REAL_COPIES]
        others = coefficients[_REAL_COPIES:]
        marks = list(real)
        weights = [1 / leakers] * len(real)
        regressors = [real.sum(axis=0)]
        if len(others):
            mean_of_others = others.mean(axis=0)
            marks.append(mean_of_others)
            weights.append(len(others) / leakers)
            regressors.append(mean_of_others)

        host = self._trial_host.media
        as_sent = medium_of(host).as_sent
        marking_basis = basis
        if gain_db is not None and self._own_format:
            as_sent = self._own_format.round_trip
            marking_basis = self.basis(level.times(10 ** (gain_db / 20)))
        copies = [as_sent(embed_coefficients(host, marking_basis, mark)) for mark in marks]
        if leakers == 1:
            return _Blend(copies[0], basis, regressors)
        average = collude(copies, "linear", weights=weights)
        # Spooling keeps the copies' decoders, 100 MB at 1080p, from running beside an encoder.
        return _Blend(medium_of(host).spooled(average), basis, regressors)

    def _codewords(self, count: int) -> np.ndarray:
        """Count x n symbols. For a keyed code they are drawn from its law, and are no user's."""
        if not self._code.keyed:
            return self._code.words(np.arange(count))
        cumulative_law = self._code.law().cumsum(axis=1)[:, :-1]
        draws = PUBLIC_KEY.uniform("words", count * self._code.n).reshape(count, -1, 1)
        return np.array([(word > cumulative_law).sum(axis=1) for word in draws])

    def _colluder_weight(self, observation: Observation, regressors: list[np.ndarray]) -> float:
        """The least-squares weight in the leak of each colluder who has a real copy."""
        columns = list(regressors)
        if self._code.keyed:
            columns.append(self._modulation.mean(self._code.law()))
        weights = np.linalg.lstsq(np.array(columns).T, observation.values)[0]
        return float(weights[0])


def _margin_db(amplitude_ratio: float) -> float:
    if amplitude_ratio > 0:
        return max(20 * log10(amplitude_ratio), _LOST_DB)
    return _LOST_DB
