"""fpsim run and fpsim plot."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fpsim.cli.options import (
    parse_numbers,
)
from fpsim.cli.printing import (
    print_fields,
    print_line,
    print_table,
)
from fpsim.cli.progress import progress_bar
from fpsim.errors import InputError, require


def run(
    config: Annotated[str | None, Argument(help="A TOML file, or a bundled name.")] = None,
    out: Annotated[Path | None, Option(help="The results folder; results/NAME by default.")] = None,
    jobs: Annotated[int | None, Option(help="Local processes; all cores by default.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    list_bundled: Annotated[bool, Option("--list", help="List the bundled experiments.")] = False,
) -> None:
    """Run an experiment, or go on with one that was stopped."""
    from fpsim.experiments import running
    from fpsim.experiments.config import bundled_experiments, load_config
    from fpsim.experiments.results import report, table

    if list_bundled:
        print_fields(
            {name: load_config(path).extras.title for name, path in bundled_experiments().items()}
        )
        return
    if config is None:
        raise InputError(
            "name a config file or a bundled experiment; `fpsim run --list` shows them"
        )
    with progress_bar("Trials") as progress:
        done = running.run(config, out, jobs=jobs, scheduler=scheduler, progress=progress)
    print_table(table.summary(done.rows))
    print_line()
    for code in dict.fromkeys(map(report.describe_code, done.rows)):
        print_line(f"Code: {code}")
    names = {
        "Results": "results.csv",
        "Trials": "trials.csv",
        "Report": "report.html",
        "Plot": "accuracy.png",
    }
    for label, name in names.items():
        print_line(f"{label}: {done.folder / name}")


def plot(
    folders: Annotated[list[Path], Argument(help="Folders that `fpsim run` wrote.")],
    out: Annotated[Path | None, Option(help="A .png, .svg or .pdf file; .csv for a table.")] = None,
    x: Annotated[str | None, Option(help="The column along the x axis.")] = None,
    lines: Annotated[str | None, Option(help="Columns that make the lines.")] = None,
    panels: Annotated[str | None, Option(help="Columns that make the panels.")] = None,
    metric: Annotated[str | None, Option(help="Columns along y, or `largest`.")] = None,
    log: Annotated[str | None, Option(help="Logarithmic axes: x, y or xy.")] = None,
    kind: Annotated[str | None, Option(help="accuracy, scores or roc.")] = None,
    pool: Annotated[str | None, Option(help="Axes to pool over, such as host.")] = None,
    limit: Annotated[bool, Option("--limit", help="Add the single-user limit.")] = False,
    title: Annotated[str | None, Option(help="The figure's title.")] = None,
    xlabel: Annotated[str | None, Option(help="The x axis's label.")] = None,
    ylabel: Annotated[str | None, Option(help="The y axis's label.")] = None,
    label: Annotated[list[str] | None, Option(help="OLD=NEW renames a line; repeatable.")] = None,
    size: Annotated[str | None, Option(help="WIDTH,HEIGHT in inches.")] = None,
) -> None:
    """Plot any columns of one or several runs."""
    from fpsim.experiments.plots import figures

    require(all("=" in pair for pair in label or ()), "--label takes OLD=NEW")
    labels = {old: new for old, _, new in (pair.partition("=") for pair in label or ())}
    written = figures.plot(
        folders, out, x=x, lines=lines, panels=panels, metric=metric, log=log, kind=kind, pool=pool,
        limit=limit or None, title=title, xlabel=xlabel, ylabel=ylabel, labels=labels or None,
        size=parse_numbers(size, "--size", 2),
    )  # fmt: skip
    for path in written:
        print_line(f"{'Table' if path.suffix.lower() == '.csv' else 'Plot'}: {path}")
