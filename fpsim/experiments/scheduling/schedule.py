"""Which trials are still to run.

Every decision reads batches in trial order, so the results do not depend on which worker
finished first.
"""

from collections.abc import Iterator

from fpsim.experiments.config import StopConfig
from fpsim.experiments.host_files import SIGNAL
from fpsim.experiments.planning import Planned
from fpsim.experiments.scheduling.checkpoint import Batch
from fpsim.experiments.trials.counts import Counts, wilson_interval

MEDIA_BATCH, SIGNAL_BATCH = 5, 100


class Tally:
    """One point's progress."""

    def __init__(self, planned: Planned, saved: dict[Batch, Counts], stop: StopConfig) -> None:
        self.planned, self.point, self._stop = planned, planned.setup.point, stop
        self.total = Counts()
        self._size = SIGNAL_BATCH if self.point.host.files == SIGNAL else MEDIA_BATCH
        self._next = 0
        # Of saved batches with one start, the longest that fits comes last and stays.
        fitting = sorted(batch for batch in saved if batch[1] <= self.point.trials)
        self._waiting = {batch[0]: saved[batch] for batch in fitting}
        self._advance()

    @property
    def failed(self) -> bool:
        """Whether the point can no longer reach the rate that bisection asks for."""
        misses = self.total.trials - self.total.exact
        return misses > (1 - (self._stop.bisect or 0)) * self.point.trials + 1e-9

    @property
    def finished(self) -> bool:
        total, stop = self.total, self._stop
        if not total.trials:
            return False
        errors = total.trials - total.exact if stop.metric == "exact" else total.false_accusation
        low, high = wilson_interval(errors, total.trials)
        early = (stop.errors and errors >= stop.errors) or (stop.width and high - low <= stop.width)
        return bool(total.trials >= self.point.trials or early or self.failed)

    def record(self, batch: Batch, counts: Counts) -> None:
        self._waiting[batch[0]] = counts
        self._advance()

    def _advance(self) -> None:
        while not self.finished and self.total.trials in self._waiting:
            self.total += self._waiting.pop(self.total.trials)

    def wanted(self) -> Batch | None:
        """The next batch that is neither done nor handed out."""
        start = max(self._next, self.total.trials)
        while start in self._waiting:
            start += self._waiting[start].trials
        if self.finished or start >= self.point.trials:
            return None
        return start, min((start // self._size + 1) * self._size, self.point.trials)

    def hand_out(self, batch: Batch) -> None:
        self._next = batch[1]


class Schedule:
    """All points or, with `stop.bisect`, a binary search along each line of coalition sizes."""

    def __init__(self, tallies: list[Tally], stop: StopConfig) -> None:
        lines: dict[object, list[Tally]] = {}
        for tally in tallies:
            line = (
                tally.point.changed("attack", coalition=0).model_dump_json()
                if stop.bisect
                else tally
            )
            lines.setdefault(line, []).append(tally)
        self._lines = [
            sorted(line, key=lambda t: t.point.attack.coalition or 0) for line in lines.values()
        ]
        self._open = list(self._lines)
        self._alike: dict[object, list[tuple[Tally, list[Tally]]]] = {}
        for its_line in self._lines:
            for tally in its_line:
                self._alike.setdefault(tally.planned.setup.forgeries, []).append((tally, its_line))

    @staticmethod
    def _visits(line: list[Tally]) -> Iterator[Tally]:
        low, high = 0, len(line)
        while low < high:
            yield (tally := line[middle := (low + high) // 2])
            if not tally.finished:
                return
            low, high = (low, middle) if tally.failed else (middle + 1, high)

    def take(self) -> tuple[list[Tally], Batch] | None:
        """A batch, and every point with the same forgeries that wants it now."""
        for line in list(self._open):
            *_, tally = self._visits(line)
            if tally.finished:
                self._open.remove(line)
            elif batch := tally.wanted():
                lines = self._alike[tally.planned.setup.forgeries]
                due = [t for t, its_line in lines if t is [*self._visits(its_line)][-1]]
                takers = [other for other in due if other.wanted() == batch]
                for taker in takers:
                    taker.hand_out(batch)
                return takers, batch
        return None

    def visited(self) -> list[Tally]:
        return [t for line in self._lines for t in sorted(self._visits(line), key=line.index)]

    def progress(self) -> tuple[int, int]:
        """Trials done or skipped, and the most that there can be."""
        most = [line[0].point.trials * len(line).bit_length() for line in self._lines]
        left = sum(
            line[0].point.trials * len(line).bit_length()
            - sum(t.point.trials if t.finished else t.total.trials for t in self._visits(line))
            for line in self._open
        )
        return sum(most) - left, sum(most)
