"""Finds where in the host each of a suspect's frames lies, through cuts and changes of rate.

The host's time is counted in beats, one for each of its usual frames. A suspect's frame at beat b
shows the host's beat b + offset, and a run is some frames with one offset.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fpsim.tracing.viterbi import best_path
from fpsim.videos.frame_statistics import thumbnail, thumbnails_of
from fpsim.videos.registration.thumbnails import cost, details, distances, weights_of
from fpsim.videos.video import Video

# Costs are logarithms of distances between thumbnails.
_ELSEWHERE = np.log(0.3)  # the cost of a frame that is not the host's
_SLIP = 0.3  # for a frame that is one beat off, as after a change of rate
_JUMP, _FIRST_JUMP = 8.0, 0.5  # to another offset: later, and away from 0 at the start
_STILL_ON = 1.0  # a rise in the worst cost that needs no search
_AS_GOOD = 0.25  # for each frame of a run, a rival's cost may be higher by this
_MOST_BEATS = 4  # for each frame, so that a variable rate with long pauses stays small
_AT_A_TIME = 8192  # thumbnails


@dataclass(frozen=True)
class Run:
    """`frames` count within a batch. `rivals` are offsets that look as good, likeliest first."""

    frames: range
    offset: int
    rivals: tuple[int, ...] = ()


class Timeline:
    """It takes the suspect's frames in batches. `offset` is where the last one ended."""

    def __init__(self, host: Video, trusted: np.ndarray) -> None:
        times, self._thumbnails = host.times, thumbnails_of(host)
        usual = float(np.median(np.diff(times)))
        steady = np.ptp(np.diff(times)) < usual / 2
        self._beat = max(
            1 / host.per_second if steady else usual, host.seconds / host.length / _MOST_BEATS
        )
        middles = (np.arange(max(round(host.seconds / self._beat), 1)) + 0.5) * self._beat
        self._frame_at = np.minimum(np.searchsorted(times, middles) - 1, host.length - 1)
        self._weights = weights_of(trusted)
        self.offset: int | None = None
        self._usual_cost: float | None = None

    def beats(self, seconds: np.ndarray) -> np.ndarray:
        return np.rint(seconds / self._beat).astype(int)

    def frames(self, beats: np.ndarray) -> np.ndarray:
        """The host's, at its own beats."""
        return self._frame_at.take(beats, mode="clip")

    def runs(self, greys: list[np.ndarray], beats: np.ndarray) -> list[Run]:
        """For frames on the grid, at the suspect's beats. Those in no run are not the host's."""
        theirs = details(np.array([thumbnail(grey) for grey in greys]), self._weights)
        if self.offset is not None and self._usual_cost is not None:
            costs = self._costs(theirs, beats, self.offset, self.offset + 1)[:, 0]
            if costs.max() < min(self._usual_cost + _STILL_ON, _ELSEWHERE):
                return [Run(range(len(greys)), self.offset)]
        lowest = -int(beats[-1])
        costs = self._costs(theirs, beats, lowest, len(self._frame_at) - int(beats[0]))
        going_on = (self.offset or 0) - lowest
        path = _cheapest_path(costs, going_on, _FIRST_JUMP if self.offset is None else _JUMP)
        runs, first = [], 0
        for state, frames in groupby(path):
            own = range(first, first := first + len(list(frames)))
            if state is not None:
                totals = costs[own.start : own.stop].sum(axis=0)
                rivals = np.flatnonzero(totals < totals[state] + _AS_GOOD * len(own))
                ranked = rivals[np.argsort(totals[rivals], kind="stable")] + lowest
                runs.append(Run(own, state + lowest, tuple(ranked.tolist())))
                self._usual_cost = float(costs[own.start : own.stop, state].max())
        return runs

    def _costs(self, theirs: np.ndarray, beats: np.ndarray, low: int, high: int) -> np.ndarray:
        """Frames x the offsets from `low` up to `high`."""
        wanted = np.arange(beats[0] + low - 1, beats[-1] + high + 1)
        inside = np.flatnonzero((wanted >= 0) & (wanted < len(self._frame_at)))
        by_beat = np.zeros((len(theirs), len(wanted)), np.float32)  # the cost of a distance of 1
        for part in np.array_split(inside, len(inside) // _AT_A_TIME + 1) if len(inside) else ():
            ours = details(self._thumbnails[self._frame_at[wanted[part]]], self._weights)
            by_beat[:, part] = cost(distances(theirs, ours))
        rows = [
            row[beat - beats[0] :][: high - low + 2]
            for row, beat in zip(by_beat, beats, strict=True)
        ]
        return np.array([np.minimum(r[1:-1], np.minimum(r[:-2], r[2:]) + _SLIP) for r in rows])


def _cheapest_path(costs: np.ndarray, start: int, leaving: float) -> list[int | None]:
    """Viterbi's choice of an offset for each frame, or None for elsewhere."""
    totals = np.column_stack([costs, np.full(len(costs), _ELSEWHERE, np.float32)])
    totals[0] += leaving * (np.arange(totals.shape[1]) != start)
    return [state if state < costs.shape[1] else None for state in best_path(-totals, _JUMP)]
