"""Fits a mark to one new host: its strength, and what that gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log10

from fpsim.attacks.chain import parse_chain, step_for
from fpsim.calibration.capacity import expected_coalitions
from fpsim.calibration.copy_quality import measure_copy_quality
from fpsim.calibration.requirements import Requirements, parse_treatment
from fpsim.calibration.search import StrengthRange, find_faintest
from fpsim.calibration.target_distortion import DistortionMeter
from fpsim.calibration.target_quality import at_quality, can_carry, new_carrier
from fpsim.calibration.trial import KEY, LeakSimulator, Margins, MarkLevel
from fpsim.codes import Code
from fpsim.embedding import Basis, Carrier, Embedding
from fpsim.embedding.basis import check_room
from fpsim.errors import InputError, require
from fpsim.keys import Key
from fpsim.media import Media, size_of
from fpsim.medium import Treatment, TrialHost, medium_of
from fpsim.modulation import Modulation

_LOUD = 8  # dB: a mark that is no fainter than this, against the loudest
_EXCERPT = "excerpt"  # the step that keeps as much of a long host as of a short one


@dataclass(frozen=True)
class TreatmentResult:
    part: str
    chain: str
    colluders: int
    survived: bool
    spare_db: float | None


@dataclass(frozen=True)
class CalibratedMark:
    embedding: Embedding
    quality: dict[str, float]
    visibility: str
    bears: dict[str, int]
    treatments: list[TreatmentResult]


def calibrate_mark(
    host: Media,
    code: Code,
    key: Key,
    options: Requirements,
    colluders: int,
    tick: Callable[[], None],
) -> CalibratedMark:
    """`colluders` must be borne without loss. `tick` is called after each trial."""
    own = _Fitter(host, code, options, tick).fitted(key, colluders)
    tracks = [
        _Fitter(track, code, options, tick).fitted(KEY, 0) if can_carry(track) else None
        for track in host.tracks
    ]
    marked = [own, *filter(None, tracks)]
    return replace(
        own,
        embedding=replace(own.embedding, tracks=tuple(t.embedding if t else None for t in tracks)),
        quality={name: value for part in reversed(marked) for name, value in part.quality.items()},
        visibility="; its sound is ".join(part.visibility for part in marked[:2]),
        treatments=[survival for part in marked for survival in part.treatments],
    )


class _Fitter:
    """For a host's own samples, without its tracks."""

    def __init__(
        self, host: Media, code: Code, options: Requirements, tick: Callable[[], None]
    ) -> None:
        self._medium, self._code, self._tick = medium_of(host), code, tick
        self._chosen = [t for t in map(parse_treatment, options.survive) if _is_for(t, host)]
        self._asked: float | None = getattr(options, self._medium.quality_measure)
        self._host, self._size = host.with_tracks([]), size_of(host)
        self._treatments = self._chosen or self._medium.default_treatments(host)
        self._use(new_carrier(self._host, options.style, self._asked))

    def _use(self, carrier: Carrier) -> None:
        self._carrier, self._digest = carrier, self._medium.trial_host(self._host, carrier)
        self._rehearsal = self._rehearsal_on(self._digest)

    def _rehearsal_on(self, digest: TrialHost) -> LeakSimulator:
        return LeakSimulator(digest, self._size, self._code, self._code.colluders)

    def fitted(self, key: Key, colluders: int) -> CalibratedMark:
        if not self._code.keyed and colluders:
            check_room(Embedding(self._carrier, 1, 1, 1), self._code, Modulation.of(self._code))
        embedding, outcomes = self._searched() if self._asked is None else self._as_asked()
        if self._asked is None and self._reshaped(self._decibels(embedding)):
            embedding, outcomes = self._searched()
        level = MarkLevel.of(embedding.strength, embedding.pilot_share)
        quality = self._quality(embedding, level, key)
        return CalibratedMark(
            embedding=embedding,
            quality=quality,
            visibility=self._medium.describe_visibility(self._digest.media, quality),
            bears=self._bears(level, colluders),
            treatments=[self._survival(*pair) for pair in outcomes.items()],
        )

    def _decibels(self, embedding: Embedding) -> float:
        return 10 * log10(self._medium.reference_power(self._host) / embedding.distortion)

    def _reshaped(self, decibels: float) -> bool:
        """A mark that turned out loud may hide better in another shape."""
        if decibels > self._medium.strength_policy.usual_db + _LOUD:
            return False
        carrier = new_carrier(self._host, self._carrier.style, decibels)
        if differs := carrier.layout != self._carrier.layout:
            self._use(carrier)
        return differs

    def _searched(self) -> tuple[Embedding, dict[Treatment, Margins | None]]:
        limits = StrengthRange(self._host, self._digest)
        level, seen = find_faintest(limits, self._rehearsal, self._treatments, self._attempt)
        if not seen:
            level = level.times(limits.loudest / level.strength)
        distortion = DistortionMeter(self._digest, self._size).distortion(level.strength)
        embedding = Embedding(self._carrier, level.strength, level.pilot_share, distortion)
        return embedding, {treatment: seen.get(treatment) for treatment in self._treatments}

    def _as_asked(self) -> tuple[Embedding, dict[Treatment, Margins | None]]:
        embedding = at_quality(self._host, self._carrier, self._digest, self._asked)
        level = MarkLevel.of(embedding.strength, embedding.pilot_share)
        return embedding, {treatment: self._attempt(treatment, level) for treatment in self._chosen}

    def _attempt(self, treatment: Treatment, level: MarkLevel) -> Margins | None:
        try:
            if seconds := dict(parse_chain(treatment.chain)).get(_EXCERPT):
                digest = self._medium.trial_host(self._host, self._carrier, seconds)
                if digest.media is not self._host:
                    return self._rehearsal_on(digest).run(treatment, level)
            return self._rehearsal.run(treatment, level)
        except InputError:
            if not self._chosen:  # a default that this host cannot take, such as JPEG for a strip
                return None
            if self._digest.media is self._host:
                raise
            whole = TrialHost(
                self._host, self._carrier
            )  # the chain may cut more than the digest has
            return self._rehearsal_on(whole).run(treatment, level)
        finally:
            self._tick()

    def _survival(self, treatment: Treatment, outcome: Margins | None) -> TreatmentResult:
        return TreatmentResult(
            part=self._medium.name,
            chain=treatment.chain,
            colluders=self._rehearsal.leakers(treatment),
            survived=bool(outcome and outcome.spare >= 0),
            spare_db=round(outcome.spare, 1) if outcome else None,
        )

    def _quality(self, embedding: Embedding, level: MarkLevel, key: Key) -> dict[str, float]:
        if self._digest.media is self._host:
            return measure_copy_quality(self._host, Basis(embedding, self._code, key), self._code)
        figures = measure_copy_quality(self._digest.media, self._rehearsal.basis(level), self._code)
        own, whole = self._medium, self._decibels(embedding)
        worst = whole + figures["worst_db"] - figures[own.quality_measure]
        return figures | {own.quality_measure: whole, "worst_db": worst}

    def _bears(self, level: MarkLevel, colluders: int) -> dict[str, int]:
        basis = self._rehearsal.basis(level.times(self._digest.stands_for**0.5))
        bears = expected_coalitions(self._digest.media, basis, self._code, self._size)
        require(
            bears["lossless"] >= colluders or self._bore_in_format_1() >= colluders,
            f"this host can bear about {bears['lossless']} colluders at this quality, "
            f"not {self._code.colluders}; ask for fewer, lower the quality, or use a larger host",
        )
        return bears

    def _bore_in_format_1(self) -> int:
        """A command that made a campaign of format 1 must still make one."""
        if self._carrier.style == "plain" and self._digest.media is self._host:
            return 0
        carrier = new_carrier(self._host, "plain" if self._carrier.style == "plain" else "shaped")
        embedding = at_quality(self._host, carrier, TrialHost(self._host, carrier), self._asked)
        basis = Basis(embedding, self._code, KEY)
        return expected_coalitions(self._host, basis, self._code, self._size)["lossless"]


def _is_for(treatment: Treatment, host: Media) -> bool:
    """A chain that edits only a host's sound is its track's to survive."""
    steps = [step_for(name, host.medium) for name, _ in parse_chain(treatment.chain)]
    edited = {step.medium for step in steps if step}
    return all(steps) and not edited <= {track.medium for track in host.tracks}
