"""report.html: a run's plot, table, config, versions and samples in one file."""

import platform
from importlib.metadata import version
from pathlib import Path

from fpsim import __version__
from fpsim.experiments.config import Extras
from fpsim.experiments.results.pooling import pooled
from fpsim.experiments.results.table import RESOLVED, largest_coalitions, named_columns, read_results, summary, varying, write_table
from fpsim.experiments.results.samples import Sample
from fpsim.support.files import write_text
from fpsim.reports.pages import data_uri, preview, render
from fpsim.support.text import read_text

_MOST_SAMPLES = 4


def write_report(folder: Path, title: str, samples: list[Sample], extras: Extras) -> None:
    rows = read_results(folder)
    tables = [("Results", summary(rows))]
    if columns := named_columns(extras.plot.pool):
        write_table(folder / "pooled.csv", together := pooled(rows, columns))
        tables.insert(
            0, (f"Pooled over {', '.join(columns)}, with 95% intervals", summary(together))
        )
    if bisect := extras.stop.bisect:
        lines = largest_coalitions(rows, bisect)
        columns = [*varying(lines), "largest"]
        table = [list[object](columns), *([line[c] for c in columns] for line in lines)]
        tables.insert(0, (f"Largest coalition traced exactly in {bisect:.0%} of trials", table))
    libraries = ("numpy", "scipy", "numba", "pillow", "soundfile", "matplotlib")
    page = render(
        "experiment.html",
        title=title,
        plot=data_uri("image/svg+xml", (folder / "accuracy.svg").read_bytes()),
        tables=tables,
        codes=list(dict.fromkeys(map(describe_code, rows))),
        samples=[
            (sample.heading, [preview(*item) for item in sample.files.items()])
            for sample in samples[:_MOST_SAMPLES]
        ],
        config=read_text(folder / RESOLVED),
        versions={"fpsim": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in libraries},
    )
    write_text(folder / "report.html", page)


def describe_code(row: dict) -> str:
    sizes = f"n = {row['n']:,}, M = {row['users']:,}, q = {row['q']:,}"
    text = f"{row['resolved_code']} ({sizes}): {row['guarantee']}"
    return f"{text}. Chosen because {row['code_reason']}" if row["code_reason"] else text
