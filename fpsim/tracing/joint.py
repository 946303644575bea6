"""A joint decoder: it fits many users at once, so that colluders do not drown each other."""

from math import log, sqrt
from statistics import NormalDist

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import LISTING_RATIO, sequential_boundaries
from fpsim.errors import require
from fpsim.support.threads import serial_algebra
from fpsim.tracing.accusation import Accusation, Settings
from fpsim.tracing.conviction import ScoreTest
from fpsim.tracing.least_squares import Fit
from fpsim.tracing.observation import Observation
from fpsim.tracing.soft import peel
from fpsim.tracing.state import TraceState

MAX_CELLS = 2**24  # users times coordinates, in the matrix that is searched
MOST_COLLUDERS = 200
_COORDINATES_EACH = 4  # that a fitted user needs, or any set of words would fit
_PATIENCE = 4  # users that are added on trial, after the fit has stopped gaining
_KEPT = 1.3  # times the gain that adds a user: fewer innocents then stay than join
_DEPENDENT = 1e-4  # of a word's energy: with less left, it is a blend of those already chosen


def trace_joint(
    code: Code, seen: Observation, settings: Settings, most: int = MOST_COLLUDERS
) -> Accusation:
    """The soft tracer, and then the joint decoder on whatever that leaves.

    `most` limits the work: it is the most users that are fitted at once.
    """
    require(most >= 1, "the joint tracer's `most` must be at least 1")
    case = TraceState(code, seen, settings.false_accusation)
    peel(case, settings.false_accusation / 2)
    if not case.solved:
        case.add(convicted_jointly(case, settings.false_accusation / 2, most))
        case.drop_weightless()
    return case.verdict()


@serial_algebra()
def convicted_jointly(
    case: TraceState, budget: float, most: int = MOST_COLLUDERS
) -> dict[int, float]:
    """Tests each proposed user against what the decoder leaves when it runs without them.

    That residual does not depend on the user's word, so the tail bound holds for all M users, and
    only the proposed need be tested. They are charged the whole setting: a finer figure would tell
    of the innocents whom the decoder tried in their place.
    """
    code, seen = case.code, case.seen
    users = _pool(case)
    pursuit = _Pursuit(code, seen, users, most)
    proposed = pursuit.run()[0]
    case.listed.update(users[proposed].tolist())
    if not code.keyed:  # no bound holds, so the fit itself decides
        fit = Fit(code, seen, users[proposed].tolist(), others=True)
        clear = np.abs(fit.weights) > -NormalDist().inv_cdf(case.level(budget) / 2) * fit.errors
        return dict.fromkeys(users[proposed][clear].tolist(), case.setting)
    guilty = []
    for row in proposed:
        if int(user := users[row]) not in case.bounds:
            own = code.candidates(seen.modulation.correlate(pursuit.run(without=row)[1]))
            test = ScoreTest(own.table, own.code.law(), case.level(budget))
            if test.chances(own.code.scores(test.table, users[[row]]))[0] <= test.level:
                guilty.append(int(user))
    return dict.fromkeys(guilty, case.setting)


def _pool(case: TraceState) -> np.ndarray:
    """Everyone; or in a large code, the convicted and those whose own score is high."""
    room = MAX_CELLS // len(case.seen.values)
    if case.code.size <= room:
        return np.arange(case.code.size)
    candidates = case.code.candidates(case.seen.modulation.correlate(case.fit.residual))
    test = ScoreTest(candidates.table, candidates.code.law(), max(room, 1) / case.code.size)
    if not test.table.any():
        return np.array(sorted(case.bounds), np.int64)
    cuts = sequential_boundaries(test.lower.cut / LISTING_RATIO, test.upper.cut / LISTING_RATIO)
    listed = candidates.code.sieve(test.table, cuts, candidates.users(False))
    return np.union1d(listed, list(case.bounds)).astype(np.int64)


class _Pursuit:
    """Greedy least squares: it adds whoever lowers the residual most, and then prunes.

    Words and values are taken less the mean codeword's direction, which all users share.
    """

    def __init__(self, code: Code, seen: Observation, users: np.ndarray, most: int) -> None:
        mean = seen.modulation.mean(code.law()).astype(np.float32)
        mean /= np.linalg.norm(mean) or 1
        self._rows = seen.modulation.modulate(code.words(users))
        self._rows -= np.outer(self._rows @ mean, mean)
        self._values = seen.values.astype(np.float32) - (seen.values @ mean) * mean
        self._energies = np.einsum("ij,ij->i", self._rows, self._rows).astype(float)
        self._products = (self._rows @ self._values).astype(float)
        self._columns: dict[int, np.ndarray] = {}
        self._most = min(most, len(self._values) // _COORDINATES_EACH)
        self._noise = seen.noise**2 + 1e-10
        self._telling = 2 * log(
            2 * code.size
        )  # squared deviations, which the best innocent reaches

    def _column(self, row: int) -> np.ndarray:
        """Every word's inner product with this one. It is kept for the runs that follow."""
        if row not in self._columns:
            self._columns[row] = (self._rows @ self._rows[row]).astype(float)
        return self._columns[row]

    def run(self, without: int | None = None) -> tuple[list[int], np.ndarray]:
        """The rows chosen, and the residual that they leave."""
        chosen = self._grown(without)
        total, size = float(self._values @ self._values), len(self._values)
        while chosen:
            inverse = np.linalg.inv(np.array([self._column(row)[chosen] for row in chosen]))
            weights = inverse @ self._products[chosen]
            variance = max(
                (total - weights @ self._products[chosen]) / (size - len(chosen)), self._noise
            )
            strengths = weights**2 / np.diag(inverse) / variance
            if strengths.min() > self._telling * _KEPT:
                return chosen, self._values - weights.astype(np.float32) @ self._rows[chosen]
            del chosen[int(strengths.argmin())]
        return [], self._values

    def _grown(self, without: int | None) -> list[int]:
        """Gram-Schmidt on inner products alone. `left` is what the chosen leave of each word."""
        products, left = self._products.copy(), self._energies.copy()
        residual, size = float(self._values @ self._values), len(self._values)
        if without is not None:
            left[without] = 0
        along, chosen, trials = np.empty((self._most, len(left))), list[int](), 0
        while len(chosen) < self._most and trials < _PATIENCE:
            free = left > _DEPENDENT * self._energies
            if not free.any():
                break
            gains = np.where(free, products**2 / np.where(free, left, 1), -1)
            row, done = int(gains.argmax()), along[: len(chosen)]
            variance = max(residual / (size - len(chosen)), self._noise)
            trials = 0 if gains[row] > self._telling * variance else trials + 1
            along[len(chosen)] = newest = (self._column(row) - done[:, row] @ done) / sqrt(
                left[row]
            )
            products -= newest * products[row] / sqrt(left[row])
            left -= newest**2
            residual -= gains[row]
            chosen.append(row)
        return chosen
