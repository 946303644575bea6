"""Keeps the workers supplied with batches, and records each batch that comes back."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from math import inf
from time import monotonic

from fpsim import __version__
from fpsim.experiments.scheduling.journal import Journal
from fpsim.experiments.scheduling.run_log import RunLog
from fpsim.experiments.scheduling.schedule import BatchAssignment, Schedule
from fpsim.experiments.scheduling.workers import BatchResult, WorkerPool, run_batch

ProgressCallback = Callable[[int, int], None]  # gets the trials done, and the most there can be

_BATCHES_PER_WORKER = 2  # one that is running and one that waits, so that no worker is idle
_REFRESH_SECONDS = 0.2  # the least time between updates of the progress and the count of workers
_MAX_WAIT_SECONDS = 1  # after this, workers are counted again even if no batch has finished


def run_schedule(
    schedule: Schedule,
    pool: WorkerPool,
    journal: Journal,
    log: RunLog,
    report_progress: ProgressCallback,
) -> None:
    """Runs batches until the schedule needs no more. The clock has no effect on the results."""
    pending: dict[Future[BatchResult], BatchAssignment] = {}
    max_pending = 0
    last_refresh = -inf
    while True:
        if monotonic() > last_refresh + _REFRESH_SECONDS:
            max_pending = _BATCHES_PER_WORKER * pool.count_workers()  # a cluster can grow
            last_refresh = monotonic()
            report_progress(*schedule.progress())
        while len(pending) < max_pending:
            assignment = schedule.assign_next()
            if assignment is None:
                break
            pending[_submit(pool, assignment)] = assignment
        if not pending:
            break
        done, _ = wait(pending, _MAX_WAIT_SECONDS, FIRST_COMPLETED)
        for future in done:
            _record(pending.pop(future), future.result(), journal, log)
    report_progress(*schedule.progress())


def _submit(pool: WorkerPool, assignment: BatchAssignment) -> Future[BatchResult]:
    setups = [progress.planned.setup for progress in assignment.points]
    return pool.executor.submit(run_batch, setups, assignment.batch, __version__)


def _record(
    assignment: BatchAssignment, result: BatchResult, journal: Journal, log: RunLog
) -> None:
    batch = assignment.batch
    for progress, counts in zip(assignment.points, result.counts, strict=True):
        journal.append(progress.planned.setup.identity, batch, counts)
        was_finished = progress.finished  # a point that stopped early may have had more under way
        progress.add(batch, counts, result.seconds)
        log.batch_finished(progress, batch, result.seconds)
        if progress.finished and not was_finished:
            log.point_finished(progress)
