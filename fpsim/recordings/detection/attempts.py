"""Reads one suspect recording: along a straight line where one holds, else frame by frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import ndimage

from fpsim.embedding import Basis
from fpsim.extraction.correlator import CorrelatorOutput
from fpsim.recordings.audio import Audio
from fpsim.recordings.detection.accumulator import Tally
from fpsim.recordings.detection.equaliser import Equaliser, fit_equaliser, unchanged
from fpsim.recordings.detection.framewise import FrameReader
from fpsim.recordings.detection.mdct import read_cells
from fpsim.recordings.detection.reference import Reference
from fpsim.recordings.excerpts import spread_over
from fpsim.recordings.registration import describe
from fpsim.recordings.registration.coarse import Passage, find_passages
from fpsim.recordings.registration.correlate import STRIDE, Probes
from fpsim.recordings.registration.fine import Follower
from fpsim.recordings.registration.linear import Lines
from fpsim.recordings.registration.warps import Course, Timing
from fpsim.tracing import Observation
from fpsim.tracing.observation import Stretch

_AGREES = 0.9  # of a frame's cells have the host's sign: a slip of one sample leaves 0.8
_BRIEF = 0.25  # seconds: longer than a codec's padding, and too short to hold a colluder
_LOOKS, _LOOK_SECONDS, _FAINT = 40, 0.1, 1e-4  # under that share of the power, no edit hides
_BY_CHANCE = 3  # seconds
_AUDIBLE = 1e-4  # of the host's power
_SAME_PACE = 0.01  # the error of a passage's pitch and tempo
_OFF_THE_LINE = 4  # hops: more than a passage's error
_TRIAL_FRAMES = 128  # on which repeats of a passage are compared: 1.5 s
_PILOT_TELLS = 4.5  # deviations in such a trial, which none of its few repeats reaches by chance
_SKIPPED = 3  # frames: a stretcher skips up to two at a time
_MORE_READ = 1.02  # times the frames of the straight reading
_UNREAD = 1 / 30  # of the mean information, over a second


@dataclass(frozen=True, eq=False)
class _Attempt:
    reading: CorrelatorOutput
    information: np.ndarray  # for each of the host's frames
    read: np.ndarray  # for each, whether it was found in the suspect
    notes: list[str]
    whole: bool  # whether it leaves nothing of the host elsewhere in the suspect
    stretches: list[Stretch]
    repeated: int = 0  # frames that it read twice, since the suspect has them twice

    @property
    def extent(self) -> int:
        return int(self.read.sum()) + self.repeated


class Hearing:
    """One suspect, in mono at the host's rate, under one key."""

    def __init__(self, reference: Reference, suspect: Audio, basis: Basis) -> None:
        self._reference, self._suspect, self._basis = reference, suspect, basis
        self._host, self._carrier = reference.host, reference.carrier
        self._hop = self._carrier.layout.hop
        self._expected = self._host.with_source(self._with_pilot)
        self._lines = Lines(suspect, self._expected)
        self._follower = Follower(suspect, self._host, self._hop)
        self._frames = FrameReader(suspect, self._host, self._carrier, basis)

    def _with_pilot(self, start: int, stop: int) -> np.ndarray:
        """Any copy in mono, but for its codeword."""
        pilot = self._carrier.signal(self._basis.pilot, self._basis.key, start, stop)
        return self._host.read(start, stop) + pilot.mean(axis=0)[:, None]

    def observe(self) -> Observation:
        unmoved = Timing(self._expected)
        if self._looks_unedited():
            attempts = [self._straight(unmoved, equaliser=unchanged(self._carrier.layout))]
        else:
            aligned = self._lines.fit(unmoved, *unmoved.overlap(self._suspect))
            attempts = [self._straight(self._lines.settle(aligned))] if aligned else []
        if attempts and attempts[0].reading.marked and attempts[0].whole:
            return self._observed(attempts[0], found=True)

        probes = Probes(self._suspect, self._reference.features, self._hop)
        passages = [self._likeliest(passage) for passage in find_passages(probes, self._hop)]
        for timing in self._straight_lines(passages):
            attempts.append(self._straight(timing, passages))
            if attempts[-1].reading.marked and attempts[-1].whole:
                break
        found = bool(attempts) or self._more_than_chance(passages)
        if passages and not any(attempt.reading.marked and attempt.whole for attempt in attempts):
            attempts.append(self._followed(passages))
        chosen = _best(attempts or [self._straight(unmoved)])
        return replace(self._observed(chosen, found), unread=self._unread(chosen, passages))

    def _looks_unedited(self) -> bool:
        """Whether it differs from the host, all along, by little more than a mark does."""
        if self._suspect.length != self._host.length:
            return False
        spans = spread_over(self._host, _LOOKS, _LOOK_SECONDS)
        x, y = (
            np.concatenate([a.read(*span) for span in spans]) for a in (self._host, self._suspect)
        )
        mark = min(self._basis.embedding.distortion, _FAINT * self._carrier.layout.level**2)
        return bool(x.any() and np.mean((y - x) ** 2) < 2 * mark)

    def _more_than_chance(self, passages: list[Passage]) -> bool:
        """Among all paces, some second or two of any music sounds like the host."""
        lengths = [passage.span[1] - passage.span[0] for passage in passages]
        longest = max(lengths, default=0) / self._host.rate
        return bool(longest > _BY_CHANCE or sum(lengths) > self._suspect.length / 2)

    def _observed(self, attempt: _Attempt, found: bool) -> Observation:
        seen = attempt.reading.observe(float(attempt.read.mean()), attempt.notes, host_found=found)
        fills = float(attempt.read.sum()) * self._hop / self._suspect.length
        return replace(seen, stretches=tuple(attempt.stretches), fills=fills)

    def _stretch(self, span: Sequence[float], at: float) -> Stretch:
        """From samples of the host, and one of the suspect."""
        (start, stop), rate, length = span, self._host.rate, self._host.length
        return Stretch(
            float(max(start, 0) / rate), float(min(stop, length) / rate), float(max(at, 0) / rate)
        )

    def _straight(
        self,
        timing: Timing,
        passages: list[Passage] | None = None,
        equaliser: Equaliser | None = None,
    ) -> _Attempt:
        span, pulled, hop = timing.overlap(self._suspect), timing.pull(self._suspect), self._hop
        equaliser = equaliser or fit_equaliser(pulled, self._expected, span, self._carrier.layout)
        tallies, agreement = read_cells(
            pulled, self._host, span, equaliser, self._carrier, self._basis
        )
        reading, tally = max(
            ((tally.reading().without_crosstalk(), tally) for tally in tallies),
            key=lambda pair: pair[0].score,
        )
        starts = np.arange(len(agreement)) * hop
        inside = (starts >= span[0]) & (starts + 2 * hop <= span[1])
        read = inside.copy()

        # Where the signs disagree, a longer probe tells noise from a slip.
        size = self._lines.length // hop
        firsts = np.arange(0, len(agreement) - size + 1, 2 * size)
        doubtful = firsts[ndimage.uniform_filter1d(agreement, size)[firsts + size // 2] < _AGREES]
        heard, on_line = self._lines.holds(timing, doubtful * hop)
        for first in doubtful[~on_line].tolist():
            read[first : first + 2 * size] = False
        if passages is None:
            whole = on_line.all() and not self._sounds_outside(timing)
        else:  # the search has found all that is the host, so a probe that hears none is no slip
            whole = (on_line | ~heard).all()
        return _Attempt(
            reading=reading,
            information=tally.information,
            read=inside if whole else read,
            notes=timing.describe() + describe.of_tone(equaliser),
            whole=bool(whole),
            stretches=[self._stretch(span, timing.offset + timing.stretch * span[0])],
        )

    def _sounds_outside(self, timing: Timing) -> bool:
        """Whether the suspect goes on, before or after the place of the host."""
        suspect, brief = self._suspect, round(_BRIEF * self._host.rate)
        start, stop = (round(timing.offset + timing.stretch * i) for i in (0, self._host.length))
        before = suspect.blocks(0, start - brief)
        blocks = chain(before, suspect.blocks(stop + brief, suspect.length))
        return any(np.mean(block**2) > _AUDIBLE * self._carrier.layout.level**2 for block in blocks)

    def _straight_lines(self, passages: list[Passage]) -> Iterator[Timing]:
        """Lines on which all passages lie, if they are only cut or played faster."""
        main = max(passages, key=lambda passage: len(passage.theirs), default=None)
        for anchor in self._anchors(main) if main else ():
            timing = self._lines.grow(*anchor)
            if timing and all(
                np.abs((p.theirs - timing.offset) / timing.stretch - p.ours).max()
                < _OFF_THE_LINE * self._hop
                for p in passages
            ):
                yield timing
                return

    def _anchors(self, passage: Passage) -> Iterator[tuple[float, float, float]]:
        """(a sample of the suspect, the host's there, the stretch)."""
        pace, middle = passage.pace, len(passage.theirs) // 2
        if max(abs(pace.pitch - 1), abs(pace.tempo - 1)) < _SAME_PACE:
            yield passage.theirs[middle], passage.ours[middle], 1.0
        course = self._trial(passage)
        sure = course.matches >= np.median(course.matches)
        stretch, _ = np.polyfit(course.starts[sure], course.theirs[sure], 1)
        best = int(course.matches.argmax())
        if abs(stretch * np.median(course.pitches) - 1) < _SAME_PACE / 10:
            yield course.theirs[best], course.starts[best] + self._hop, stretch

    def _trial(self, passage: Passage) -> Course:
        start = np.median(passage.theirs) - _TRIAL_FRAMES / 2 * self._hop / passage.pace.pitch
        return self._follower.course(passage, start, _TRIAL_FRAMES, passage.pace.pitch)

    def _likeliest(self, passage: Passage) -> Passage:
        """Of the repeats of a passage: the one that has the pilot, or else the best waveform."""
        if not passage.rivals:
            return passage
        matches = {}
        for rival in (passage, *passage.rivals):
            course, tally = self._trial(rival), Tally(self._carrier, self._basis)
            self._frames.read(course, tally)
            if tally.reading().score > _PILOT_TELLS:
                return rival
            matches[rival] = course.matches.mean()
        return max(matches, key=matches.__getitem__)

    def _followed(self, passages: list[Passage]) -> _Attempt:
        tally, pitches = Tally(self._carrier, self._basis), []
        for passage in passages:
            for course in self._follower.courses(passage):
                self._frames.read(course, tally)
                pitches.append(course.pitches)
        return _Attempt(
            reading=tally.reading().without_crosstalk(),
            information=tally.information,
            read=ndimage.maximum_filter1d(tally.information > 0, _SKIPPED),
            notes=describe.of_passages([p.pace for p in passages], pitches) if pitches else [],
            whole=True,
            stretches=[
                self._stretch(p.guide(np.array(p.span)).tolist(), p.span[0]) for p in passages
            ],
            repeated=int((self._times_shown(passages) > 1).sum()),
        )

    def _times_shown(self, passages: list[Passage]) -> np.ndarray:
        """For each of the host's frames."""
        times = np.zeros(self._carrier.layout.frames, int)
        for passage in passages:
            first, last = (max(int(passage.ours[end]), 0) // self._hop for end in (0, -1))
            times[first:last] += 1
        return times

    def _unread(self, attempt: _Attempt, passages: list[Passage]) -> float:
        """The share of what shows the host in which the reading has next to no information."""
        if not (shown := (self._times_shown(passages) > 0) & self._reference.loud).any():
            return 0.0
        around = ndimage.uniform_filter1d(attempt.information, 2 * STRIDE)
        unread = shown & (around < _UNREAD * attempt.information[shown].mean())
        return float(unread.sum() / shown.sum()) if unread.sum() > STRIDE else 0.0


def _best(attempts: list[_Attempt]) -> _Attempt:
    """Of the marked ones that read nearly the most of the host, the one with the least noise."""
    marked = [attempt for attempt in attempts if attempt.reading.marked] or attempts
    most = max(attempt.extent for attempt in marked)
    widest = [attempt for attempt in marked if attempt.extent * _MORE_READ >= most]
    return max(widest, key=lambda attempt: attempt.reading.score)
