"""Draws one metric as a table of shaded cells, which suits a long list of attacks."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from fpsim.errors import require
from fpsim.experiments.config import SIGNAL_HOST, PlotConfig
from fpsim.experiments.outputs.rows import Row, group_rows, metric_value, values_in
from fpsim.experiments.plots.curves import CurveLayout
from fpsim.experiments.plots.labels import axis_label, group_name
from fpsim.experiments.plots.panels import Drawing, new_figure
from fpsim.experiments.trials.counts import SHARE_METRICS
from fpsim.reports.figures import literal

_MAX_PANELS = 6
_CELL_WIDTH_INCHES = 0.36
_CELL_HEIGHT_INCHES = 0.2
_NAMES_WIDTH_INCHES = 2.2  # left of each panel
_MARGIN_HEIGHT_INCHES = 1.5
_CELL_FONT_POINTS = 8
_LONGEST_UPRIGHT_NAME = 4  # characters under a cell
_CHARACTER_INCHES = 0.08  # of a longer name, which is turned on its side
_DARK_FROM = 0.6  # of the scale of colours, above which a cell's number is white
_HEADING_POINTS = 16  # between a panel and its title, for the names of groups of columns


def draw_heatmap(rows: list[Row], layout: CurveLayout, config: PlotConfig) -> Drawing:
    """Each value of `layout.x` gets a row of cells, and each line a column. It shows one metric."""
    metric = layout.metrics[0]
    rows = [row for row in rows if row.get(metric) is not None]
    require(rows, f"no row has a value of {metric}; choose another metric")
    panel_groups = group_rows(rows, layout.panels)
    require(len(panel_groups) <= _MAX_PANELS, "that is too many panels; use --where or --pool")
    widths = [len(group_rows(group, layout.lines)) for group in panel_groups.values()]
    most_rows = max(len(group_rows(group, [layout.x])) for group in panel_groups.values())
    width = _CELL_WIDTH_INCHES * sum(widths) + _NAMES_WIDTH_INCHES * len(widths)
    height = _CELL_HEIGHT_INCHES * most_rows + _MARGIN_HEIGHT_INCHES
    column_names = [str(row.get(layout.lines[-1])) for row in rows] if layout.lines else []
    longest_name = max(map(len, column_names), default=0)
    if longest_name > _LONGEST_UPRIGHT_NAME:
        height += _CHARACTER_INCHES * longest_name
    figure = new_figure(width, height, config)
    (panels,) = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)

    values = [metric_value(row, metric) for row in rows]
    scale = Normalize(0, 1) if metric in SHARE_METRICS else Normalize(min(values), max(values))
    for panel, (panel_values, panel_rows) in zip(panels, panel_groups.items(), strict=True):
        _draw_cells(panel, panel_rows, layout, scale)
        title = "" if panel_values == (SIGNAL_HOST,) else group_name(layout.panels, panel_values)
        panel.set_title(title, pad=_HEADING_POINTS)
    unit = " (%)" if metric in SHARE_METRICS else ""
    figure.supxlabel(axis_label(metric, rows) + unit, fontsize=_CELL_FONT_POINTS + 2)
    return Drawing(figure)


def _draw_cells(panel: Axes, rows: list[Row], layout: CurveLayout, scale: Normalize) -> None:
    metric = layout.metrics[0]
    names = list(group_rows(rows, [layout.x]))
    lines = list(group_rows(rows, layout.lines))
    cells = np.full((len(names), len(lines)), np.nan)
    for row in rows:
        down = names.index((row.get(layout.x),))
        across = lines.index(values_in(row, layout.lines))
        value = metric_value(row, metric)
        cells[down, across] = value
        panel.text(
            across,
            down,
            f"{100 * value:.0f}" if metric in SHARE_METRICS else f"{value:.3g}",
            ha="center",
            va="center",
            fontsize=_CELL_FONT_POINTS,
            color="white" if scale(value) > _DARK_FROM else "black",
        )
    panel.imshow(cells, "Blues", scale, aspect="auto")
    panel.set_yticks(range(len(names)), [group_name([layout.x], name) for name in names])
    panel.tick_params(length=0)
    _name_columns(panel, lines, layout.lines, rows)


def _name_columns(panel: Axes, lines: list[tuple], columns: list[str], rows: list[Row]) -> None:
    """The last column's values stand under the cells, and the others' above each group of them."""
    if not columns:
        panel.set_xticks([])
        return
    names = [literal(values[-1]) for values in lines]
    is_short = max(map(len, names)) <= _LONGEST_UPRIGHT_NAME
    panel.set_xticks(range(len(lines)), names, rotation=0 if is_short else 90)
    panel.set_xlabel(axis_label(columns[-1], rows))
    start = 0
    for values, group in groupby(lines, lambda values: values[:-1]):
        count = len(list(group))
        panel.annotate(
            group_name(columns[:-1], values),
            (start + (count - 1) / 2, 1),
            (0, 3),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="center",
            fontsize=_CELL_FONT_POINTS + 1,
        )
        if start:
            panel.axvline(start - 0.5, color="black", linewidth=0.8)
        start += count
