"""Config, trials, results, plots, report."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

import tomli_w
from filelock import FileLock, Timeout

from fpsim import __version__
from fpsim.errors import InputError, require
from fpsim.experiments.config import Config, load_config
from fpsim.experiments.host_files import SIGNAL
from fpsim.experiments.planning import plan
from fpsim.experiments.results.table import (
    RESOLVED,
    RESULTS,
    Row,
    read_results,
    result_row,
    write_results,
)
from fpsim.experiments.results.trial_records import TRIALS, write_trials
from fpsim.experiments.scheduling.checkpoint import Batch, Journal
from fpsim.experiments.scheduling.schedule import Schedule, Tally
from fpsim.experiments.scheduling.workers import Workers, run_batch, workers
from fpsim.experiments.trials.counts import Counts
from fpsim.medium.files import locate
from fpsim.support.files import PathLike, make_folder, protect_inputs, write_text

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Results:
    """The folder that a run wrote, and the rows of its results.csv."""

    folder: Path
    rows: list[Row]

    def __fspath__(self) -> str:
        return str(self.folder)


def run(
    config: PathLike | dict[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Runs the trials that `out` does not hold yet, and writes the results, plots and report.

    With more than one job, call it under `if __name__ == "__main__":`.

    Args:
        config: A TOML file, the name of a bundled experiment, or a dict with a config's keys.
        out: The results folder; `results/NAME` by default.
        jobs: Local processes; all cores by default.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: Called with the trials done, and the most that there can be.
    """
    from fpsim.experiments.plots.figures import check_plot, plot
    from fpsim.experiments.results.report import write_report
    from fpsim.experiments.results.samples import write_samples

    require(jobs is None or jobs >= 1, "jobs must be at least 1")
    loaded = load_config(config)
    points, stop = plan(loaded), loaded.extras.stop
    folder = Path(out) if out else Path("results") / loaded.path.stem
    check_plot(loaded.extras.plot, [result_row(point, Counts(trials=1)) for point in points])
    files = {locate(name, loaded.path.parent) for point in points for name in point.setup.assets}
    for name in (RESULTS, TRIALS, "accuracy.png"):
        protect_inputs(folder / name, [loaded.path, *files])
    make_folder(folder)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait, or choose another --out"
        ) from None
    with lock:
        journal = Journal(folder / "trials.jsonl")
        schedule = Schedule(
            [Tally(p, journal.batches[p.setup.identity], stop) for p in points], stop
        )
        with workers(jobs, scheduler) as pool:
            _run_trials(schedule, journal, pool, progress or (lambda done, most: None))
        visited = schedule.visited()
        rows = [result_row(tally.planned, tally.total) for tally in visited]
        write_results(folder, rows)
        write_trials(folder, rows, [tally.total.records for tally in visited])
        if loaded.path.resolve() != (folder / RESOLVED).resolve():
            write_text(folder / RESOLVED, _resolved(loaded))
        samples = write_samples(
            [tally.planned.setup for tally in visited], folder / "samples", files
        )
        plot([folder], kind="accuracy")
        if loaded.extras.plot.kind != "accuracy":
            plot([folder])
        write_report(folder, loaded.extras.title or loaded.path.stem, samples, loaded.extras)
    return Results(folder, read_results(folder))


def _run_trials(schedule: Schedule, journal: Journal, pool: Workers, progress: Progress) -> None:
    running: dict[Future[list[Counts]], tuple[list[Tally], Batch]] = {}
    window, refreshed = 0, -1.0
    while True:
        if monotonic() > refreshed + 0.2:  # a cluster can grow, and the clock decides nothing else
            window, refreshed = 2 * pool.count(), monotonic()
            progress(*schedule.progress())
        while len(running) < window and (task := schedule.take()):
            setups = [tally.planned.setup for tally in task[0]]
            running[pool.executor.submit(run_batch, setups, *task[1], __version__)] = task
        if not running:
            progress(*schedule.progress())
            return
        for future in wait(running, 1, FIRST_COMPLETED).done:
            tallies, batch = running.pop(future)
            for tally, counts in zip(tallies, future.result(), strict=True):
                journal.append(tally.planned.setup.identity, batch, counts)
                tally.record(batch, counts)


def _resolved(config: Config) -> str:
    """The config with its defaults written out and its paths absolute. It runs as it is."""
    points = [point.model_dump(exclude_none=True, exclude={"scheme"}) for point in config.points]
    document = config.extras.model_dump(exclude_none=True) | config.document
    for key, value in points[0].items():
        if not isinstance(value, dict):
            document.setdefault(key, value)
        elif all(key in point for point in points):
            common = {k: v for k, v in value.items() if all(p[key].get(k) == v for p in points)}
            document[key] = common | document.get(key, {})
    return tomli_w.dumps(_absolute(document, "", config.path.parent))


def _absolute(value: Any, key: str, base: Path) -> Any:
    if isinstance(value, dict):
        return {name: _absolute(item, name, base) for name, item in value.items()}
    if isinstance(value, list):
        return [_absolute(item, key, base) for item in value]
    is_path = key in ("files", "file", "host", "plugins") and isinstance(value, str)
    if is_path and value != SIGNAL and not str(value).startswith("sample:"):
        return str(locate(str(value), base).absolute())
    return value
