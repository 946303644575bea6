"""Calibrates the watermark of one host: chooses its strength, and measures what that gives."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log10

from fpsim.attacks.chain import parse_chain, step_for
from fpsim.calibration.capacity import expected_coalitions
from fpsim.calibration.copy_quality import measure_copy_quality
from fpsim.calibration.own_format_gain import find_gain
from fpsim.calibration.requirements import Requirements, parse_treatment
from fpsim.calibration.search import StrengthRange, find_faintest
from fpsim.calibration.selection import Selection, select_in_reach, select_invisible
from fpsim.calibration.target_distortion import DistortionMeter
from fpsim.calibration.target_quality import embedding_at_quality, new_carrier, why_unmarkable
from fpsim.calibration.trial import PUBLIC_KEY, LeakSimulator, Margins, MarkLevel
from fpsim.codes import Code
from fpsim.embedding import Basis, Carrier, Embedding, Style
from fpsim.embedding.basis import check_room
from fpsim.errors import InputError, require, warn
from fpsim.keys import Key
from fpsim.media import Media, size_of
from fpsim.medium import OwnFormat, Treatment, TrialHost, medium_of
from fpsim.modulation import Modulation

logger = logging.getLogger(__name__)

_STRONG_WITHIN_DB = 8  # a watermark this near to the strongest allowed gets its carrier chosen anew
_FLAT_HOST_GAIN_DB = (
    3  # chosen: the most gain for a mark that is already at the limit of visibility
)
_EXCERPT_STEP = "excerpt"  # the step that keeps as much of a long host as of a short one
_FRAME_STEP = "frame"  # the step that takes a screenshot


@dataclass(frozen=True)
class TreatmentResult:
    """How a calibrated watermark fared under one treatment.

    Attributes:
        part: The medium of the host, or of its track.
        chain: The treatment's steps.
        colluders: How many averaged their copies before it.
        survived: Whether all of them are expected to be named.
        spare_db: How much fainter the watermark could be, or None if the steps cannot be applied.
        same_format: Whether the copies were sent in the host's own lossy format.
        left_out: Why it did not set the strength, `out of reach` or `too visible`, or else None.
    """

    part: str
    chain: str
    colluders: int
    survived: bool
    spare_db: float | None
    same_format: bool
    left_out: str | None


@dataclass(frozen=True)
class CalibratedMark:
    """A host's watermark, and the figures that `init` prints of it.

    Attributes:
        embedding: The carrier and the strength, with those of the host's tracks.
        quality: A copy's quality by name, as `psnr`, and `worst_db` for the strongest codeword.
        visibility: What those figures mean for the eye or the ear, in words.
        capacity: The largest averaging coalitions that are expected to be traced, by their attack.
        treatments: The result of each treatment.
        own_format_gains: How many dB stronger the mark is in copies of the host's own format, in
            the host and then in each track. It is None for a part whose quality was given.
        trial_share: The share of the host's samples on which the treatments were tried.
    """

    embedding: Embedding
    quality: dict[str, float]
    visibility: str
    capacity: dict[str, int]
    treatments: list[TreatmentResult]
    own_format_gains: list[float | None]
    trial_share: float


def calibrate_mark(
    host: Media,
    code: Code,
    key: Key,
    requirements: Requirements,
    colluders: int,
    on_trial: Callable[[], None] = lambda: None,
    own_format: OwnFormat | None = None,
) -> CalibratedMark:
    """Chooses the watermark of a host and of each of its tracks.

    Args:
        host: The original.
        code: The code to carry. Its design size t is the coalition that the trials simulate.
        key: The host's basis key. It serves only to measure the quality of real copies.
        requirements: The mask, and the quality or the treatments to survive.
        colluders: The host is refused unless so many can be traced in a lossless average.
        on_trial: Called after each simulated leak, to show progress.
        own_format: That of the host's file. The treatments are tried on copies in it too.
    """
    main = _PartCalibrator(host, code, requirements, on_trial, own_format).calibrate(key, colluders)
    parts = [main]
    gains = list(main.own_format_gains)
    track_embeddings: list[Embedding | None] = []
    for index, track in enumerate(host.tracks):
        if reason := why_unmarkable(track, getattr(requirements, medium_of(track).quality_measure)):
            warn(f"soundtrack {index + 1} is {reason}, so it goes into the copies unmarked")
            track_embeddings.append(None)
            gains.append(0.0)
            continue
        track_format = own_format and own_format.of_track(index)
        calibrator = _PartCalibrator(track, code, requirements, on_trial, track_format)
        parts.append(calibrator.calibrate(PUBLIC_KEY, colluders=0))
        track_embeddings.append(parts[-1].embedding)
        gains += parts[-1].own_format_gains

    quality: dict[str, float] = {}
    for part in reversed(parts):  # where two parts have one figure, the earlier one's stays
        quality |= part.quality
    return replace(
        main,
        embedding=replace(main.embedding, tracks=tuple(track_embeddings)),
        quality=quality,
        visibility="; its sound is ".join(part.visibility for part in parts[:2]),
        treatments=[result for part in parts for result in part.treatments],
        own_format_gains=gains,
    )


class _PartCalibrator:
    """Calibrates the watermark in one part: a host without its tracks, or one track."""

    def __init__(
        self,
        part: Media,
        code: Code,
        requirements: Requirements,
        on_trial: Callable[[], None],
        own_format: OwnFormat | None,
    ) -> None:
        self._own_format = own_format
        self._medium = medium_of(part)
        self._host = part.with_tracks([])
        self._size = size_of(part)
        self._code = code
        self._on_trial = on_trial
        self._asked_db: float | None = getattr(requirements, self._medium.quality_measure)
        given = map(parse_treatment, requirements.survive)
        self._asked_treatments = [treatment for treatment in given if _applies(treatment, part)]
        self._treatments = self._asked_treatments or self._medium.default_treatments(part)
        self._always_tried = self._asked_treatments
        if requirements.in_segments:
            self._treatments = [one for one in self._treatments if not _keeps_one_frame(one)]
            self._always_tried = self._treatments
        self._use_carrier(new_carrier(self._host, requirements.style, self._asked_db))

    def calibrate(self, key: Key, colluders: int) -> CalibratedMark:
        """`key` and `colluders` are as in `calibrate_mark`."""
        if not self._code.keyed and colluders:
            check_room(Embedding.unit(self._carrier), self._code, Modulation.of(self._code))
        gain_db = None
        if self._asked_db is not None:
            embedding, results = self._at_asked_quality()
        else:
            embedding, selection = self._search()
            if self._adapt_carrier(self._quality_db(embedding)):
                embedding, selection = self._search()
            results = [
                self._summarise(each, selection.margins.get(each), selection.left_out.get(each))
                for each in self._treatments
            ]
            gain_db, results_in_own_format = self._fit_own_format(selection)
            results += results_in_own_format

        level = MarkLevel.of(embedding.strength, embedding.pilot_share)
        quality = self._measure_quality(embedding, level, key)
        measure = self._medium.quality_measure
        logger.info("chose a mark of %s %.2f dB", measure.upper(), quality[measure])
        return CalibratedMark(
            embedding=embedding,
            quality=quality,
            visibility=self._medium.describe_visibility(self._trial_host.media, quality),
            capacity=self._check_capacity(level, colluders),
            treatments=results,
            own_format_gains=[gain_db],
            trial_share=size_of(self._trial_host.media) / self._size,
        )

    def _use_carrier(self, carrier: Carrier) -> None:
        self._carrier = carrier
        self._trial_host = self._medium.trial_host(self._host, carrier)
        self._simulator = self._simulator_on(self._trial_host)

    def _simulator_on(self, trial_host: TrialHost) -> LeakSimulator:
        code = self._code
        return LeakSimulator(trial_host, self._size, code, code.colluders, self._own_format)

    @property
    def _tried_whole(self) -> bool:
        """Whether trials use the whole host, and no excerpts."""
        return self._trial_host.media is self._host

    def _quality_db(self, embedding: Embedding) -> float:
        return 10 * log10(self._medium.reference_power(self._host) / embedding.distortion)

    def _adapt_carrier(self, quality_db: float) -> bool:
        """A strong watermark may hide better under another mask. Returns whether it was changed."""
        if quality_db > self._medium.strength_policy.usual_db + _STRONG_WITHIN_DB:
            return False
        carrier = new_carrier(self._host, self._carrier.style, quality_db)
        if carrier.layout == self._carrier.layout:
            return False
        self._use_carrier(carrier)
        return True

    def _search(self) -> tuple[Embedding, Selection]:
        """The faintest watermark that survives, or the strongest if nothing could be tried."""
        allowed = StrengthRange(self._host, self._trial_host)
        select = select_in_reach if self._asked_treatments else select_invisible
        selection = select(allowed, self._treatments, self._find_faintest)
        level = selection.level
        if not selection.margins:
            level = level.times(allowed.strongest / level.strength)
        distortion = DistortionMeter(self._trial_host, self._size).distortion(level.strength)
        embedding = Embedding(self._carrier, level.strength, level.pilot_share, distortion)
        return embedding, replace(selection, level=level)

    def _find_faintest(
        self, allowed: StrengthRange, treatments: list[Treatment]
    ) -> tuple[MarkLevel, dict[Treatment, Margins]]:
        return find_faintest(allowed, self._simulator, treatments, self._run_trial)

    def _fit_own_format(self, selection: Selection) -> tuple[float, list[TreatmentResult]]:
        """The gain in dB of copies in the host's own format, and how those fare."""
        own_format = self._own_format
        if not (own_format and own_format.loses_more_than_usual(self._trial_host.media)):
            return 0.0, []
        level = selection.level
        strongest = StrengthRange(self._host, self._trial_host).strongest
        highest_db = 20 * log10(strongest / level.strength)
        if selection.is_limited:
            highest_db = min(highest_db, _FLAT_HOST_GAIN_DB)
        passed = {key: value for key, value in selection.margins.items() if value.least_db >= 0}
        gain_db, margins = find_gain(
            passed, highest_db, lambda treatment, gain: self._run_trial(treatment, level, gain)
        )
        results = [self._summarise(treatment, margins[treatment]) for treatment in margins]
        return gain_db, [replace(result, same_format=True) for result in results]

    def _at_asked_quality(self) -> tuple[Embedding, list[TreatmentResult]]:
        """The watermark of the given quality. As a rule it tries only what was asked for."""
        embedding = embedding_at_quality(
            self._host, self._carrier, self._trial_host, self._asked_db
        )
        level = MarkLevel.of(embedding.strength, embedding.pilot_share)
        trials = [(each, self._run_trial(each, level)) for each in self._always_tried]
        return embedding, [self._summarise(treatment, margins) for treatment, margins in trials]

    def _run_trial(
        self, treatment: Treatment, level: MarkLevel, gain_db: float | None = None
    ) -> Margins | None:
        """Simulates one leak. Returns None for a default treatment that the host cannot take."""
        try:
            margins = self._simulator_for(treatment).run(treatment, level, gain_db)
        except InputError as error:
            if not self._asked_treatments:  # such as JPEG for a very long strip
                logger.debug("could not try %s: %s", treatment.chain, error)
                return None
            if self._tried_whole:
                raise
            # The chain may cut off more than the excerpts hold.
            whole = TrialHost(self._host, self._carrier)
            margins = self._simulator_on(whole).run(treatment, level, gain_db)
        finally:
            self._on_trial()
        logger.debug(
            "simulated %s at strength %.4g: margin %.1f dB for the pilot, %.1f dB for the code",
            treatment.chain,
            level.strength,
            margins.pilot,
            margins.code,
        )
        return margins

    def _simulator_for(self, treatment: Treatment) -> LeakSimulator:
        """A treatment that keeps a few seconds of a long host needs one unbroken excerpt."""
        seconds = dict(parse_chain(treatment.chain)).get(_EXCERPT_STEP)
        if seconds:
            excerpt = self._medium.trial_host(self._host, self._carrier, seconds)
            if excerpt.media is not self._host:
                return self._simulator_on(excerpt)
        return self._simulator

    def _summarise(
        self, treatment: Treatment, margins: Margins | None, left_out: str | None = None
    ) -> TreatmentResult:
        return TreatmentResult(
            part=self._medium.name,
            chain=treatment.chain,
            colluders=self._simulator.leakers(treatment),
            survived=bool(margins and margins.least_db >= 0),
            spare_db=round(margins.least_db, 1) if margins else None,
            same_format=False,
            left_out=left_out,
        )

    def _measure_quality(
        self, embedding: Embedding, level: MarkLevel, key: Key
    ) -> dict[str, float]:
        """A copy's figures. For a long host all but the PSNR or SNR are those of its excerpts."""
        if self._tried_whole:
            return measure_copy_quality(self._host, Basis(embedding, self._code, key), self._code)
        basis = self._simulator.basis(level)
        figures = measure_copy_quality(self._trial_host.media, basis, self._code)
        measure = self._medium.quality_measure
        whole_db = self._quality_db(embedding)
        worst_db = whole_db + figures["worst_db"] - figures[measure]
        return figures | {measure: whole_db, "worst_db": worst_db}

    def _check_capacity(self, level: MarkLevel, colluders: int) -> dict[str, int]:
        """The coalitions that are expected to be traced. It refuses fewer than `colluders`."""
        basis = self._simulator.basis(level.times(self._trial_host.energy_ratio**0.5))
        capacity = expected_coalitions(self._trial_host.media, basis, self._code, self._size)
        require(
            capacity["lossless"] >= colluders or self._lenient_capacity() >= colluders,
            f"this host can bear about {capacity['lossless']} colluders at this quality, "
            f"not {self._code.colluders}; ask for fewer, lower the quality, or use a larger host",
        )
        return capacity

    def _lenient_capacity(self) -> int:
        """The lossless capacity of the whole host under the `shaped` mask, or without a mask.

        fpsim 1.0 accepted a host by this estimate, and a command that worked then must still work.
        """
        plain = self._carrier.style == "plain"
        if plain and self._tried_whole:
            return 0  # it would repeat the estimate that has just fallen short
        style: Style = "plain" if plain else "shaped"
        carrier = new_carrier(self._host, style)
        whole = TrialHost(self._host, carrier)
        embedding = embedding_at_quality(self._host, carrier, whole, self._asked_db)
        basis = Basis(embedding, self._code, PUBLIC_KEY)
        return expected_coalitions(self._host, basis, self._code, self._size)["lossless"]


def _keeps_one_frame(treatment: Treatment) -> bool:
    return _FRAME_STEP in dict(parse_chain(treatment.chain))


def _applies(treatment: Treatment, part: Media) -> bool:
    """Whether this part must survive it. A chain that edits only a film's sound is the track's."""
    edited_media = set()
    for name, _ in parse_chain(treatment.chain):
        step = step_for(name, part.medium)
        if step is None:
            return False
        edited_media.add(step.medium)
    track_media = {track.medium for track in part.tracks}
    return not edited_media <= track_media
