"""A figure's grid of panels, which wraps into rows, and what each kind of plot hands on."""

from dataclasses import dataclass, field
from math import ceil

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fpsim.errors import require
from fpsim.experiments.config import PlotConfig
from fpsim.reports.figures import Figure

_MAX_PANELS = 96
_MAX_COLUMNS = 3
_LEAST_PANEL_INCHES = 1.7  # in a figure whose width is given, narrower panels wrap instead
_PANEL_WIDTH_INCHES = 4.2
_MIN_FIGURE_WIDTH_INCHES = 7
_MARGIN_HEIGHT_INCHES = 1


@dataclass(frozen=True)
class Drawing:
    """A figure that still lacks its title and its legend.

    Attributes:
        figure: The panels, with a label on each line.
        note: The heading of the legend.
        data_lines: The lines that show results, and no theory.
        key_by_factor: Entries that replace theirs in the legend, if any; see `LineStyles`.
    """

    figure: Figure
    note: str = ""
    data_lines: list[Line2D] = field(default_factory=list)
    key_by_factor: dict[str, Line2D] = field(default_factory=dict)


def new_figure(width: float, height: float, config: PlotConfig) -> Figure:
    """A figure of the size that was asked for, or else of this one, in inches."""
    if config.size:
        width, height = config.size
    return Figure((width, height), layout="constrained")


def make_panels(
    count: int,
    heights: list[float],
    config: PlotConfig,
    least_width: float = 0,
    share_y: bool = True,
) -> tuple[Figure, list[list[Axes]]]:
    """An empty figure with `count` stacks of panels, side by side and wrapped into rows.

    A stack has a panel of each of the `heights`, in inches, and they share their x axis. Only the
    first stack of each row keeps the numbers on a shared y axis.
    """
    require(count <= _MAX_PANELS, f"that is {count} panels; choose some with --where, or --pool")
    most_columns = _MAX_COLUMNS
    if config.size:
        most_columns = max(1, int(config.size[0] // _LEAST_PANEL_INCHES))
    rows = ceil(count / most_columns)
    columns = ceil(count / rows)
    width = max(_MIN_FIGURE_WIDTH_INCHES, _PANEL_WIDTH_INCHES * columns, least_width)
    figure = new_figure(width, rows * sum(heights) + _MARGIN_HEIGHT_INCHES, config)
    grid = figure.add_gridspec(rows * len(heights), columns, height_ratios=heights * rows)

    stacks: list[list[Axes]] = []
    for index in range(count):
        row, column = divmod(index, columns)
        stack: list[Axes] = []
        for level in range(len(heights)):
            panel = figure.add_subplot(
                grid[row * len(heights) + level, column],
                sharex=stack[0] if stack else None,
                sharey=stacks[0][level] if stacks and share_y else None,
            )
            panel.tick_params(
                labelbottom=level == len(heights) - 1, labelleft=column == 0 or not share_y
            )
            stack.append(panel)
        stacks.append(stack)
    return figure, stacks


def is_leftmost(panel: Axes) -> bool:
    place = panel.get_subplotspec()
    return place is None or place.is_first_col()
