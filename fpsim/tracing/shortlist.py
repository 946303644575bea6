"""Step 1 of the soft tracer: the users worth putting to the conviction test."""

from math import log, sqrt

import numpy as np

from fpsim.codes import Code, Concatenated
from fpsim.codes.frameproof import ReedSolomon
from fpsim.codes.keyed import LocatedCode
from fpsim.tracing.conviction import ScoreTest
from fpsim.tracing.sieve import Cuts, scores, sieve

LISTED = 0.7  # of the convicting score
SLACK = 2.25  # deviations by which a partial score may lag
QUICK = 3.5  # deviations that a quick look asks of the first block
GROUPS = 128  # that a locator may propose for one residual
VISIT_ALL = 2**22


def pool_size(code: Code) -> int:
    """How many users one residual can put to the test."""
    if isinstance(code, Concatenated):
        return pool_size(code.outer)
    return min(code.size, GROUPS * code.group) if isinstance(code, LocatedCode) else code.size


class Shortlist:
    """Finds the users who score high against one table, and bounds an innocent's chance to."""

    def __init__(self, code: Code, table: np.ndarray, level: float) -> None:
        while isinstance(code, Concatenated):
            table = code.fold(table)
            code = code.outer
        self.code, self.table = code, table
        self.judged = code.tag if isinstance(code, LocatedCode) else code
        self.test = ScoreTest(table[-self.judged.n :], self.judged.law(), level)

    def look(self, quick: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The listed users and their chances. A quick look finds only strong colluders."""
        if not self.test.spread:
            return np.empty(0, np.int64), np.empty(0)
        # Far enough out to list few innocents, even where the test's own cut is lower.
        floor = sqrt(-2 * log(self.test.level))
        cuts = _cuts(self.judged, floor, max(self.test.upper.cut, floor), quick)
        users = sieve(self.judged, self.test.table, cuts, self._candidates(quick))
        return users, self.test.chances(scores(self.judged, self.test.table, users))

    def _candidates(self, quick: bool) -> np.ndarray | None:
        code = self.code
        if isinstance(code, LocatedCode):
            located = ScoreTest(self.table[: code.locator.n], code.locator.law(), 1).table
            groups = sieve(
                code.locator, located, _cuts(code.locator, 3 / LISTED, 3 / LISTED, False)
            )
            strengths = np.abs(scores(code.locator, located, groups))
            best = np.argsort(-strengths, kind="stable")[:GROUPS]
            return code.members(groups[best[strengths[best] > (5.5 if quick else 0)]])
        if isinstance(code, ReedSolomon) and code.size > VISIT_ALL:
            return _interpolated(code, self.test.table)
        return None


def _cuts(code: Code, below: float, above: float, quick: bool) -> Cuts:
    """Keeps users on course for those scores. A partial score follows a Brownian bridge."""

    def cut(final: float, part: float) -> float:
        lagging = min(final * part - SLACK * sqrt(part * (1 - part)), LISTED * final * part)
        return max(lagging, QUICK * sqrt(part)) if quick else lagging

    return lambda seen: (-cut(below, seen / code.n), cut(above, seen / code.n))


def _interpolated(code: ReedSolomon, table: np.ndarray) -> np.ndarray:
    """The words through the strongest symbols, in a few disjoint sets of positions."""
    k = code.dimension
    strongest = np.argsort(-np.abs(table), axis=1)[:, : max(1, int(2 ** (17 / k)))]
    sets = np.arange(min(code.n // k, 3) * k).reshape(-1, k)
    return np.unique(np.concatenate([code.users_through(s, list(strongest[s])) for s in sets]))
