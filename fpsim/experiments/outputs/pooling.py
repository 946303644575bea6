"""Pools results over hosts, or any other axes, with intervals that allow for their differences."""

from fpsim.errors import require
from fpsim.experiments.intervals import clustered_interval
from fpsim.experiments.outputs.rows import Row, axis_columns, group_rows
from fpsim.experiments.trials.counts import COUNT_COLUMNS


def pool_rows(rows: list[Row], pooled_axes: list[str]) -> list[Row]:
    """Merges the rows that differ only in those axes.

    Counts add up, and other numbers are averaged over the trials. A merged row gains the column
    `pooled`, which is the number of rows in it. For each count it also gains the ends of the
    interval of its rate, such as `exact_low` and `exact_high`.
    """
    axes = axis_columns(rows)
    for axis in pooled_axes:
        require(axis in axes, f"{axis} is no axis, so it cannot be pooled over; try host")
    kept_axes = [axis for axis in axes if axis not in pooled_axes]
    groups = group_rows(rows, kept_axes).values()
    return [_merge(group, kept_axes) for group in groups]


def _merge(rows: list[Row], kept_axes: list[str]) -> Row:
    """Text that differs between the rows is left out."""
    trials = [row["trials"] for row in rows]
    merged = {axis: rows[0].get(axis) for axis in kept_axes}
    merged["trials"] = sum(trials)
    merged["pooled"] = len(rows)
    for column in _outcome_columns(rows[0]):
        values = [row.get(column) for row in rows]
        if column in COUNT_COLUMNS:
            counts = [row[column] for row in rows]
            merged[column] = sum(counts)
            low, high = clustered_interval(counts, trials)
            merged[f"{column}_low"] = low
            merged[f"{column}_high"] = high
        elif all(value == values[0] for value in values):
            merged[column] = values[0]
        elif all(isinstance(value, int | float) for value in values):
            sum_over_trials = sum(row[column] * row["trials"] for row in rows)
            merged[column] = sum_over_trials / sum(trials)
    return merged


def _outcome_columns(row: Row) -> list[str]:
    columns = list(row)
    return columns[columns.index("trials") + 1 :]
