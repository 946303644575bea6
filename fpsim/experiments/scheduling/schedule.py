"""Decides which batch of trials runs next, and for which points."""

from collections import defaultdict
from dataclasses import dataclass

from fpsim.experiments.config import StopConfig
from fpsim.experiments.scheduling.journal import TrialBatch
from fpsim.experiments.scheduling.point_progress import PointProgress


@dataclass(frozen=True)
class BatchAssignment:
    """The work for one call of a worker: a batch, for points that have the same forgeries."""

    points: list[PointProgress]
    batch: TrialBatch


class _CoalitionBisection:
    """A binary search for the largest coalition that is traced at the rate `stop.bisect`.

    Its points differ only in the size of their coalition. Over one point, it just runs that point.
    """

    def __init__(self, points: list[PointProgress]) -> None:
        self.points = sorted(points, key=lambda progress: progress.point.coalition_size)

    def visited(self) -> list[PointProgress]:
        """The points that the search has come to, in that order. All but the last are finished."""
        visited = []
        low = 0
        high = len(self.points)
        while low < high:
            middle = (low + high) // 2
            progress = self.points[middle]
            visited.append(progress)
            if not progress.finished:
                break
            if progress.missed_target:
                high = middle
            else:
                low = middle + 1
        return visited

    def current(self) -> PointProgress:
        """The point that the search is at. If it is finished, so is the search."""
        return self.visited()[-1]

    def max_trials(self) -> int:
        max_steps = len(self.points).bit_length()
        return self.points[0].point.trials * max_steps

    def max_remaining_trials(self) -> int:
        remaining = self.max_trials()
        for progress in self.visited():
            remaining -= progress.point.trials if progress.finished else progress.total.trials
        return remaining


class Schedule:
    """Runs every point or, with `stop.bisect`, only those that the binary searches come to."""

    def __init__(self, points: list[PointProgress], stop: StopConfig) -> None:
        groups = _group_by_all_but_coalition(points) if stop.bisect else [[each] for each in points]
        self._searches = [_CoalitionBisection(group) for group in groups]
        self._open_searches = list(self._searches)
        self._search_of: dict[PointProgress, _CoalitionBisection] = {}
        self._points_by_forgery: dict[object, list[PointProgress]] = defaultdict(list)
        for search in self._searches:
            for progress in search.points:
                self._search_of[progress] = search
                self._points_by_forgery[progress.planned.setup.forgery_identity].append(progress)

    def assign_next(self) -> BatchAssignment | None:
        """The next work to hand out, or None if there is none until a worker has answered."""
        for search in list(self._open_searches):
            progress = search.current()
            if progress.finished:
                self._open_searches.remove(search)
                continue
            batch = progress.next_batch()
            if batch is not None:
                return self._assign(batch, progress.planned.setup.forgery_identity)
        return None

    def _assign(self, batch: TrialBatch, forgery_identity: object) -> BatchAssignment:
        """Assigns a batch for every point that has those forgeries and needs the batch now."""
        points = []
        for progress in self._points_by_forgery[forgery_identity]:
            is_current = progress is self._search_of[progress].current()
            if is_current and progress.next_batch() == batch:
                progress.mark_assigned(batch)
                points.append(progress)
        return BatchAssignment(points, batch)

    def visited_points(self) -> list[PointProgress]:
        """The points that get a row of results, in the order of the rows."""
        points = []
        for search in self._searches:
            points += sorted(search.visited(), key=search.points.index)
        return points

    def progress(self) -> tuple[int, int]:
        """The number of trials that are done or were left out, and the most that there can be."""
        max_trials = sum(search.max_trials() for search in self._searches)
        remaining = sum(search.max_remaining_trials() for search in self._open_searches)
        return max_trials - remaining, max_trials


def _group_by_all_but_coalition(points: list[PointProgress]) -> list[list[PointProgress]]:
    groups = defaultdict(list)
    for progress in points:
        other_values = progress.point.with_attack(coalition=0).model_dump_json()
        groups[other_values].append(progress)
    return list(groups.values())
