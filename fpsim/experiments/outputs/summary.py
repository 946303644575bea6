"""The short tables and lines that sum up a run, for the terminal and for the report."""

from fpsim.experiments.outputs.rows import Row, largest_coalitions, values_in, varying_axes

_MAIN_COLUMNS = ("coalition", "trials", "exact", "false_accusation", "recall", "list_size")
_POOLED_COLUMNS = ("pooled", "exact_low", "exact_high")


def summary_table(rows: list[Row]) -> list[list[object]]:
    """The axes that vary and the main outcomes, under a row of headings."""
    columns = [axis for axis in varying_axes(rows) if axis != "coalition"]
    columns += _MAIN_COLUMNS
    if "pooled" in rows[0]:
        columns += _POOLED_COLUMNS
    table: list[list[object]] = [list(columns)]
    for row in rows:
        table.append([_format_cell(value) for value in values_in(row, columns)])
    return table


def largest_coalition_table(rows: list[Row], rate: float) -> list[list[object]]:
    """The largest coalitions that were traced exactly at that rate, under a row of headings."""
    summaries = largest_coalitions(rows, rate)
    columns = [*varying_axes(summaries), "largest"]
    table: list[list[object]] = [list(columns)]
    for summary in summaries:
        table.append([summary[column] for column in columns])
    return table


def describe_codes(rows: list[Row]) -> list[str]:
    """A line for each distinct code, with its sizes and its guarantee."""
    descriptions = [_describe_code(row) for row in rows]
    return list(dict.fromkeys(descriptions))


def _describe_code(row: Row) -> str:
    sizes = f"n = {row['n']:,}, M = {row['users']:,}, q = {row['q']:,}"
    description = f"{row['resolved_code']} ({sizes}): {row['guarantee']}"
    if row["code_reason"]:
        description += f". Chosen because {row['code_reason']}"
    return description


def _format_cell(value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    return value
