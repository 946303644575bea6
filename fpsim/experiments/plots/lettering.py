"""Fits a figure's title, labels and legend to its size, so that nothing is cut off in print."""

import textwrap
from math import ceil

from matplotlib.artist import Artist
from matplotlib.legend import Legend
from matplotlib.text import Text

from fpsim.errors import warn
from fpsim.experiments.plots.panels import Drawing
from fpsim.reports.figures import POINTS_PER_INCH, Figure

_USUAL_FONT_POINTS = 10
_SMALL_FONT_POINTS = 8  # as journals ask for
_NARROW_FIGURE_INCHES = 6  # a narrower figure takes the small font
_LEAST_FONT_POINTS = 6
_CHARACTER_WIDTH = 0.56  # of the font's size, on average
_MARGIN_INCHES = 0.12
_OVERHANG_INCHES = 0.2  # by which a label may be longer than its panel

_MAX_LEGEND_COLUMNS = 6
# Shares of the height of a figure whose size is given.
_WANTED_LEGEND_SHARE = 0.3  # above this, the legend takes a smaller font
_MAX_LEGEND_SHARE = 0.5  # above this, the figure grows
_LEGEND_SYMBOL_INCHES = 0.5


def finish_lettering(drawing: Drawing, title: str, has_given_size: bool) -> None:
    """Adds the title and the legend, and sizes and wraps all text.

    The legend makes the figure taller, unless its size is given.
    """
    figure = drawing.figure
    is_narrow = figure.get_figwidth() < _NARROW_FIGURE_INCHES
    points = _SMALL_FONT_POINTS if is_narrow else _USUAL_FONT_POINTS
    if title:
        heading = figure.suptitle(title, parse_math=False, fontsize=points + 1)
        _wrap(heading, figure.get_figwidth() - _MARGIN_INCHES)
    _add_legend(drawing, points - 1, has_given_size)
    _fit_panel_texts(figure, points)


def _fit_panel_texts(figure: Figure, points: float) -> None:
    """Lays the figure out once, to learn how much room each panel has for its texts."""
    for panel in figure.axes:
        panel.tick_params(labelsize=points - 1)
        for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
            text.set_fontsize(points)
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    for panel in figure.axes:
        width = panel.bbox.width / figure.dpi + _OVERHANG_INCHES
        height = panel.bbox.height / figure.dpi + _OVERHANG_INCHES
        _wrap(panel.title, width)
        _wrap(panel.xaxis.label, width)
        _wrap(panel.yaxis.label, height)


def _wrap(text: Text, inches: float) -> None:
    text.set_text(_wrapped(text.get_text(), inches, float(text.get_fontsize())))


def _wrapped(text: str, inches: float, points: float) -> str:
    characters = max(int(inches * POINTS_PER_INCH / points / _CHARACTER_WIDTH), 1)
    if len(text) <= characters:
        return text
    return textwrap.fill(text, characters, break_long_words=False, break_on_hyphens=False)


def _add_legend(drawing: Drawing, points: int, has_given_size: bool) -> None:
    """Adds one legend under all panels, in the largest font that fits."""
    figure = drawing.figure
    entries = _legend_entries(drawing)
    if not entries:
        return
    allowed_inches = _MAX_LEGEND_SHARE * figure.get_figheight()
    wanted_inches = _WANTED_LEGEND_SHARE * figure.get_figheight()
    legend = _widest_legend(figure, entries, drawing.note, points)
    while has_given_size and _inches(legend)[1] > wanted_inches and points > _LEAST_FONT_POINTS:
        legend.remove()
        points -= 1
        legend = _widest_legend(figure, entries, drawing.note, points)

    _, height = _inches(legend)
    if not has_given_size:
        figure.set_figheight(figure.get_figheight() + height)
    elif height > allowed_inches:
        warn("the legend does not fit that size, so the figure is taller; draw less with --where")
        figure.set_figheight(figure.get_figheight() + height - allowed_inches)


def _legend_entries(drawing: Drawing) -> dict[str, Artist]:
    """The lines of data come first, and then reference curves and other marks."""
    lines: dict[str, Artist] = {}
    others: dict[str, Artist] = {}
    for panel in drawing.figure.axes:
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True):
            entries = lines if handle in drawing.data_lines else others
            entries.setdefault(name, handle)
    return {**(drawing.key_by_factor or lines), **others}


def _widest_legend(figure: Figure, entries: dict[str, Artist], note: str, points: int) -> Legend:
    """The legend with the fewest rows that the figure's width allows."""
    width = figure.get_figwidth() - _MARGIN_INCHES
    names = [_wrapped(name, width - _LEGEND_SYMBOL_INCHES, points) for name in entries]
    rows = ceil(len(entries) / _MAX_LEGEND_COLUMNS)
    while True:
        columns = ceil(len(entries) / rows)
        legend = figure.legend(
            entries.values(),
            names,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=points,
            title=_wrapped(note, width, points),
            title_fontsize=points,
            handlelength=2.4,
            columnspacing=1,
            handletextpad=0.5,
            labelspacing=0.3,
            borderpad=0,
        )
        if columns == 1 or _inches(legend)[0] <= width:
            return legend
        legend.remove()
        rows = ceil(len(entries) / (columns - 1))


def _inches(legend: Legend) -> tuple[float, float]:
    """Its width and height."""
    box = legend.get_window_extent()
    return box.width / legend.figure.dpi, box.height / legend.figure.dpi
