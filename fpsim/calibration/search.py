"""Finds the faintest mark that survives some treatments with a margin."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log10, sqrt

from fpsim.calibration.target_distortion import strength_for_distortion
from fpsim.calibration.target_quality import checked_power, usual_share
from fpsim.calibration.trial import LeakSimulator, Margins, MarkLevel
from fpsim.media import Media, size_of
from fpsim.medium import Treatment, TrialHost, medium_of

_OVERSHOOT = 0.5  # dB beyond the margin that a step aims at, since one trial is that chancy
_CLOSE = 1.0  # dB: a mark that passed is not tried again for less gain than this
_LARGEST_STEP = 10.0  # dB
_MOST_TRIES = 6  # of one treatment
_FIRST_SHARE, _MOST_SHARE = 0.15, 0.5  # the pilot's
_USUAL_SLOTS = 2**17  # of the host for which a medium gives its first guess
_NEAR_THE_LIMIT = 6.0  # dB: rounding and clipping move a distortion by less
_LEAST_STEPS = 0.2  # of the host's rounding: a fainter deviation hardly passes it


@dataclass(frozen=True)
class StrengthRange:
    """The range of marks that may be chosen for a host."""

    host: Media
    digest: TrialHost

    @cached_property
    def _power(self) -> float:
        return checked_power(self.host, medium_of(self.host).strength_policy.usual_db)

    def _at(self, decibels: float) -> float:
        """The strength that has this quality before it is rounded."""
        return sqrt(self._power * size_of(self.host)) * _factor(-decibels)

    @cached_property
    def loudest(self) -> float:
        """It has the usual quality, as its file holds it."""
        usual = medium_of(self.host).strength_policy.usual_db
        return strength_for_distortion(
            self.digest, self._power / 10 ** (usual / 10), size_of(self.host)
        )[0]

    def first(self, colluders: int) -> MarkLevel:
        guess = medium_of(self.host).strength_policy.first_guess_db
        guess += 10 * log10(self.digest.carrier.slots * self.digest.stands_for / _USUAL_SLOTS)
        return self.held(MarkLevel.of(self._at(guess) * colluders, _FIRST_SHARE))

    def held(self, level: MarkLevel) -> MarkLevel:
        """The nearest level within the range, whose pilot is no fainter."""
        layout = medium_of(self.host)
        least, most = (sqrt(s / (1 - s)) for s in (usual_share(self.host), _MOST_SHARE))
        level = MarkLevel(max(level.pilot, least * level.code), max(level.code, level.pilot / most))
        rounding = _LEAST_STEPS * self.host.step * sqrt(size_of(self.host))
        strength = max(level.strength, self._at(layout.strength_policy.faintest_db), rounding)
        if strength > self._at(layout.strength_policy.usual_db + _NEAR_THE_LIMIT):
            strength = min(strength, self.loudest)
        return level.times(strength / level.strength)

    def is_loudest(self, level: MarkLevel) -> bool:
        return self.held(level.times(2)).strength < level.strength * _factor(0.01)


Attempt = Callable[
    [Treatment, MarkLevel], Margins | None
]  # None if it cannot be tried on this host


def find_faintest(
    limits: StrengthRange, rehearsal: LeakSimulator, treatments: list[Treatment], attempt: Attempt
) -> tuple[MarkLevel, dict[Treatment, Margins]]:
    """Tries one treatment at a time, at the level that those before it ask for.

    Every outcome that is returned was seen at the level that is returned, or a fainter one.
    """
    level = limits.first(max(map(rehearsal.leakers, treatments)))
    margin = medium_of(limits.host).strength_policy.margin_db
    seen: dict[Treatment, Margins] = {}
    left_out: set[Treatment] = set()

    def settled(treatment: Treatment) -> bool:
        if (outcome := seen.get(treatment)) is None:
            return treatment in left_out
        passed = outcome.spare >= margin or limits.is_loudest(outcome.level)
        return passed and outcome.level.strength <= level.strength * _factor(_CLOSE)

    tries = Counter[Treatment]()
    while open_ones := [t for t in treatments if tries[t] < _MOST_TRIES and not settled(t)]:
        tries[treatment := open_ones[0]] += 1
        if (outcome := attempt(treatment, level)) is None:
            left_out.add(treatment)
            continue
        seen[treatment] = outcome
        level = limits.held(_highest([_wanted(outcome, margin) for outcome in seen.values()]))
    return limits.held(_highest([level, *(o.level for o in seen.values())])), seen


def _wanted(outcome: Margins, margin: float) -> MarkLevel:
    """Scores grow about as the strength does."""

    def change(spare: float) -> float:
        step = min(margin + _OVERSHOOT - spare, _LARGEST_STEP)
        return 1.0 if -_CLOSE < step <= _OVERSHOOT else _factor(step)

    level = outcome.level
    return MarkLevel(level.pilot * change(outcome.pilot), level.code * change(outcome.code))


def _highest(levels: list[MarkLevel]) -> MarkLevel:
    return MarkLevel(max(level.pilot for level in levels), max(level.code for level in levels))


def _factor(decibels: float) -> float:
    return 10 ** (decibels / 20)
