"""Places the values of a column along a plot's x axis, and puts its ticks at those values."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from fpsim.experiments.outputs.rows import Row, axis_columns
from fpsim.experiments.plots.labels import axis_label
from fpsim.reports.figures import POINTS_PER_INCH, literal

# If the values are all one of these, as in `jpeg:50` and `jpeg:75`, its number is plotted.
_ARGUMENT_LABELS = {
    "noise": "Watermark-to-noise ratio (dB)",
    "shaped-noise": "Watermark-to-noise ratio (dB)",
    "noise-to": "Quality that the noise leaves (dB)",
    "shaped-noise-to": "Quality that the noise leaves (dB)",
    "remodulate-to": "Quality that remodulation leaves (dB)",
    "remodulate": "Times that the estimate is subtracted",
    "jpeg": "JPEG quality",
    "webp": "WebP quality",
    "mp3": "MP3 bit rate (kbit/s)",
    "aac": "AAC bit rate (kbit/s)",
    "opus": "Opus bit rate (kbit/s)",
    "h264": "H.264 constant rate factor",
    "h265": "H.265 constant rate factor",
    "vp9": "VP9 constant rate factor",
    "flip-symbols": "Probability that a symbol is flipped",
    "erase-symbols": "Probability that a symbol is erased",
    "false-positives": "Probability that a 0 becomes a 1",
    "dilution": "Probability that a colluder's 1 is lost",
}
_CHAIN_COLUMNS = ("then", "before", "collusion")
_LEAST_POWER_OF_TEN = 4  # 10,000 and 0.0001 are written as powers
_LEAST_SCIENTIFIC_EXPONENT = 5  # for other round values, so that a rate of 48,000 stays plain
_DIGIT_POINTS = 6  # the width of a digit in a tick's label
_TICK_GAP_POINTS = 3  # between two labels


@dataclass(frozen=True)
class XAxis:
    """The x axis of one panel.

    Attributes:
        positions: The place along the axis of each value of the column.
        label: The axis's label.
        is_categorical: Whether the values are names, which are placed at 0, 1, 2 and so on.
        is_swept: Whether the config chose the values. Measured ones make no round ticks.
    """

    positions: dict[Any, float]
    label: str
    is_categorical: bool = False
    is_swept: bool = True

    @classmethod
    def of(cls, rows: list[Row], column: str) -> "XAxis":
        given_values = [row[column] for row in rows if row.get(column) is not None]
        values = list(dict.fromkeys(given_values))
        label = axis_label(column, rows)
        if all(type(value) in (int, float) for value in values):
            positions = {value: value for value in values if isfinite(value)}
            are_whole = all(isinstance(value, int) for value in values)
            return cls(positions, label, is_swept=are_whole or column in axis_columns(rows))
        step = _common_step(values) if column in _CHAIN_COLUMNS else None
        if step in _ARGUMENT_LABELS:
            positions = {value: float(value.removeprefix(f"{step}:")) for value in values}
            return cls(positions, _ARGUMENT_LABELS[step])
        return cls({value: index for index, value in enumerate(values)}, label, is_categorical=True)

    def set_scale_and_ticks(self, panel: Axes, logarithmic: bool) -> None:
        places = list(self.positions.values())
        if self.is_categorical:
            names = [literal(value).removeprefix("sample:") for value in self.positions]
            panel.set_xticks(places, names, rotation=30, horizontalalignment="right")
            panel.set_xlim(-0.5, len(places) - 0.5)
            return
        if logarithmic:
            panel.set_xscale("log")
        if self.is_swept and places:
            panel.xaxis.set(
                major_locator=_DataLocator(places),
                major_formatter=FuncFormatter(lambda value, _: _tick_text(value)),
                minor_locator=NullLocator(),
            )
        elif not logarithmic:
            panel.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))


class _DataLocator(Locator):
    """Ticks at the data's own values, without those whose labels would touch."""

    def __init__(self, values: list[float]) -> None:
        self._values = sorted(set(values))

    def __call__(self) -> Any:
        axis: Any = self.axis
        pixels = axis.axes.transData.transform([(value, 1) for value in self._values])[:, 0]
        places = dict(zip(self._values, pixels * POINTS_PER_INCH / axis.figure.dpi, strict=True))

        def is_clear_of(left: float, right: float) -> bool:
            digits = (_printed_length(left) + _printed_length(right)) / 2
            return places[right] - places[left] >= digits * _DIGIT_POINTS + _TICK_GAP_POINTS

        first, *later = self._values
        ticks = [first]
        for value in later:  # The last value always gets its tick, if the first leaves room.
            leaves_room = value == later[-1] or is_clear_of(value, later[-1])
            if is_clear_of(ticks[-1], value) and leaves_room:
                ticks.append(value)
        return np.array(ticks)


def _tick_text(value: float) -> str:
    """Round values that are very large or very small are written with a power of ten.

    >>> [_tick_text(value) for value in (1000, 1e-6, 500_000, 16_000)]
    ['1,000', '$10^{-6}$', '5\N{MULTIPLICATION SIGN}$10^{5}$', '16,000']
    """
    rounded = f"{value:.1e}"
    mantissa, exponent = map(float, rounded.split("e"))
    least_exponent = _LEAST_POWER_OF_TEN if mantissa == 1 else _LEAST_SCIENTIFIC_EXPONENT
    if value > 0 and float(rounded) == value and abs(exponent) >= least_exponent:
        factor = "" if mantissa == 1 else f"{mantissa:g}\N{MULTIPLICATION SIGN}"
        return f"{factor}$10^{{{exponent:.0f}}}$"
    return f"{value:,.10g}".replace("-", "\N{MINUS SIGN}")


def _printed_length(value: float) -> int:
    return sum(character not in "${}^" for character in _tick_text(value))


def _common_step(chains: list[Any]) -> str | None:
    """What precedes the last colon of each chain, if that is the same in all of them."""
    steps = {str(chain).rpartition(":")[0] for chain in chains}
    return steps.pop() if len(steps) == 1 else None
