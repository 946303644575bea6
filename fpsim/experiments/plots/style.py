"""The styles of a figure's lines: colour follows one factor, and dashes follow the others."""

from typing import Any

from matplotlib.lines import Line2D

from fpsim.experiments.outputs.rows import Row, group_rows
from fpsim.experiments.plots.labels import group_name
from fpsim.reports.figures import COLOURS, DASHES, MARKERS

LineStyle = dict[str, Any]  # keyword arguments for matplotlib's `plot`

GRID_OPACITY = 0.25
_KEY_COLOUR = "dimgrey"  # of a legend's entry that shows only dashes and a marker


class LineStyles:
    """The style of each line, which is the same in every panel.

    The first column that varies is the first factor, and the later columns are the second.

    Args:
        rows: All rows of the figure.
        columns: Each combination of values in these has a line.
        joined: Whether the points are joined. If not, the marker must show the second factor.
    """

    def __init__(self, rows: list[Row], columns: list[str], joined: bool = True) -> None:
        lines = list(group_rows(rows, columns))
        varying = [index for index in range(len(columns)) if len({one[index] for one in lines}) > 1]
        self._split = varying[0] + 1 if varying else len(columns)
        self._columns = columns
        self._joined = joined
        self._firsts = list(dict.fromkeys(values[: self._split] for values in lines))
        self._seconds = list(dict.fromkeys(values[self._split :] for values in lines))
        self._has_two_factors = len(lines) > len(self._firsts)
        shows_dashes = joined and len(self._seconds) <= len(DASHES)
        self._marks_second = self._has_two_factors and not shows_dashes

    def of(self, values: tuple) -> LineStyle:
        """The style of the line that has these values in the columns."""
        first = self._firsts.index(values[: self._split])
        second = self._seconds.index(values[self._split :]) if self._has_two_factors else first
        return self._style(
            colour=first, dashes=second, marker=second if self._marks_second else first
        )

    def key_by_factor(self) -> dict[str, Line2D]:
        """Entries for a legend that explains each factor by itself. One factor needs none."""
        if not self._has_two_factors:
            return {}
        entries = {}
        for index, values in enumerate(self._firsts):
            style = self._style(colour=index, dashes=0, marker=index)
            style["linestyle"] = "-"
            if self._marks_second:
                style["marker"] = "none"
            entries[group_name(self._columns[: self._split], values)] = Line2D([], [], **style)
        for index, values in enumerate(self._seconds):
            style = self._style(colour=0, dashes=index, marker=index)
            style["color"] = _KEY_COLOUR
            if not self._marks_second:
                style["marker"] = "none"
            entries[group_name(self._columns[self._split :], values)] = Line2D([], [], **style)
        return entries

    def _style(self, colour: int, dashes: int, marker: int) -> LineStyle:
        return {
            "color": COLOURS[colour % len(COLOURS)],
            "marker": MARKERS[marker % len(MARKERS)],
            "linestyle": DASHES[dashes % len(DASHES)] if self._joined else "none",
            "markerfacecolor": "none",
            "markersize": 4.5,
            "linewidth": 1.2,
        }
