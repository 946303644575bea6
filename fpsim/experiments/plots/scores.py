"""Draws the scores of the guilty and the innocent, and the ROC curves that follow from them."""

from dataclasses import dataclass

import numpy as np

from fpsim.errors import require
from fpsim.experiments.plots.curves import add_legend, line_name, line_style
from fpsim.experiments.results.table import Row, grouped
from fpsim.reports.figures import COLOURS, Figure

RAREST = 1e-12
_MOST_PANELS, _ACROSS = 48, 3
_MOST_BINS = 60


@dataclass(frozen=True)
class _Scores:
    """Of one or several rows. `innocents` is counted between thresholds, and `tail` is at them."""

    thresholds: np.ndarray
    guilty: np.ndarray
    innocents: np.ndarray
    tail: np.ndarray
    cut: float

    @classmethod
    def of(cls, rows: list[Row]) -> "_Scores":
        parts = [row["scores"] for row in rows]
        return cls(
            thresholds=np.array(parts[0]["thresholds"]),
            guilty=np.concatenate([part["guilty"] for part in parts]),
            innocents=np.sum([part["innocents"] for part in parts], axis=0),
            tail=np.mean([part["tail"] for part in parts], axis=0),
            cut=float(np.mean([part["cut"] for part in parts])),
        )

    def chance(self, scores: np.ndarray) -> np.ndarray:
        """That an innocent scores as high."""
        return np.exp(np.interp(scores, self.thresholds, np.log(np.maximum(self.tail, 1e-30))))


def draw_scores(rows: list[Row], panels: list[str]) -> Figure:
    groups = grouped(rows, panels)
    require(len(groups) <= _MOST_PANELS, f"that is {len(groups)} panels; --pool some axes")
    across = min(len(groups), _ACROSS)
    down = -(-len(groups) // across)
    figure = Figure((max(7, 4 * across), 2.5 * down + 1), layout="constrained")
    for index, (values, own) in enumerate(groups.items()):
        axes, scores = figure.add_subplot(down, across, index + 1), _Scores.of(own)
        density = scores.innocents / max(scores.innocents.sum(), 1) / np.diff(scores.thresholds)
        axes.stairs(
            density, scores.thresholds, fill=True, color=COLOURS[0], alpha=0.6, label="innocent"
        )
        if len(scores.guilty):
            low, high = np.floor(scores.guilty.min()), np.ceil(scores.guilty.max() + 1e-9)
            bins = np.linspace(low, high, int(min(2 * (high - low), _MOST_BINS)) + 1).tolist()
            axes.hist(
                scores.guilty, bins, density=True, color=COLOURS[1], alpha=0.6, label="guilty"
            )
        axes.axvline(scores.cut, color="black", ls="--", lw=1.2, label="cut")
        axes.set_xlim(min([-5, *scores.guilty]), max([scores.cut, *scores.guilty]) + 2)
        axes.set_title(line_name(panels, values), fontsize=10)
        axes.set(
            xlabel="Score (an innocent's deviations)", ylabel="Density" * (index % across == 0)
        )
    add_legend(figure, "Against the first table, before anyone is subtracted")
    return figure


def draw_roc(rows: list[Row], lines: list[str], panels: list[str]) -> Figure:
    rows = [row for row in rows if row["scores"]["guilty"]]
    require(rows, "an ROC curve needs colluders; run with a coalition of at least 1")
    columns, series = grouped(rows, panels), list(grouped(rows, lines))
    figure = Figure((max(7, 4.6 * len(columns)), 5), layout="constrained")
    grid = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
    fewest = 1.0
    for axes, (panel, panel_rows) in zip(grid, columns.items(), strict=True):
        for values, own in grouped(panel_rows, lines).items():
            scores, style = _Scores.of(own), line_style(series.index(values))
            ranked = np.sort(scores.guilty)
            missed = np.arange(1, len(ranked) + 1) / len(ranked)
            name, fewest = line_name(lines, values) or "measured", min(fewest, missed[0])
            if scores.chance(ranked[:1])[0] < RAREST:
                name += f": no miss in {len(ranked):,}"
            # From no misses, a step up at each colluder's score.
            chances, misses = scores.chance(np.r_[ranked[0], ranked]), np.r_[0, missed]
            axes.step(chances, misses, where="post", label=name, **style | {"markevery": []})
            at_cut = scores.chance(np.array([scores.cut])), [np.mean(ranked < scores.cut)]
            axes.plot(*at_cut, **style | {"mfc": style["color"], "ms": 7})
        axes.set(
            xscale="log",
            yscale="log",
            xlim=(RAREST, 1),
            xlabel="Chance that one innocent is accused",
        )
        axes.set_title(line_name(panels, panel), fontsize=11)
        axes.grid(alpha=0.25)
    grid[0].set(ylabel="Share of colluders missed", ylim=(fewest / 2, 1.3))
    add_legend(figure, "A filled mark is the tracer's own cut, on its first table")
    return figure
