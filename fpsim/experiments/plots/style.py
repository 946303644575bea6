"""The labels, line styles and legend that the plots of results share."""

from typing import Any

from matplotlib.artist import Artist

from fpsim.reports.figures import COLOURS, DASHES, MARKERS, Figure, literal

LineStyle = dict[str, Any]  # keyword arguments for matplotlib's `plot`

UNNAMED_LINE = "measured"  # the name of a plot's only line
MIN_FIGURE_WIDTH_INCHES = 7
PANEL_WIDTH_INCHES = 4.6
GRID_OPACITY = 0.25

# What is written along an axis that shows the column. Other columns show their own names.
COLUMN_LABELS = {
    "coalition": "Coalition size",
    "users": "Users M",
    "colluders": "Design size t",
    "then": "Processing",
    "psnr": "PSNR (dB)",
    "snr": "SNR (dB)",
    "exact": "Exact recovery",
    "false_accusation": "False accusation",
    "caught_one": "At least one caught",
    "recall": "Share of colluders named",
    "list_size": "Mean list size",
    "n": "Code length n",
    "rate": "Bits of user number for each basis signal",
    "trace_seconds": "Tracing time (s)",
    "coordinates": "Basis signals used",
    "psnr_hvs_m": "PSNR-HVS-M (dB): fainter to the right",
    "largest": "Largest coalition traced",
    "nmr": "Noise-to-mask ratio (dB): fainter to the left",
    "quality_db": "Quality reached (dB)",
    "false_accusation_setting": "False-accusation setting",
}
# The columns whose values are understood without the column's name.
_SELF_EXPLANATORY_COLUMNS = (
    "scheme",
    "host",
    "code",
    "collusion",
    "then",
    "run",
    "embedding",
    "modulation",
)

# Rough sizes of an entry of the legend, at its font size.
_LEGEND_FONT_POINTS = 9
_LEGEND_SYMBOL_INCHES = 0.8
_LEGEND_CHARACTER_INCHES = 0.07
_LEGEND_ROW_INCHES = 0.22


def group_name(columns: list[str], values: tuple) -> str:
    """The name of the line or panel whose rows have those values in those columns.

    >>> group_name(["host", "work_limit", "then"], ("sample:camera", 100, "none"))
    'camera, work limit 100, no processing'
    """
    parts = []
    for column, value in zip(columns, values, strict=True):
        if value is not None:
            parts.append(_describe_value(column, value))
    return literal(", ".join(parts))


def _describe_value(column: str, value: object) -> str:
    if column == "then" and value == "none":
        return "no processing"
    text = str(value).removeprefix("sample:")
    if column in _SELF_EXPLANATORY_COLUMNS:
        return text
    return f"{column} {text}".replace("_", " ")


def line_style(index: int) -> LineStyle:
    """The colour, marker and dashes of a figure's line of that number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
        "markerfacecolor": "none",
        "markersize": 5,
        "linewidth": 1.2,
    }


def add_legend(figure: Figure, title: str) -> None:
    """Adds one legend under all panels, in as many columns as fit, and makes room for it."""
    handles_by_name: dict[str, Artist] = {}
    for panel in figure.axes:
        handles, names = panel.get_legend_handles_labels()
        handles_by_name.update(zip(names, handles, strict=True))
    longest_name = max(map(len, handles_by_name), default=0)
    entry_width = _LEGEND_SYMBOL_INCHES + _LEGEND_CHARACTER_INCHES * longest_name
    columns = max(1, int(figure.get_figwidth() // entry_width))
    legend_height = _LEGEND_ROW_INCHES * len(handles_by_name) / columns
    figure.set_figheight(figure.get_figheight() + legend_height)
    figure.legend(
        handles_by_name.values(),
        list(handles_by_name),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=_LEGEND_FONT_POINTS,
        title=title,
        title_fontsize=_LEGEND_FONT_POINTS,
    )
