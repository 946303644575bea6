"""Plots of one or several result folders."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fpsim.errors import require, unknown, warn
from fpsim.experiments.config import PlotConfig, validated
from fpsim.experiments.plots.curves import draw_curves, draw_largest
from fpsim.experiments.plots.scores import draw_roc, draw_scores
from fpsim.experiments.results.pooling import pooled
from fpsim.experiments.results.table import (
    RESOLVED,
    RESULTS,
    Row,
    largest_coalitions,
    named_columns,
    read_results,
    varying,
    write_table,
)
from fpsim.experiments.results.trial_records import TRIALS, read_scores
from fpsim.reports.figures import Figure, literal, save_figure
from fpsim.support.files import PathLike, protect_inputs
from fpsim.support.text import parse_document, read_text

LARGEST = "largest"
_USUAL_RATE = 0.95


@dataclass(frozen=True)
class _Runs:
    paths: list[Path]
    rows: list[Row]
    stored: dict[str, Any]  # the first one's config
    config: PlotConfig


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
    return _draw(_open(folders, options))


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
    runs = _open(folders, options)
    if out and Path(out).suffix.lower() == ".csv":
        tables = [path / name for path in runs.paths for name in (RESULTS, TRIALS)]
        protect_inputs(out, [*tables, *filter(Path.is_file, runs.paths)])
        write_table(Path(out), pooled(runs.rows, named_columns(runs.config.pool)))
        return [Path(out)]
    home, kind = runs.paths[0] if runs.paths[0].is_dir() else runs.paths[0].parent, runs.config.kind
    stem = "comparison" if len(runs.paths) > 1 and kind == "accuracy" else kind
    targets = [Path(out)] if out else [home / f"{stem}.png", home / f"{stem}.svg"]
    drawn = _draw(runs)
    for target in targets:
        save_figure(drawn, target)
    return targets


def _open(folders: PathLike | Sequence[PathLike], options: dict[str, Any]) -> _Runs:
    paths = [Path(folders)] if isinstance(folders, str | os.PathLike) else list(map(Path, folders))
    require(paths, "give at least one result folder")
    stored = _stored_config(paths[0])
    given = {k: list(v) if isinstance(v, tuple) else v for k, v in options.items() if v is not None}
    base = stored.get("plot", {})
    usual_kind = base.get("kind", "accuracy")
    if given.get("kind", usual_kind) != usual_kind or "x" in given or "metric" in given:
        base = {key: value for key, value in base.items() if key in ("pool", "labels", "title")}
    config = validated(PlotConfig, base | given)

    names = [path.resolve().name for path in paths]
    names = names if len(set(names)) == len(names) else list(map(str, paths))
    rows = []
    for name, path in zip(names, paths, strict=True):
        own = [{"run": name} | row for row in read_results(path)]
        if config.kind != "accuracy":
            scores = read_scores(path if path.is_dir() else path.parent, len(own))
            own = [row | {"scores": found} for row, found in zip(own, scores, strict=True) if found]
        rows += own
    require(rows, "these tracers have no scores; add one such as soft or symmetric")
    check_plot(config, rows)
    return _Runs(paths=paths, rows=rows, stored=stored, config=config)


def _draw(runs: _Runs) -> Figure:
    config, rows, pool = runs.config, runs.rows, named_columns(runs.config.pool)
    if config.kind == "accuracy":
        drawn = _accuracy(pooled(rows, pool) if pool else rows, config, runs.stored)
    else:
        split = named_columns(config.panels)
        series = named_columns(config.lines)
        series += [axis for axis in varying(rows, [*series, *split, *pool]) if axis not in pool]
        drawn = (
            draw_roc(rows, series, split)
            if config.kind == "roc"
            else draw_scores(rows, split + series)
        )
    _dress(drawn, config, runs.stored.get("title"))
    return drawn


def _accuracy(rows: list[Row], config: PlotConfig, stored: dict[str, Any]) -> Figure:
    rate = stored.get("stop", {}).get("bisect")
    if config.metric == LARGEST or (rate and not config.metric):
        found = largest_coalitions(rows, rate or _USUAL_RATE)
        series = named_columns(config.lines) or [c for c in ("tracer",) if c in varying(found)]
        if figures := named_columns(config.x):
            for row in found:  # each medium has a figure of its own
                row[config.x or ""] = next(
                    (row[c] for c in figures if row.get(c) is not None), None
                )
            split = named_columns(config.panels) or ["host"]
            return draw_curves(found, config.x or "", series, split, [LARGEST], config)
        return draw_largest(found, varying(found, series), series, rate or _USUAL_RATE)
    across = config.x or _default_x(rows)
    if len(joined := named_columns(across)) > 1:
        for row in rows:
            values = (row.get(column) for column in joined)
            row[across] = ", ".join(str(v) for v in values if v not in (None, "none"))
    split, series = named_columns(config.panels), named_columns(config.lines)
    if config.panels is None and "host" not in (across, *series):
        split = ["host"]
    # Any axis left over must become lines, or unlike points would be joined.
    series += varying(rows, [*series, *split, across])
    metrics = named_columns(config.metric) or ["exact", "false_accusation"]
    return draw_curves(rows, across, series, split, metrics, config)


def _dress(drawn: Figure, config: PlotConfig, title: str | None) -> None:
    if title := title if config.title is None else config.title:
        drawn.suptitle(title, parse_math=False)
    if config.size:
        drawn.set_size_inches(config.size[0], config.size[1])
    for panel in drawn.axes:
        if config.xlabel is not None and panel.get_xlabel():
            panel.set_xlabel(literal(config.xlabel))
    if config.ylabel is not None:
        drawn.axes[0].set_ylabel(literal(config.ylabel))
    texts = [text for legend in drawn.legends for text in legend.get_texts()]
    texts += [panel.title for panel in drawn.axes]
    for old, new in config.labels.items():
        named = [text for text in texts if text.get_text() == literal(old)]
        if not named:
            warn(f"no line or panel is called {old!r}, so none was renamed")
        for text in named:
            text.set_text(literal(new))


def _stored_config(folder: Path) -> dict:
    try:
        return parse_document(tomllib.loads, read_text(folder / RESOLVED))
    except ValueError:  # the table alone is enough to plot
        return {}


def _default_x(rows: list[Row]) -> str:
    if len({row.get("coalition") for row in rows}) > 1:
        return "coalition"
    return next(reversed(varying(rows)), "coalition")


def check_plot(config: PlotConfig, rows: list[Row]) -> None:
    known = {column for row in rows for column in row} | {LARGEST}
    for column in named_columns(
        ",".join(filter(None, [config.x, config.lines, config.panels, config.metric, config.pool]))
    ):
        if column not in known:
            raise unknown("column", column, known)
    for metric in named_columns(config.metric):
        require(
            not any(isinstance(row.get(metric), str) for row in rows),
            f"{metric} is not a number; choose a metric such as exact or recall",
        )
