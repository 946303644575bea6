"""Draws the colluders' and the innocent users' scores, as histograms or as ROC curves.

Each row has the column `scores`. A built-in tracer's score is in standard deviations of an innocent
user's score, and a plugin's is in a unit of its own.
"""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fpsim.errors import require
from fpsim.experiments.config import PlotConfig
from fpsim.experiments.outputs.rows import Row, group_rows
from fpsim.experiments.outputs.scores_json import PointScores
from fpsim.experiments.plots.labels import UNNAMED_LINE, group_name
from fpsim.experiments.plots.panels import Drawing, is_leftmost, make_panels
from fpsim.experiments.plots.reference import Reference
from fpsim.experiments.plots.style import GRID_OPACITY, LineStyle, LineStyles
from fpsim.reports.figures import COLOURS

_HISTOGRAM_HEIGHT_INCHES = 2.5
_GUILTY_BINS = 30
_COUNTED_BINS_JOINED = 5  # a counted tail has finer thresholds than a histogram should show
_MARGIN_SHARE = 0.08  # of the range of the scores, on either side of a histogram

_ROC_HEIGHT_INCHES = 3.6
_SMALLEST_SHOWN_PROBABILITY = 1e-12  # the left end of an ROC curve's axis
_TAIL_FLOOR = 1e-30  # stands in for a probability of zero, which has no logarithm


@dataclass(frozen=True)
class _ScoreDistributions:
    """The scores of one or several rows, taken together.

    Attributes:
        points: What `read_scores` gave for each row.
        guilty: The score of each colluder in each trial.
        threshold: The mean score at which the tracer convicts, if it says.
        counted_innocents: How many innocents' scores the tail rests on, or 0 if it is not counted.
    """

    points: list[PointScores]
    guilty: np.ndarray
    threshold: float | None
    counted_innocents: int

    @classmethod
    def of(cls, rows: list[Row]) -> "_ScoreDistributions":
        points = [row["scores"] for row in rows]
        require(
            len({bool(point.get("own_unit")) for point in points}) == 1,
            "a plugin's scores are in a unit of its own; do not pool them with another tracer's",
        )
        cuts = [point["cut"] for point in points if point["cut"] is not None]
        counted = [point for point in points if point["method"] == "counted"]
        return cls(
            points=points,
            guilty=np.concatenate([point["guilty"] for point in points]),
            threshold=float(np.mean(cuts)) if cuts else None,
            counted_innocents=sum(sum(point["innocents"]) for point in counted),
        )

    def false_alarm_probability(self, scores: np.ndarray) -> np.ndarray:
        """The probability that one innocent reaches each score, as the mean over the rows.

        It is 0 beyond the highest score that was counted.
        """
        tails = []
        for point in self.points:
            if point["method"] == "counted":
                tail = np.array(point["tail"])
                last_below = np.searchsorted(point["thresholds"], scores, "right") - 1
                tails.append(tail[np.maximum(last_below, 0)])
            else:
                log_tail = np.log(np.maximum(point["tail"], _TAIL_FLOOR))
                tails.append(np.exp(np.interp(scores, point["thresholds"], log_tail)))
        return np.mean(tails, axis=0)

    def innocent_histogram(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of the innocents' scores in each bin, and the edges, without empty ends."""
        edges = np.array(self.points[0]["thresholds"])
        if self.counted_innocents:
            lowest = min(point["thresholds"][0] for point in self.points)
            highest = max(point["thresholds"][-1] for point in self.points)
            edges = np.linspace(lowest, highest, len(edges) // _COUNTED_BINS_JOINED + 1)
        below = np.zeros(len(edges))
        for point in self.points:
            below += np.interp(edges, point["thresholds"], np.cumsum([0, *point["innocents"]]))
        shares = np.diff(below) / max(below[-1], 1)
        used = np.flatnonzero(shares)
        if not len(used):
            return shares, edges
        return shares[used[0] : used[-1] + 1], edges[used[0] : used[-1] + 2]


def draw_score_histograms(rows: list[Row], panel_columns: list[str], config: PlotConfig) -> Drawing:
    """Draws a panel for each combination of values in those columns."""
    groups = group_rows(rows, panel_columns)
    figure, stacks = make_panels(len(groups), [_HISTOGRAM_HEIGHT_INCHES], config, share_y=False)
    for (panel,), (values, panel_rows) in zip(stacks, groups.items(), strict=True):
        _draw_histograms(panel, _ScoreDistributions.of(panel_rows))
        panel.set_title(group_name(panel_columns, values))
        has_own_unit = panel_rows[0]["scores"].get("own_unit")
        panel.set_xlabel("Score" if has_own_unit else "Score (an innocent's deviations)")
        if is_leftmost(panel):
            panel.set_ylabel("Density")
    return Drawing(figure, "The first scores, before anyone is subtracted")


def _draw_histograms(panel: Axes, scores: _ScoreDistributions) -> None:
    shares, edges = scores.innocent_histogram()
    density = shares / np.diff(edges)
    panel.stairs(density, edges, fill=True, color=COLOURS[0], alpha=0.6, label="innocent")
    if len(scores.guilty):
        # Bins no narrower than the innocents' keep equal scores from making one tall spike.
        bin_width = max(np.ptp(scores.guilty) / _GUILTY_BINS, edges[1] - edges[0])
        bins = np.arange(scores.guilty.min(), scores.guilty.max() + 1.5 * bin_width, bin_width)
        panel.hist(
            scores.guilty, bins.tolist(), density=True, color=COLOURS[1], alpha=0.6, label="guilty"
        )
    if scores.threshold is not None:
        panel.axvline(scores.threshold, color="black", linestyle="--", linewidth=1.2, label="cut")
    panel.margins(x=_MARGIN_SHARE)


def draw_roc(
    rows: list[Row],
    line_columns: list[str],
    panel_columns: list[str],
    config: PlotConfig,
    reference: Reference | None,
) -> Drawing:
    """Draws the receiver operating characteristic (ROC), on logarithmic axes.

    It is the share of colluders who are missed against the probability that one given innocent is
    accused, as the threshold on the score varies.
    """
    rows = [row for row in rows if row["scores"]["guilty"]]
    require(rows, "an ROC curve needs colluders; run with a coalition of at least 1")
    panel_groups = group_rows(rows, panel_columns)
    styles = LineStyles(rows, line_columns)
    figure, stacks = make_panels(len(panel_groups), [_ROC_HEIGHT_INCHES], config)

    data_lines = []
    most_colluders = 1
    for (panel,), (panel_values, panel_rows) in zip(stacks, panel_groups.items(), strict=True):
        unseen = []
        for values, line_rows in group_rows(panel_rows, line_columns).items():
            scores = _ScoreDistributions.of(line_rows)
            name = group_name(line_columns, values) or UNNAMED_LINE
            line = _draw_roc_curve(panel, scores, name, styles.of(values))
            data_lines.append(line)
            if np.nan_to_num(line.get_xdata()).max() < _SMALLEST_SHOWN_PROBABILITY:
                unseen.append(f"{name}: no miss in {len(scores.guilty):,}")
            most_colluders = max(most_colluders, len(scores.guilty))
        _note_unseen_curves(panel, unseen)
        if reference:
            x, headings = reference.columns_for("false_alarm", ["missed"])
            reference.require_shares(x, "false_alarm")
            reference.require_shares(headings["missed"], "missed")
            in_panel = dict(zip(panel_columns, panel_values, strict=True))
            reference.draw(panel, x, headings["missed"], in_panel)
        _set_roc_axes(panel)
        panel.set_title(group_name(panel_columns, panel_values))
    smallest_miss_rate = 1 / most_colluders
    stacks[0][0].set_ylim(smallest_miss_rate / 2, 1.3)
    note = "A filled mark is the tracer's own cut"
    if any(row["scores"]["method"] == "counted" for row in rows):
        note += ". A counted curve ends at the highest innocent"
    return Drawing(figure, note, data_lines, styles.key_by_factor())


def _set_roc_axes(panel: Axes) -> None:
    panel.set_xscale("log")
    panel.set_yscale("log")
    panel.set_xlim(_SMALLEST_SHOWN_PROBABILITY, 1)
    panel.set_xlabel("Chance that one innocent is accused")
    panel.grid(alpha=GRID_OPACITY)
    if is_leftmost(panel):
        panel.set_ylabel("Share of colluders missed")


def _note_unseen_curves(panel: Axes, notes: list[str]) -> None:
    """Says in the panel which curves lie wholly to its left."""
    if notes:
        text = panel.text(0.03, 0.03, "\n".join(notes), transform=panel.transAxes, fontsize=7)
        text.set(clip_on=True, in_layout=False)


def _draw_roc_curve(
    panel: Axes, scores: _ScoreDistributions, name: str, style: LineStyle
) -> Line2D:
    """Draws one curve, with a filled marker at the tracer's own threshold."""
    guilty = np.sort(scores.guilty)
    # The curve starts with no misses, and steps up at each colluder's score.
    thresholds = np.concatenate([guilty[:1], guilty])
    miss_rates = np.arange(len(guilty) + 1) / len(guilty)
    false_alarms = scores.false_alarm_probability(thresholds)
    false_alarms[false_alarms == 0] = np.nan  # nothing is known beyond the innocents who were seen
    curve_style: LineStyle = style | {"markevery": []}
    (line,) = panel.step(false_alarms, miss_rates, where="post", label=name, **curve_style)

    if scores.threshold is not None:
        (tracer_false_alarm,) = scores.false_alarm_probability(np.array([scores.threshold]))
        tracer_miss_rate = np.mean(guilty < scores.threshold)
        marker_style: LineStyle = style | {"markerfacecolor": style["color"], "markersize": 7}
        panel.plot([tracer_false_alarm or np.nan], [tracer_miss_rate], **marker_style)
    return line
