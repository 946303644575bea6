"""`figure` and `plot`: draw the results of one or several runs, and save the drawing."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fpsim.errors import warn
from fpsim.experiments.config import PlotConfig
from fpsim.experiments.outputs.filenames import RESULTS_CSV, TRIALS_CSV
from fpsim.experiments.outputs.pooling import pool_rows
from fpsim.experiments.outputs.results_csv import write_table
from fpsim.experiments.outputs.rows import parse_columns, varying_axes
from fpsim.experiments.plots.accuracy import draw_accuracy
from fpsim.experiments.plots.plot_data import PlotData, folder_of, load_plot_data
from fpsim.experiments.plots.scores import draw_roc, draw_score_histograms
from fpsim.reports.figures import Figure, literal, save_figure
from fpsim.support.files import PathLike, protect_inputs


def figure(folders: PathLike | Sequence[PathLike], **options: Any) -> Figure:
    """Draws results, and returns the matplotlib figure.

    What is not given comes from the first folder's [plot] table, or else from which axes vary.

    Args:
        folders: One or several folders that `run` wrote, or what it returned.
        **options: Those of a config's [plot] table.
            kind: `accuracy`, `scores` or `roc`.
            x, lines, panels, metric: Columns of results.csv, joined by commas.
            pool: The axes to pool over, such as `host`.
            log: The logarithmic axes: `x`, `y` or `xy`.
            limit: Whether to add the single-user limit to exact recovery.
            title, xlabel, ylabel: Texts.
            labels: New names for lines and panels, by their usual ones.
            size: Width and height in inches.
    """
    return _draw(load_plot_data(folders, options))


def plot(
    folders: PathLike | Sequence[PathLike], out: PathLike | None = None, **options: Any
) -> list[Path]:
    """Saves a `figure`, and returns the files written.

    Args:
        folders: As in `figure`.
        out: A PNG, SVG or PDF file, or a CSV for the pooled table. By default PNG and SVG in the
            first folder.
        **options: As in `figure`.
    """
    data = load_plot_data(folders, options)
    if out and Path(out).suffix.lower() == ".csv":
        _write_pooled_table(data, out)
        return [Path(out)]
    paths = [Path(out)] if out else _default_paths(data)
    drawing = _draw(data)
    for path in paths:
        save_figure(drawing, path)
    return paths


def _write_pooled_table(data: PlotData, out: PathLike) -> None:
    tables = []
    for source in data.sources:
        tables += [source / RESULTS_CSV, source / TRIALS_CSV]
    tables += [source for source in data.sources if source.is_file()]
    protect_inputs(out, tables)
    write_table(Path(out), pool_rows(data.rows, parse_columns(data.config.pool)))


def _default_paths(data: PlotData) -> list[Path]:
    """Several runs get another name, so that the first run's own plot is not overwritten."""
    folder = folder_of(data.sources[0])
    is_comparison = len(data.sources) > 1 and data.config.kind == "accuracy"
    stem = "comparison" if is_comparison else data.config.kind
    return [folder / f"{stem}.png", folder / f"{stem}.svg"]


def _draw(data: PlotData) -> Figure:
    drawing = draw_accuracy(data) if data.config.kind == "accuracy" else _draw_scores(data)
    _set_title_and_size(drawing, data)
    _set_axis_labels(drawing, data.config)
    _rename_lines_and_panels(drawing, data.config.labels)
    return drawing


def _draw_scores(data: PlotData) -> Figure:
    """Draws ROC curves or histograms. Rows that differ only in pooled axes are drawn as one."""
    config = data.config
    pooled_axes = parse_columns(config.pool)
    panel_columns = parse_columns(config.panels)
    line_columns = parse_columns(config.lines)
    other_axes = varying_axes(data.rows, [*line_columns, *panel_columns, *pooled_axes])
    line_columns += [axis for axis in other_axes if axis not in pooled_axes]
    if config.kind == "roc":
        return draw_roc(data.rows, line_columns, panel_columns)
    return draw_score_histograms(data.rows, panel_columns + line_columns)


def _set_title_and_size(drawing: Figure, data: PlotData) -> None:
    title = data.config.title
    if title is None:
        title = data.run_config.get("title")
    if title:
        drawing.suptitle(title, parse_math=False)
    if data.config.size:
        width, height = data.config.size
        drawing.set_size_inches(width, height)


def _set_axis_labels(drawing: Figure, config: PlotConfig) -> None:
    if config.xlabel is not None:
        for panel in drawing.axes:
            if panel.get_xlabel():  # panels above the bottom row have none
                panel.set_xlabel(literal(config.xlabel))
    if config.ylabel is not None:
        drawing.axes[0].set_ylabel(literal(config.ylabel))


def _rename_lines_and_panels(drawing: Figure, new_names: dict[str, str]) -> None:
    texts = []
    for legend in drawing.legends:
        texts += legend.get_texts()
    texts += [panel.title for panel in drawing.axes]
    for old, new in new_names.items():
        matching = [text for text in texts if text.get_text() == literal(old)]
        if not matching:
            warn(f"no line or panel is called {old!r}, so none was renamed")
        for text in matching:
            text.set_text(literal(new))
