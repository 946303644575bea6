"""Temporal registration: finds when in the host each of a suspect's frames lies.

It follows cuts and changes of frame rate. Time is sampled at the host's usual frame period, and a
*time index* counts those periods from a video's start. A suspect's frame at the index k shows the
host at k + offset. Viterbi's algorithm chooses an offset for each frame by comparing thumbnails,
with a penalty for each change of offset.
"""

import logging
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fpsim.support.mapped_arrays import copy_rows, in_batches
from fpsim.support.viterbi import best_path
from fpsim.videos.frame_statistics import thumbnail, thumbnails_of
from fpsim.videos.registration.thumbnails import (
    THUMBNAILS_PER_BATCH,
    matching_costs,
    region_weights,
    thumbnail_detail,
)
from fpsim.videos.video import Video

logger = logging.getLogger(__name__)

# These are tuned, on the logarithmic scale of `matching_costs`.
_UNMATCHED_COST = np.log(0.3)  # of a frame that is not the host's
_JITTER_PENALTY = 0.3  # for a frame that is one period off, as after a change of rate
_CUT_PENALTY = 8.0  # for a change of offset
_LATE_START_PENALTY = 0.5  # for a first offset other than 0
_TOLERATED_RISE = 1.0  # in the worst frame's cost, up to which an offset is kept without a search
_AMBIGUOUS_COST = 0.25  # for each frame: an offset that costs no more than this extra looks as good

_MOST_PERIODS_PER_FRAME = 4  # on average, so that a variable rate with long pauses stays small


@dataclass(frozen=True)
class OffsetRun:
    """Consecutive frames of a suspect that have one offset from the host.

    Attributes:
        frames: Their positions within their batch.
        offset: The host's time index minus the suspect's.
        alternatives: The offsets that look about as good, the likeliest first.
    """

    frames: range
    offset: int
    alternatives: tuple[int, ...] = ()


class TemporalAligner:
    """Places a suspect's frames in the host's time, one batch after another.

    Frames are compared only in `region`, a region of the grid.

    Attributes:
        period: The seconds from one time index to the next.
        offset: The offset at which the last batch ended, or None before the first. The caller sets
            it, having refined the result at full detail.
    """

    def __init__(self, host: Video, region: np.ndarray) -> None:
        self.period = _frame_period(host)
        self.offset: int | None = None
        self._thumbnails = thumbnails_of(host)
        self._weights = region_weights(region)
        self._frame_at_index = _frames_on_screen(host, self.period)
        self._last_worst_cost: float | None = None  # of a frame in the last run that was searched

    def time_indices(self, seconds: np.ndarray) -> np.ndarray:
        return np.rint(seconds / self.period).astype(int)

    def host_frames_at(self, time_indices: np.ndarray) -> np.ndarray:
        """The numbers of the frames that the host shows at its own time indices."""
        return self._frame_at_index.take(time_indices, mode="clip")

    def find_runs(self, greys: list[np.ndarray], time_indices: np.ndarray) -> list[OffsetRun]:
        """Divides a batch of greys on the grid into runs. A frame in no run is not the host's."""
        thumbnails = np.array([thumbnail(grey) for grey in greys])
        detail = thumbnail_detail(thumbnails, self._weights)
        if self.offset is not None and self._still_fits(self.offset, detail, time_indices):
            return [OffsetRun(range(len(greys)), self.offset)]

        # Every offset is tried at which the batch overlaps the host.
        offsets = range(-int(time_indices[-1]), len(self._frame_at_index) - int(time_indices[0]))
        costs = self._costs(detail, time_indices, offsets)
        runs = []
        start = 0
        for column, group in groupby(self._cheapest_path(costs, offsets)):
            frames = range(start, start + len(list(group)))
            start = frames.stop
            run_costs = costs[frames.start : frames.stop]
            from_seconds = time_indices[frames[0]] * self.period
            if column is None:
                logger.debug("%d frames from %.2f s match no host frame", len(frames), from_seconds)
                continue
            alternatives = _alternative_offsets(run_costs, column, offsets)
            runs.append(OffsetRun(frames, offsets[column], alternatives))
            self._last_worst_cost = float(run_costs[:, column].max())
            logger.debug(
                "%d frames from %.2f s match at offset %+.2f s: mean cost %.1f (unmatched: %.1f)",
                len(frames),
                from_seconds,
                offsets[column] * self.period,
                run_costs[:, column].mean(),
                _UNMATCHED_COST,
            )
        return runs

    def _still_fits(self, offset: int, detail: np.ndarray, time_indices: np.ndarray) -> bool:
        """Whether every frame of a batch fits that offset about as well as the last run did."""
        if self._last_worst_cost is None:
            return False
        costs = self._costs(detail, time_indices, range(offset, offset + 1))
        return bool(costs.max() < min(self._last_worst_cost + _TOLERATED_RISE, _UNMATCHED_COST))

    def _costs(self, detail: np.ndarray, time_indices: np.ndarray, offsets: range) -> np.ndarray:
        """Frames x offsets. For a penalty, a frame may match the host one period early or late."""
        first_index = time_indices[0]
        host_indices = np.arange(
            first_index + offsets.start - 1, time_indices[-1] + offsets.stop + 1
        )
        by_host_index = self._costs_by_host_index(detail, host_indices)
        costs = np.empty((len(time_indices), len(offsets)), np.float32)
        for frame, (row, time_index) in enumerate(zip(by_host_index, time_indices, strict=True)):
            start = time_index - first_index
            by_offset = row[start : start + len(offsets) + 2]  # with one more offset at each end
            one_period_off = np.minimum(by_offset[:-2], by_offset[2:]) + _JITTER_PENALTY
            costs[frame] = np.minimum(by_offset[1:-1], one_period_off)
        return costs

    def _costs_by_host_index(self, detail: np.ndarray, host_indices: np.ndarray) -> np.ndarray:
        """Frames x the host's time indices. Outside the host the cost is 0, as if unrelated."""
        costs = np.zeros((len(detail), len(host_indices)), np.float32)
        inside = np.flatnonzero((host_indices >= 0) & (host_indices < len(self._frame_at_index)))
        for columns in in_batches(inside, THUMBNAILS_PER_BATCH):
            thumbnails = copy_rows(self._thumbnails, self._frame_at_index[host_indices[columns]])
            costs[:, columns] = matching_costs(detail, thumbnail_detail(thumbnails, self._weights))
        return costs

    def _cheapest_path(self, costs: np.ndarray, offsets: range) -> list[int | None]:
        """Viterbi's choice of a column of `costs` for each frame, or None for an unmatched one."""
        if self.offset is None:
            expected_offset = 0
            penalty = _LATE_START_PENALTY
        else:
            expected_offset = self.offset
            penalty = _CUT_PENALTY
        unmatched = np.full(len(costs), _UNMATCHED_COST, np.float32)
        state_costs = np.column_stack([costs, unmatched])
        is_unexpected = np.arange(state_costs.shape[1]) != expected_offset - offsets.start
        state_costs[0] += penalty * is_unexpected
        scores = np.negative(state_costs, out=state_costs)  # in place, to spare a large copy
        path = best_path(scores, _CUT_PENALTY)
        return [state if state < len(offsets) else None for state in path]


def _frame_period(host: Video) -> float:
    """The mean duration of the host's frames if its rate is steady, and otherwise their median."""
    durations = np.diff(host.times)
    median = float(np.median(durations))
    is_steady = np.ptp(durations) < median / 2
    period = 1 / host.per_second if is_steady else median
    return max(period, host.seconds / host.length / _MOST_PERIODS_PER_FRAME)


def _frames_on_screen(host: Video, period: float) -> np.ndarray:
    """For each time index, the number of the frame that is shown in the middle of that period."""
    count = max(round(host.seconds / period), 1)
    middles = (np.arange(count) + 0.5) * period
    return np.minimum(np.searchsorted(host.times, middles) - 1, host.length - 1)


def _alternative_offsets(run_costs: np.ndarray, chosen: int, offsets: range) -> tuple[int, ...]:
    """The offsets that cost little more than the `chosen` column does, the cheapest first."""
    totals = run_costs.sum(axis=0)
    columns = np.flatnonzero(totals < totals[chosen] + _AMBIGUOUS_COST * len(run_costs))
    cheapest_first = columns[np.argsort(totals[columns], kind="stable")]
    return tuple((cheapest_first + offsets.start).tolist())
