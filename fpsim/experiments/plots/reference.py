"""Reads published curves from a CSV file, and draws them beside the results."""

import csv
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes

from fpsim.errors import InputError, require
from fpsim.experiments.outputs.rows import Row, group_rows
from fpsim.experiments.plots.columns import LARGEST_METRIC, matches, resolve_columns
from fpsim.reports.figures import DASHES, literal
from fpsim.support.text import read_text

_MARKERS = "x+1234"  # none of which the results use
_SEPARATORS = "\t;,"  # a spreadsheet with decimal commas writes one of the first two
# Quantities that results.csv lacks. `detected` is listed so that it is never drawn as `missed`.
_OTHER_COLUMNS = (LARGEST_METRIC, "false_alarm", "missed", "detected")


@dataclass(frozen=True)
class Reference:
    """The table of a file of published points.

    Attributes:
        path: The file.
        known_headings: Those of its headings that name a column of the results or of an ROC curve.
        rows: Its lines, by their headings. A heading that names a column of the results is spelt
            as that column is. A cell is a number, a text or None.
    """

    path: Path
    known_headings: set[str]
    rows: list[Row]

    @classmethod
    def read(cls, path: Path, results: list[Row]) -> "Reference":
        lines = [line for line in read_text(path).splitlines() if line.strip(_SEPARATORS + " ")]
        require(lines, f"{path} is empty; give a point on each line")
        separator = next((one for one in _SEPARATORS if one in lines[0]), ",")
        try:
            cells = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path} is not a CSV file: {error}; save it as one") from None
        table = [[_parse_cell(cell, separator) for cell in line] for line in cells]
        if any(isinstance(cell, float) for cell in table[0]):  # a plot digitiser writes no headings
            headings = [f"column {number + 1}" for number in range(len(table[0]))]
        else:
            headings = [_as_column(str(heading), results) for heading in table.pop(0)]
        require(table, f"{path} has headings and no points; add some")
        for line in table:
            require(
                not any(cell is not None for cell in line[len(headings) :]),
                f"{path} has a line with more cells than its first; write 0.5, and not 0,5",
            )
        known_headings = set(headings) & {*results[0], *_OTHER_COLUMNS}
        rows = [dict(zip(headings, line, strict=False)) for line in table]
        return cls(path, known_headings, rows)

    def columns_for(self, x: str, metrics: list[str]) -> tuple[str, dict[str, str]]:
        """The heading that holds x, and that of each metric which the file has.

        If the headings do not say, the file's two columns of numbers are x and the first metric.
        """
        headings = list(self.rows[0])
        named = {metric: metric for metric in metrics if metric in headings}
        if x in headings and named:
            return x, named
        numeric = [name for name in headings if isinstance(self.rows[0][name], float)]
        require(
            len(numeric) == 2 and not named,
            f"{self.path} needs the headings {x} and {metrics[0]}, or just two columns of numbers",
        )
        for heading, wanted in zip(numeric, (x, metrics[0]), strict=True):
            require(
                heading == wanted or heading not in self.known_headings,
                f"{self.path} has {heading} where the plot has {wanted}; choose --x and --metric "
                "to match, or change the heading",
            )
        return numeric[0], {metrics[0]: numeric[1]}

    def require_shares(self, heading: str, meaning: str) -> None:
        """Refuses a column whose numbers do not all lie from 0 to 1."""
        numbers = [cell for row in self.rows if isinstance(cell := row.get(heading), float)]
        require(
            all(0 <= number <= 1 for number in numbers),
            f"{self.path} must give {meaning} as shares from 0 to 1; divide percentages by 100",
        )

    def draw(
        self,
        panel: Axes,
        x: str,
        y: str,
        panel_values: Row,
        positions: dict[object, float] | None = None,
    ) -> None:
        """Draws a black curve for each name, from the points that belong in this panel.

        Args:
            panel: Where to draw.
            x: The heading for x.
            y: The heading for y.
            panel_values: The panel's value in each column that makes the panels.
            positions: The places along x of the values that are names.
        """
        text_headings = [
            heading
            for heading in self.rows[0]
            if heading not in (x, y, *panel_values) and isinstance(self.rows[0][heading], str)
        ]
        curves = group_rows(self.rows, text_headings).items()
        for (names, rows), marker, dashes in zip(curves, cycle(_MARKERS), cycle(DASHES)):
            shown = [row for row in rows if _belongs(row, panel_values) and row.get(y) is not None]
            points = sorted(self._point(row, x, y, positions or {}) for row in shown)
            if not points:
                continue
            label = ", ".join(str(name) for name in names if name is not None) or self.path.stem
            panel.plot(
                *zip(*points, strict=True),
                color="black",
                marker=marker,
                linestyle=dashes,
                linewidth=0.7,
                markersize=6,
                zorder=3,
                label=literal(label),
            )

    def _point(
        self, row: Row, x: str, y: str, positions: dict[object, float]
    ) -> tuple[float, float]:
        place = positions.get(row.get(x), row.get(x))
        if not (isinstance(place, int | float) and isinstance(row[y], float)):
            raise InputError(
                f"{self.path} has the point {row.get(x)}, {row[y]}, which has no place in this "
                "plot; give numbers"
            )
        return place, row[y]


def _parse_cell(cell: str, separator: str) -> object:
    try:
        return float(cell if separator == "," else cell.replace(",", "."))
    except ValueError:
        return cell.strip() or None


def _as_column(heading: str, results: list[Row]) -> str:
    try:
        return resolve_columns(heading.lower(), results)
    except InputError:
        return heading


def _belongs(row: Row, panel_values: Row) -> bool:
    """A point that does not say which panel it is for belongs in all."""
    given = [column for column in panel_values if row.get(column) is not None]
    return all(matches(panel_values[column], row[column]) for column in given)
