"""results.csv, where sampling and plotting meet. Columns before `trials` are the axes."""

import csv
import io
from collections.abc import Iterable
from math import isfinite, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fpsim.errors import require
from fpsim.experiments.trials.counts import MEANS, RATES, Counts
from fpsim.support.files import write_text
from fpsim.medium import medium_of
from fpsim.support.text import csv_text, original_cell, read_text

if TYPE_CHECKING:
    from fpsim.experiments.planning import Planned

RESULTS, RESOLVED = "results.csv", "resolved.toml"
_COLUMNS = {
    "host.files": "host", "code.kind": "code", "embedding.kind": "embedding",
    "tracer.kind": "tracer", "tracer.false_accusation": "false_accusation_setting",
    "stage2.kind": "stage2", "stage2.host": "stage2_host",
}  # fmt: skip
_NAMES = ("scheme", "host", "stage2_host", "code_file")  # columns of users' own text

Row = dict[str, Any]


def result_row(planned: "Planned", counts: Counts) -> Row:
    point = planned.setup.point
    row: Row = {"scheme": point.scheme}
    for name in ("host", "code", "stage2", "embedding", "attack", "tracer"):
        table = getattr(point, name)
        for key, value in table.model_dump().items() if table else ():
            column = f"{name}_{key}" if key in (table.model_extra or ()) else key
            text = " ".join(f"{v:g}" for v in value) if isinstance(value, list) else value
            row[_COLUMNS.get(f"{name}.{key}", column)] = text
    row |= {"seed": point.seed, "trials": counts.trials}
    row |= {name: getattr(counts, name) for name in RATES}
    row |= {name: float(f"{getattr(counts, name) / counts.trials:.6g}") for name in MEANS}
    resolved = {
        k: round(v, 6 if k == "rate" else 4) if isinstance(v, float) else v
        for k, v in planned.resolved.items()
    }
    row["quality_db"] = None
    if host := getattr(planned.setup.channel, "host", None):
        quality = medium_of(host)
        row["quality_db"] = resolved.pop(quality.quality_measure)
        if counts.distortion:
            ratio = quality.reference_power(host) * counts.trials / counts.distortion
            row["quality_db"] = round(10 * log10(ratio), 4)
    return row | resolved


def write_results(folder: Path, rows: list[Row]) -> None:
    write_table(folder / RESULTS, rows)


def write_table(path: Path, rows: list[Row]) -> None:
    before = {column: None for row in rows for column in axes([row])}
    columns = list(before | {column: None for row in rows for column in row})
    write_text(path, csv_text([columns, *([row.get(c) for c in columns] for row in rows)]))


def read_results(folder: Path) -> list[Row]:
    path = folder if folder.is_file() else folder / RESULTS
    require(path.is_file(), f"{folder} has no {RESULTS}; give a folder that `fpsim run` wrote")
    lines = list(csv.DictReader(io.StringIO(read_text(path))))
    rows: list[Row] = [
        {str(column): _typed(column, cell) for column, cell in line.items()} for line in lines
    ]
    require(
        rows and all(isinstance(row.get(c), int) for row in rows for c in ("trials", "exact"))
        and all(row["trials"] > 0 for row in rows),
        f"{path} is not a table of results; run the experiment again",
    )  # fmt: skip
    return rows


def _typed(column: str, cell: object) -> object:
    """A name counts as a number only if it would be written the same way, unlike `007`."""
    for kind in (int, float):
        try:
            number = kind(str(cell))
        except ValueError:
            continue
        if column not in _NAMES or (str(number) == cell and isfinite(number)):
            return number
    return original_cell(str(cell)) if cell else None


def axes(rows: list[Row]) -> list[str]:
    return list({c: None for row in rows for c in list(row)[: list(row).index("trials")]})


def varying(rows: list[Row], given: Iterable[str] = ()) -> list[str]:
    """The fewest axes, taken in order, that tell the rows apart beyond the given ones."""
    chosen, known = list[str](), list(given)

    def distinct(columns: list[str]) -> int:
        return len({tuple(row.get(c) for c in columns) for row in rows})

    for column in axes(rows):
        if distinct([*known, *chosen, column]) > distinct([*known, *chosen]):
            chosen.append(column)
    return chosen


def grouped(rows: list[Row], columns: list[str]) -> dict[tuple, list[Row]]:
    groups: dict[tuple, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(column) for column in columns), []).append(row)
    return groups


def summary(rows: list[Row]) -> list[list[object]]:
    """The columns worth reading first, under a heading row."""
    shown = [c for c in varying(rows) if c != "coalition"]
    shown += ["coalition", "trials", "exact", "false_accusation", "recall", "list_size"]
    shown += ["pooled", "exact_low", "exact_high"] if "pooled" in rows[0] else []

    def cell(value: object) -> object:
        return f"{value:.4g}" if isinstance(value, float) else "" if value is None else value

    return [list(shown), *([cell(row.get(column)) for column in shown] for row in rows)]


def largest_coalitions(rows: list[Row], rate: float) -> list[Row]:
    """For each line, the largest coalition exact at that rate with no smaller one failing."""
    lines = grouped(rows, [column for column in axes(rows) if column != "coalition"])
    found = []
    for line in lines.values():
        failing = [r["coalition"] for r in line if r["exact"] < rate * r["trials"] - 1e-9]
        passing = [
            r["coalition"] for r in line if r["coalition"] < min(failing, default=float("inf"))
        ]
        found.append(line[0] | {"coalition": None, "largest": max(passing, default=0)})
    return found


def named_columns(names: str | None) -> list[str]:
    """Reads `host,tracer`."""
    return [name.strip() for name in (names or "").split(",") if name.strip()]
