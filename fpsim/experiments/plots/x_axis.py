"""Places the values of a column along a plot's x axis."""

from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from fpsim.experiments.outputs.rows import Row
from fpsim.experiments.plots.style import COLUMN_LABELS
from fpsim.reports.figures import literal

# If the values are all one of these steps, as in `jpeg:50` and `jpeg:75`, its number is plotted.
_STEP_LABELS = {
    "noise": "Watermark-to-noise ratio (dB)",
    "jpeg": "JPEG quality",
    "mp3": "MP3 bit rate (kbit/s)",
}
_PLAIN_TICKS_BELOW = 1000  # a logarithmic axis that goes higher is marked in powers of ten


@dataclass(frozen=True)
class XAxis:
    """The x axis of one panel.

    Attributes:
        positions: The place along the axis of each value of the column.
        label: The axis's label.
        is_categorical: Whether the values are names, which are placed at 0, 1, 2 and so on.
    """

    positions: dict[Any, float]
    label: str
    is_categorical: bool = False

    @classmethod
    def of(cls, rows: list[Row], column: str) -> "XAxis":
        given_values = [row[column] for row in rows if row.get(column) is not None]
        values = list(dict.fromkeys(given_values))
        label = _label(rows[0], column)
        if all(isinstance(value, int | float) for value in values):
            return cls({value: value for value in values}, label)
        step = _common_step(values) if column == "then" else None
        if step in _STEP_LABELS:
            positions = {value: float(value.removeprefix(f"{step}:")) for value in values}
            return cls(positions, _STEP_LABELS[step])
        return cls({value: index for index, value in enumerate(values)}, label, is_categorical=True)

    def set_scale_and_ticks(self, panel: Axes, logarithmic: bool) -> None:
        places = list(self.positions.values())
        if self.is_categorical:
            names = [literal(value) for value in self.positions]
            panel.set_xticks(places, names, rotation=30, horizontalalignment="right")
        elif logarithmic:
            panel.set_xscale("log")
            if places and min(places) >= 1 and max(places) < _PLAIN_TICKS_BELOW:
                panel.set_xticks(sorted(places))
                panel.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        elif all(isinstance(value, int) for value in self.positions):
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def _label(row: Row, column: str) -> str:
    """If `column` joins several columns and the row has only one of them, that one's label."""
    present = [part for part in column.split(",") if row.get(part) is not None]
    shown_column = present[0] if len(present) == 1 else column
    return COLUMN_LABELS.get(shown_column, column)


def _common_step(chains: list[Any]) -> str | None:
    """What precedes the last colon of each chain, if that is the same in all of them."""
    steps = {str(chain).rpartition(":")[0] for chain in chains}
    return steps.pop() if len(steps) == 1 else None
