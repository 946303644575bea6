"""Draws the colluders' and the innocent users' scores, as histograms or as ROC curves.

A score is in standard deviations of an innocent user's score. Each row has the column `scores`.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.axes import Axes

from fpsim.errors import require
from fpsim.experiments.outputs.rows import Row, group_rows
from fpsim.experiments.plots.style import (
    GRID_OPACITY,
    MIN_FIGURE_WIDTH_INCHES,
    PANEL_WIDTH_INCHES,
    UNNAMED_LINE,
    LineStyle,
    add_legend,
    group_name,
    line_style,
)
from fpsim.reports.figures import COLOURS, Figure

_MAX_HISTOGRAMS = 48
_HISTOGRAMS_PER_ROW = 3
_HISTOGRAM_WIDTH_INCHES = 4
_HISTOGRAM_HEIGHT_INCHES = 2.5
_MARGIN_HEIGHT_INCHES = 1
_BINS_PER_DEVIATION = 2  # in the colluders' histogram, up to the next limit
_MAX_BINS = 60
_LOWEST_SHOWN_SCORE = -5  # unless a colluder's is lower
_RIGHT_MARGIN_DEVIATIONS = 2

_ROC_HEIGHT_INCHES = 5
_SMALLEST_SHOWN_PROBABILITY = 1e-12  # the left end of an ROC curve's axis
_TAIL_FLOOR = 1e-30  # stands in for a probability of zero, which has no logarithm


@dataclass(frozen=True)
class _ScoreDistributions:
    """The scores of one or several rows, taken together.

    Attributes:
        grid: G scores in rising order.
        guilty: The score of each colluder in each trial.
        innocent_counts: The histogram of the innocents' scores, in the G - 1 bins of the grid.
        innocent_tail: The probability that an innocent reaches each of the G scores.
        threshold: The mean score at which the tracer convicts.
    """

    grid: np.ndarray
    guilty: np.ndarray
    innocent_counts: np.ndarray
    innocent_tail: np.ndarray
    threshold: float

    @classmethod
    def of(cls, rows: list[Row]) -> "_ScoreDistributions":
        points = [row["scores"] for row in rows]
        return cls(
            grid=np.array(points[0]["thresholds"]),
            guilty=np.concatenate([point["guilty"] for point in points]),
            innocent_counts=np.sum([point["innocents"] for point in points], axis=0),
            innocent_tail=np.mean([point["tail"] for point in points], axis=0),
            threshold=float(np.mean([point["cut"] for point in points])),
        )

    def false_alarm_probability(self, scores: np.ndarray) -> np.ndarray:
        """The probability that one innocent reaches each score, interpolated in its logarithm."""
        log_tail = np.log(np.maximum(self.innocent_tail, _TAIL_FLOOR))
        return np.exp(np.interp(scores, self.grid, log_tail))


def draw_score_histograms(rows: list[Row], panel_columns: list[str]) -> Figure:
    """Draws a panel for each combination of values in those columns."""
    groups = group_rows(rows, panel_columns)
    require(len(groups) <= _MAX_HISTOGRAMS, f"that is {len(groups)} panels; --pool some axes")
    grid_columns = min(len(groups), _HISTOGRAMS_PER_ROW)
    grid_rows = ceil(len(groups) / grid_columns)
    width = max(MIN_FIGURE_WIDTH_INCHES, _HISTOGRAM_WIDTH_INCHES * grid_columns)
    height = _HISTOGRAM_HEIGHT_INCHES * grid_rows + _MARGIN_HEIGHT_INCHES
    figure = Figure((width, height), layout="constrained")
    for index, (values, panel_rows) in enumerate(groups.items()):
        panel = figure.add_subplot(grid_rows, grid_columns, index + 1)
        _draw_histograms(panel, _ScoreDistributions.of(panel_rows))
        panel.set_title(group_name(panel_columns, values), fontsize=10)
        panel.set_xlabel("Score (an innocent's deviations)")
        if index % grid_columns == 0:
            panel.set_ylabel("Density")
    add_legend(figure, "Against the first table, before anyone is subtracted")
    return figure


def _draw_histograms(panel: Axes, scores: _ScoreDistributions) -> None:
    innocent_shares = scores.innocent_counts / max(scores.innocent_counts.sum(), 1)
    density = innocent_shares / np.diff(scores.grid)
    panel.stairs(density, scores.grid, fill=True, color=COLOURS[0], alpha=0.6, label="innocent")
    if len(scores.guilty):
        edges = _bin_edges(scores.guilty)
        panel.hist(scores.guilty, edges, density=True, color=COLOURS[1], alpha=0.6, label="guilty")
    panel.axvline(scores.threshold, color="black", linestyle="--", linewidth=1.2, label="cut")
    lowest = min([_LOWEST_SHOWN_SCORE, *scores.guilty])
    highest = max([scores.threshold, *scores.guilty])
    panel.set_xlim(lowest, highest + _RIGHT_MARGIN_DEVIATIONS)


def _bin_edges(scores: np.ndarray) -> list[float]:
    low = np.floor(scores.min())
    high = np.ceil(scores.max() + 1e-9)  # above `low`, even if every score is the same integer
    bins = int(min(_BINS_PER_DEVIATION * (high - low), _MAX_BINS))
    return np.linspace(low, high, bins + 1).tolist()


def draw_roc(rows: list[Row], line_columns: list[str], panel_columns: list[str]) -> Figure:
    """Draws the receiver operating characteristic (ROC), on logarithmic axes.

    It is the share of colluders who are missed against the probability that one given innocent is
    accused, as the threshold on the score varies.
    """
    rows = [row for row in rows if row["scores"]["guilty"]]
    require(rows, "an ROC curve needs colluders; run with a coalition of at least 1")
    panel_groups = group_rows(rows, panel_columns)
    line_groups = group_rows(rows, line_columns)
    styles = {values: line_style(index) for index, values in enumerate(line_groups)}
    width = max(MIN_FIGURE_WIDTH_INCHES, PANEL_WIDTH_INCHES * len(panel_groups))
    figure = Figure((width, _ROC_HEIGHT_INCHES), layout="constrained")
    (panels,) = figure.subplots(1, len(panel_groups), sharey=True, squeeze=False)

    most_colluders = 1
    for panel, (panel_values, panel_rows) in zip(panels, panel_groups.items(), strict=True):
        for values, line_rows in group_rows(panel_rows, line_columns).items():
            scores = _ScoreDistributions.of(line_rows)
            name = group_name(line_columns, values) or UNNAMED_LINE
            _draw_roc_curve(panel, scores, name, styles[values])
            most_colluders = max(most_colluders, len(scores.guilty))
        panel.set_xscale("log")
        panel.set_yscale("log")
        panel.set_xlim(_SMALLEST_SHOWN_PROBABILITY, 1)
        panel.set_xlabel("Chance that one innocent is accused")
        panel.set_title(group_name(panel_columns, panel_values), fontsize=11)
        panel.grid(alpha=GRID_OPACITY)
    smallest_miss_rate = 1 / most_colluders
    panels[0].set_ylabel("Share of colluders missed")
    panels[0].set_ylim(smallest_miss_rate / 2, 1.3)
    add_legend(figure, "A filled mark is the tracer's own cut, on its first table")
    return figure


def _draw_roc_curve(panel: Axes, scores: _ScoreDistributions, name: str, style: LineStyle) -> None:
    """Draws one curve, with a filled marker at the tracer's own threshold."""
    guilty = np.sort(scores.guilty)
    # The curve starts with no misses, and steps up at each colluder's score.
    thresholds = np.concatenate([guilty[:1], guilty])
    miss_rates = np.arange(len(guilty) + 1) / len(guilty)
    false_alarms = scores.false_alarm_probability(thresholds)
    if false_alarms[0] < _SMALLEST_SHOWN_PROBABILITY:  # the whole curve lies left of the plot
        name += f": no miss in {len(guilty):,}"
    curve_style: LineStyle = style | {"markevery": []}
    panel.step(false_alarms, miss_rates, where="post", label=name, **curve_style)

    tracer_false_alarm = scores.false_alarm_probability(np.array([scores.threshold]))
    tracer_miss_rate = np.mean(guilty < scores.threshold)
    marker_style: LineStyle = style | {"markerfacecolor": style["color"], "markersize": 7}
    panel.plot(tracer_false_alarm, [tracer_miss_rate], **marker_style)
