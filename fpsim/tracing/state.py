"""What a trace has established so far, and the verdict that follows from it."""

from math import sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import UNEXPLAINED, Accusation, Scoring
from fpsim.tracing.conviction import ScoreTest
from fpsim.tracing.least_squares import Fit
from fpsim.tracing.observation import Observation
from fpsim.tracing.shortlist import Shortlist

MAX_FIT_CELLS = 10**8
_HAS_WEIGHT = 4  # standard errors
_SURELY = 3  # deviations above the cut, at which a score is expected to pass it


class TraceState:
    """`bounds` holds each convicted user's `error_bound`, and `fit` their weights.

    A `budget` is a chance of naming any innocent. The budgets of a trace add up to its setting.
    """

    def __init__(self, code: Code, seen: Observation, setting: float) -> None:
        self.code, self.seen, self.setting = code, seen, setting
        self.bounds: dict[int, float] = {}
        self.listed: set[int] = set()
        self.fit = Fit(code, seen, [], others=True)
        self.scoring: Scoring | None = None
        self._smallest_weight = 1.0

    def level(self, budget: float) -> float:
        """What one test may spend on each user."""
        return budget / self.code.size

    def convict(self, test: ScoreTest, users: np.ndarray, scores: np.ndarray) -> bool:
        """Adds those of the listed users who fail the test, and says whether there were any."""
        fresh = ~np.isin(users, list(self.bounds))
        self.listed.update(users[fresh].tolist())
        chances = dict(
            zip(users[fresh].tolist(), test.chances(scores[fresh]).tolist(), strict=True)
        )
        guilty = {u: self.setting * p / test.level for u, p in chances.items() if p <= test.level}
        self.add(guilty)
        return bool(guilty)

    def add(self, bounds: dict[int, float]) -> None:
        if (len(self.bounds) + len(bounds)) * len(self.seen.values) > MAX_FIT_CELLS:
            raise WorkLimitError
        if bounds:
            self.bounds |= bounds
            self.fit = Fit(self.code, self.seen, sorted(self.bounds), others=True)

    def drop_weightless(self) -> None:
        """A user who only resembles the guilty has no weight once all are fitted together."""
        self._keep(np.abs(self.fit.weights) > _HAS_WEIGHT * self.fit.errors)

    def _keep(self, which: np.ndarray) -> None:
        kept = np.array(self.fit.users)[which]
        if len(kept) < len(self.bounds):
            self.bounds = {user: self.bounds[user] for user in kept.tolist()}
            self.fit = Fit(self.code, self.seen, sorted(self.bounds), others=True)

    def record_first(self, shortlist: Shortlist, budget: float) -> None:
        test = shortlist.test_at(self.level(budget))
        self.scoring = Scoring(shortlist.candidates.code, test.table, lambda: test.upper.cut)

    def record_last(self, shortlist: Shortlist) -> None:
        """Notes the weight that would surely have been convicted against this table."""
        energy = self.seen.modulation.variance(self.code.law()) * shortlist.candidates.signal_share
        noise = max(float(self.fit.residual.std()), self.seen.noise)
        cut = shortlist.test.upper.cut
        self._smallest_weight = min(1.0, (cut + _SURELY) * noise / sqrt(max(energy, 1e-12)))

    @property
    def solved(self) -> bool:
        return bool(self.bounds) and self.fit.explains_all()

    def _drop_unexplained_negatives(self) -> None:
        """A stored code is centred on its own mean word. So until a large coalition is fitted,
        everyone outside it seems to have a negative weight."""
        if not self.code.keyed and not self.fit.explains_all():
            self._keep(self.fit.weights > 0)

    def verdict(self) -> Accusation:
        self._drop_unexplained_negatives()
        bounds = [self.bounds[user] if self.code.keyed else None for user in self.fit.users]
        return verdict(self.fit, bounds, len(self.listed), self._smallest_weight, self.scoring)


def verdict(
    fit: Fit, bounds: list[float | None], list_size: int, smallest: float, scoring: Scoring | None
) -> Accusation:
    """Names the fitted users, and says whether anything detectable remains beside them.

    It reads the residual alone. A verdict that looked at anyone else's score would let whoever
    sees verdicts steer a forgery towards an innocent.
    """
    if not fit.users:
        if not fit.seen.marked:
            return Accusation(
                "no-fingerprint", (), list_size, fit.seen.why_unmarked, scoring=scoring
            )
        reason = "the file is marked, but no user stands out enough to convict"
        return Accusation("inconclusive", (), list_size, reason, scoring=scoring)
    accused = fit.accused(everyone=fit.explains_all(), bounds=bounds)
    if not fit.explains_all():
        return Accusation("partial", accused, list_size, UNEXPLAINED, scoring=scoring)
    return Accusation("traced", accused, list_size, smallest_weight=smallest, scoring=scoring)
