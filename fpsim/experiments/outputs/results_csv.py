"""results.csv, which has a row for each point. Plots and the report are made from this file."""

import csv
import io
from math import isfinite, log10
from pathlib import Path

from fpsim.errors import require
from fpsim.experiments.config import GridPoint
from fpsim.experiments.outputs.filenames import RESULTS_CSV
from fpsim.experiments.outputs.rows import Row, axis_columns, values_in
from fpsim.experiments.planning import PlannedPoint
from fpsim.experiments.trials.channels import MediaChannel
from fpsim.experiments.trials.counts import COUNT_COLUMNS, MEAN_COLUMNS, TrialCounts
from fpsim.medium import medium_of
from fpsim.support.files import write_text
from fpsim.support.text import csv_text, original_cell, read_text

_AXIS_TABLES = ("host", "code", "stage2", "embedding", "attack", "tracer")  # in column order
# The config's keys whose own names would be ambiguous as columns.
_RENAMED_KEYS = {
    "host.files": "host",
    "code.kind": "code",
    "embedding.kind": "embedding",
    "tracer.kind": "tracer",
    "tracer.false_accusation": "false_accusation_setting",
    "stage2.kind": "stage2",
    "stage2.host": "stage2_host",
}
_NAME_COLUMNS = ("scheme", "host", "stage2_host", "code_file")  # these hold users' own text
_DECIMALS = 4
_RATE_DECIMALS = 6  # a code's rate is a small number


def result_row(planned: PlannedPoint, counts: TrialCounts) -> Row:
    """The point's axes, then the outcomes of its trials, then its code and its quality."""
    row = _axis_values(planned.setup.point)
    row["trials"] = counts.trials
    for column in COUNT_COLUMNS:
        row[column] = getattr(counts, column)
    for column in MEAN_COLUMNS:
        mean = getattr(counts, column) / counts.trials
        row[column] = float(f"{mean:.6g}")

    resolved = {column: _rounded(column, value) for column, value in planned.resolved.items()}
    row["quality_db"] = None
    channel = planned.setup.channel
    if isinstance(channel, MediaChannel):
        medium = medium_of(channel.host)
        # The planned PSNR or SNR stands in only if the trials made no copy.
        row["quality_db"] = resolved.pop(medium.quality_measure)
        if counts.distortion:
            power_ratio = medium.reference_power(channel.host) * counts.trials / counts.distortion
            row["quality_db"] = round(10 * log10(power_ratio), _DECIMALS)
    return row | resolved


def _axis_values(point: GridPoint) -> Row:
    row: Row = {"scheme": point.scheme}
    for table_name in _AXIS_TABLES:
        table = getattr(point, table_name)
        if table is None:
            continue
        parameters = table.model_extra or {}
        for key, value in table.model_dump().items():
            column = _column_name(table_name, key, is_parameter=key in parameters)
            row[column] = _axis_cell(value)
    row["seed"] = point.seed
    return row


def _column_name(table_name: str, key: str, is_parameter: bool) -> str:
    """A parameter of a code or a tracer gets its table's name in front, as in `code_length`."""
    if is_parameter:
        return f"{table_name}_{key}"
    return _RENAMED_KEYS.get(f"{table_name}.{key}", key)


def _axis_cell(value: object) -> object:
    if isinstance(value, list):
        return " ".join(f"{number:g}" for number in value)
    return value


def _rounded(column: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    return round(value, _RATE_DECIMALS if column == "rate" else _DECIMALS)


def write_table(path: Path, rows: list[Row]) -> None:
    """Writes rows as CSV, with the axes of all of them first."""
    all_columns = axis_columns(rows)
    for row in rows:
        all_columns.extend(row)
    columns = list(dict.fromkeys(all_columns))
    lines = [list(values_in(row, columns)) for row in rows]
    write_text(path, csv_text([columns, *lines]))


def read_results(source: Path) -> list[Row]:
    """Reads a table of results, given its file or the folder that a run wrote."""
    path = source if source.is_file() else source / RESULTS_CSV
    require(path.is_file(), f"{source} has no {RESULTS_CSV}; give a folder that `fpsim run` wrote")
    rows: list[Row] = []
    for line in csv.DictReader(io.StringIO(read_text(path))):
        rows.append({str(column): _parse_cell(column, cell) for column, cell in line.items()})
    require(
        rows and all(map(_has_counts, rows)),
        f"{path} is not a table of results; run the experiment again",
    )
    return rows


def _has_counts(row: Row) -> bool:
    trials = row.get("trials")
    return isinstance(trials, int) and trials > 0 and isinstance(row.get("exact"), int)


def _parse_cell(column: str, cell: object) -> object:
    """A number, text, or None for an empty cell.

    A name counts as a number only if that number would be written the same way, unlike `007`.
    """
    for number_type in (int, float):
        try:
            number = number_type(str(cell))
        except ValueError:
            continue
        if column not in _NAME_COLUMNS:
            return number
        if str(number) == cell and isfinite(number):
            return number
    return original_cell(str(cell)) if cell else None
