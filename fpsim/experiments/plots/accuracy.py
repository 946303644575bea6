"""The plots of the kind `accuracy`: chooses which columns become the x axis, lines and panels."""

from fpsim.experiments.config import PlotConfig
from fpsim.experiments.outputs.pooling import pool_rows
from fpsim.experiments.outputs.rows import (
    Row,
    largest_coalitions,
    parse_columns,
    values_in,
    varying_axes,
)
from fpsim.experiments.plots.curves import CurveLayout, draw_curves
from fpsim.experiments.plots.largest import draw_largest_coalitions
from fpsim.experiments.plots.plot_data import LARGEST_METRIC, PlotData
from fpsim.reports.figures import Figure

_DEFAULT_METRICS = ("exact", "false_accusation")
_DEFAULT_EXACT_RATE = 0.95  # at which a coalition counts as traced, if the run did not bisect


def draw_accuracy(data: PlotData) -> Figure:
    """Draws curves of any metrics. A run that bisected shows its largest coalitions by default."""
    config = data.config
    rows = data.rows
    if pooled_axes := parse_columns(config.pool):
        rows = pool_rows(rows, pooled_axes)
    bisection_rate = data.run_config.get("stop", {}).get("bisect")
    if config.metric == LARGEST_METRIC or (bisection_rate and not config.metric):
        return _draw_largest(rows, config, bisection_rate or _DEFAULT_EXACT_RATE)
    return _draw_metrics(rows, config)


def _draw_metrics(rows: list[Row], config: PlotConfig) -> Figure:
    x = config.x or _default_x(rows)
    x_columns = parse_columns(x)
    if len(x_columns) > 1:
        rows = [row | {x: _join_values(row, x_columns)} for row in rows]
    line_columns = parse_columns(config.lines)
    panel_columns = parse_columns(config.panels)
    if config.panels is None and "host" not in (x, *line_columns):
        panel_columns = ["host"]
    # Any axis left over must become lines, or unlike points would be joined.
    line_columns += varying_axes(rows, [*line_columns, *panel_columns, x])
    metrics = parse_columns(config.metric) or list(_DEFAULT_METRICS)
    return draw_curves(rows, CurveLayout(x, line_columns, panel_columns, metrics), config)


def _draw_largest(rows: list[Row], config: PlotConfig, rate: float) -> Figure:
    rows = largest_coalitions(rows, rate)
    line_columns = parse_columns(config.lines)
    if not line_columns and "tracer" in varying_axes(rows):
        line_columns = ["tracer"]
    x = config.x or ""
    x_columns = parse_columns(x)
    if not x_columns:
        label_columns = varying_axes(rows, line_columns)
        return draw_largest_coalitions(rows, label_columns, line_columns, rate)
    # Each medium has quality measures of its own, so a row uses the first column that it has.
    rows = [row | {x: _first_value(row, x_columns)} for row in rows]
    panel_columns = parse_columns(config.panels) or ["host"]
    return draw_curves(rows, CurveLayout(x, line_columns, panel_columns, [LARGEST_METRIC]), config)


def _default_x(rows: list[Row]) -> str:
    """The coalition's size if it varies or nothing does, and else the last axis that varies."""
    if len({row.get("coalition") for row in rows}) > 1:
        return "coalition"
    axes = varying_axes(rows)
    return axes[-1] if axes else "coalition"


def _join_values(row: Row, columns: list[str]) -> str:
    values = [value for value in values_in(row, columns) if value not in (None, "none")]
    return ", ".join(map(str, values))


def _first_value(row: Row, columns: list[str]) -> object:
    for value in values_in(row, columns):
        if value is not None:
            return value
    return None
