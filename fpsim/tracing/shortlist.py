"""Step 1 of the soft tracer: the users worth putting to the conviction test."""

from math import log, sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.codes.scores.tables import CAREFUL_SLACK, USUAL_SLACK, sequential_boundaries
from fpsim.tracing.conviction import ScoreTest


class Shortlist:
    """Finds the users who score high against one table, and bounds an innocent's chance to."""

    def __init__(self, code: Code, table: np.ndarray, level: float) -> None:
        self.candidates = code.candidates(table)
        self.test = ScoreTest(self.candidates.table, self.candidates.code.law(), level)

    def look(self, quick: bool = False, careful: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The listed users and their scores.

        A quick look finds only strong colluders, and a careful one loses fewer weak ones.
        """
        judged, table = self.candidates.code, self.test.table
        if not table.any():
            return np.empty(0, np.int64), np.empty(0)
        # Far enough out to list few innocents, even where the test's own cut is lower.
        floor = sqrt(-2 * log(self.test.level))
        slack = CAREFUL_SLACK if careful else USUAL_SLACK
        cuts = sequential_boundaries(floor, max(self.test.upper.cut, floor), quick, slack)
        users = judged.sieve(table, cuts, self.candidates.users(quick))
        return users, judged.scores(table, users)

    def test_at(self, level: float) -> ScoreTest:
        """Another test of the same scores."""
        return ScoreTest(self.test.table, self.test.law, level)
