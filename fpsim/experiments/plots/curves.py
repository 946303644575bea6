"""Draws metrics against one column of the results, in a grid of panels."""

from dataclasses import dataclass
from math import log2
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fpsim.experiments.config import SIGNAL_HOST, PlotConfig
from fpsim.experiments.intervals import wilson_interval
from fpsim.experiments.outputs.rows import Row, group_rows
from fpsim.experiments.plots.style import (
    COLUMN_LABELS,
    GRID_OPACITY,
    MIN_FIGURE_WIDTH_INCHES,
    PANEL_WIDTH_INCHES,
    UNNAMED_LINE,
    LineStyle,
    add_legend,
    group_name,
    line_style,
)
from fpsim.experiments.plots.x_axis import XAxis
from fpsim.experiments.trials.counts import COUNT_COLUMNS
from fpsim.reports.figures import Figure, literal

_PANEL_HEIGHT_INCHES = 3.2
_LOW_PANEL_HEIGHT_INCHES = 1.7  # for false accusations, whose curves mostly lie at zero
_MARGIN_HEIGHT_INCHES = 1
_INCHES_PER_X_VALUE = 0.3  # many values along x widen the figure, up to the next limit
_MAX_WIDENED_INCHES = 14
_SHARE_LIMITS = (-0.04, 1.04)  # so that markers at 0 and 1 are not cut off
_FITTED_POINTS = 3  # the last points of a line, from which its growth exponent is found
_REFERENCE_STYLE: LineStyle = {"linewidth": 3, "alpha": 0.3}  # for curves from theory


@dataclass(frozen=True)
class CurveLayout:
    """Which columns of the results go where in a figure.

    Attributes:
        x: The column along the x axis.
        lines: Each combination of values in these columns gets a line.
        panels: Each combination of values in these columns gets a column of panels.
        metrics: The columns along the y axis. Each gets a row of panels.
    """

    x: str
    lines: list[str]
    panels: list[str]
    metrics: list[str]


@dataclass(frozen=True)
class _Curve:
    """One line in one panel. `rows` and their places `xs` are in order along the x axis."""

    name: str
    style: LineStyle
    rows: list[Row]
    xs: list[float]


def draw_curves(rows: list[Row], layout: CurveLayout, config: PlotConfig) -> Figure:
    """A count is drawn as a share of the trials, with its 95% confidence interval."""
    panel_groups = group_rows(rows, layout.panels)
    x_values = {row.get(layout.x) for row in rows}
    figure, grid = _make_grid(layout.metrics, len(panel_groups), len(x_values))
    # A line has the same style in every panel.
    line_groups = group_rows(rows, layout.lines)
    styles = {values: line_style(index) for index, values in enumerate(line_groups)}

    for panels, (panel_values, panel_rows) in zip(grid.T, panel_groups.items(), strict=True):
        x_axis = XAxis.of(panel_rows, layout.x)
        title = "" if panel_values == (SIGNAL_HOST,) else group_name(layout.panels, panel_values)
        panels[0].set_title(title, fontsize=11)
        panels[-1].set_xlabel(literal(x_axis.label))
        for panel, metric in zip(panels, layout.metrics, strict=True):
            for curve in _curves(panel_rows, layout, metric, x_axis, styles):
                _draw_curve(panel, curve, metric, config)
            _set_scales(panel, x_axis, metric, config.log)
            if layout.x == "coalition":
                _mark_design_size(panel, panel_rows)

    for panel, metric in zip(grid[:, 0], layout.metrics, strict=True):
        panel.set_ylabel(literal(COLUMN_LABELS.get(metric, metric)))
    add_legend(figure, _legend_title(rows, layout.metrics))
    return figure


def _make_grid(metrics: list[str], columns: int, x_values: int) -> tuple[Figure, np.ndarray]:
    """An empty figure, and its panels in an array of shape (metrics, columns)."""
    heights = []
    for metric in metrics:
        is_low = metric == "false_accusation" and len(metrics) > 1
        heights.append(_LOW_PANEL_HEIGHT_INCHES if is_low else _PANEL_HEIGHT_INCHES)
    width_for_values = min(_INCHES_PER_X_VALUE * x_values, _MAX_WIDENED_INCHES)
    width = max(MIN_FIGURE_WIDTH_INCHES, PANEL_WIDTH_INCHES * columns, width_for_values)
    figure = Figure((width, sum(heights) + _MARGIN_HEIGHT_INCHES), layout="constrained")
    grid = figure.subplots(
        len(metrics), columns, sharex="col", sharey="row", squeeze=False, height_ratios=heights
    )
    return figure, grid


def _curves(
    rows: list[Row], layout: CurveLayout, metric: str, x_axis: XAxis, styles: dict[tuple, LineStyle]
) -> list[_Curve]:
    """The lines of one panel, without the rows that lack the metric or a place along x."""
    positions = x_axis.positions
    curves = []
    for values, line_rows in group_rows(rows, layout.lines).items():
        placed_rows = [row for row in line_rows if row.get(layout.x) in positions]
        shown_rows = [row for row in placed_rows if row.get(metric) is not None]
        if not shown_rows:
            continue
        shown_rows.sort(key=lambda row: positions[row[layout.x]])
        xs = [positions[row[layout.x]] for row in shown_rows]
        style = styles[values]
        if x_axis.is_categorical:
            style = style | {"linestyle": "none"}
        curves.append(_Curve(group_name(layout.lines, values), style, shown_rows, xs))
    return curves


def _draw_curve(panel: Axes, curve: _Curve, metric: str, config: PlotConfig) -> None:
    if metric in COUNT_COLUMNS:
        ys = np.array([row[metric] / row["trials"] for row in curve.rows])
        low, high = np.transpose([_interval(row, metric) for row in curve.rows])
        panel.vlines(curve.xs, low, high, color=curve.style["color"], alpha=0.35, linewidth=1.5)
    else:
        ys = np.array([row[metric] for row in curve.rows])

    name = curve.name
    exponent = _growth_exponent(curve.xs, ys) if config.fit else None
    if exponent is not None:
        name += f", exponent {exponent:.2f}"
    panel.plot(curve.xs, ys, label=name or UNNAMED_LINE, **curve.style)
    if config.limit and metric == "exact":
        _draw_single_user_limit(panel, curve)
    if config.bounds and metric == "n":
        _draw_theoretical_length(panel, curve, name)


def _interval(row: Row, metric: str) -> tuple[float, float]:
    if "pooled" in row:
        return row[f"{metric}_low"], row[f"{metric}_high"]
    return wilson_interval(row[metric], row["trials"])


def _growth_exponent(xs: list[float], ys: np.ndarray) -> float | None:
    """The exponent k in y = c + a x^k, or None if the line is too short or does not grow.

    The first point stands for the fixed cost c, and k is the log-log slope of the last points.
    """
    if len(xs) <= _FITTED_POINTS:
        return None
    growth = ys[-_FITTED_POINTS:] - ys[0]
    if min(*xs, *growth) > 0:
        slope, _ = np.polyfit(np.log(xs[-_FITTED_POINTS:]), np.log(growth), 1)
        return slope
    return None


def _draw_single_user_limit(panel: Axes, curve: _Curve) -> None:
    if any(row.get("limit") is None for row in curve.rows):
        return
    limits = [row["limit"] for row in curve.rows]
    panel.plot(
        curve.xs, limits, color="grey", zorder=1, label="single-user limit", **_REFERENCE_STYLE
    )


def _draw_theoretical_length(panel: Axes, curve: _Curve, name: str) -> None:
    """Draws the length n = log2(M) / R that a code of the paper's rate R would have."""
    rate = _theoretical_rate(curve.rows[0])
    if not rate:
        return
    lengths = [log2(row["users"]) / rate for row in curve.rows]
    panel.plot(
        curve.xs,
        lengths,
        color=curve.style["color"],
        linestyle=curve.style["linestyle"],
        label=f"{name}: log2(M) / {rate:.3f}",
        **_REFERENCE_STYLE,
    )


def _theoretical_rate(row: Row) -> float | None:
    """The rate that the paper gives for the row's binary code, or None if it gives none."""
    from fpsim.bounds import rates, tables

    colluders = row["colluders"]
    kind = row["resolved_code"]
    if row["q"] != 2 or colluders < 2:
        return None
    if kind == "separable":
        return rates.separable_rate(colluders)
    if kind == "frameproof":
        return tables.CITED_FRAMEPROOF.get(colluders)
    if kind not in ("scld", "random"):
        return None
    if list_size := row.get("code_list_size"):
        return rates.constant_list_rate(colluders, list_size)
    alpha = row.get("code_alpha") or 1 / colluders
    return rates.scld_rate(colluders, alpha)


def _set_scales(panel: Axes, x_axis: XAxis, metric: str, logarithmic_axes: str) -> None:
    panel.grid(alpha=GRID_OPACITY)
    x_axis.set_scale_and_ticks(panel, logarithmic="x" in logarithmic_axes)
    if "y" in logarithmic_axes:
        panel.set_yscale("log")
    elif metric in COUNT_COLUMNS or metric == "recall":
        panel.set_ylim(*_SHARE_LIMITS)


def _mark_design_size(panel: Axes, rows: list[Row]) -> None:
    """Draws a vertical line at t, if all the panel's codes have the same t."""
    design_sizes: set[Any] = {row.get("colluders") for row in rows}
    if len(design_sizes) != 1:
        return
    size = design_sizes.pop()
    panel.axvline(size, color="grey", linestyle=":", linewidth=1.2, label=f"design size t = {size}")


def _legend_title(rows: list[Row], metrics: list[str]) -> str:
    if not any(metric in COUNT_COLUMNS for metric in metrics):
        return ""
    if "pooled" in rows[0]:
        return "Shares of trials, with 95% intervals over what is pooled"
    return "Shares of trials, with 95% Wilson intervals"
