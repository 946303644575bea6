"""Draws rows of results."""

from math import log2

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from fpsim.experiments.config import PlotConfig
from fpsim.experiments.results.table import Row, grouped
from fpsim.experiments.trials.counts import RATES, wilson_interval
from fpsim.reports.figures import COLOURS, DASHES, MARKERS, Figure, literal

LABELS = {
    "coalition": "Coalition size", "users": "Users M", "colluders": "Design size t",
    "then": "Processing", "psnr": "PSNR (dB)", "snr": "SNR (dB)", "exact": "Exact recovery",
    "false_accusation": "False accusation", "caught_one": "At least one caught",
    "recall": "Share of colluders named", "list_size": "Mean list size", "n": "Code length n",
    "rate": "Bits of user number for each basis signal",
    "trace_seconds": "Tracing time (s)", "coordinates": "Basis signals used",
    "psnr_hvs_m": "PSNR-HVS-M (dB): fainter to the right", "largest": "Largest coalition traced",
    "nmr": "Noise-to-mask ratio (dB): fainter to the left",
    "quality_db": "Quality reached (dB)", "false_accusation_setting": "False-accusation setting",
}  # fmt: skip
_STEP_LABELS = {
    "noise": "Watermark-to-noise ratio (dB)", "jpeg": "JPEG quality",
    "mp3": "MP3 bit rate (kbit/s)",
}  # fmt: skip
_SELF_EXPLAINING = ("scheme", "host", "code", "collusion", "then", "run", "embedding", "modulation")


def line_name(columns: list[str], values: tuple) -> str:
    parts = []
    for column, value in zip(columns, values, strict=True):
        if value is not None:
            text = (
                "no processing"
                if (column, value) == ("then", "none")
                else str(value).removeprefix("sample:")
            )
            parts.append(
                text if column in _SELF_EXPLAINING else f"{column} {text}".replace("_", " ")
            )
    return literal(", ".join(parts))


def line_style(index: int) -> dict:
    return {
        "color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)],
        "ls": DASHES[index % len(DASHES)], "mfc": "none", "ms": 5, "lw": 1.2,
    }  # fmt: skip


def _places(rows: list[Row], x: str) -> tuple[dict, str, bool]:
    """Where each value of x goes, the axis label, and whether the values are categories."""
    values = list(dict.fromkeys(row.get(x) for row in rows if row.get(x) is not None))
    present = [column for column in x.split(",") if rows[0].get(column) is not None]
    label = LABELS.get(present[0] if len(present) == 1 else x, x)
    if all(isinstance(value, int | float) for value in values):
        return {value: value for value in values}, label, False
    steps = [str(value).rpartition(":") for value in values]
    if x == "then" and len({step[0] for step in steps}) == 1 and steps[0][0] in _STEP_LABELS:
        return (
            {v: float(s[2]) for v, s in zip(values, steps, strict=True)},
            _STEP_LABELS[steps[0][0]],
            False,
        )
    return {value: index for index, value in enumerate(values)}, label, True


def draw_curves(
    rows: list[Row],
    x: str,
    lines: list[str],
    panels: list[str],
    metrics: list[str],
    config: PlotConfig,
) -> Figure:
    """A row of panels for each metric, and a column for each value of `panels`."""
    columns, series = grouped(rows, panels), list(grouped(rows, lines))
    heights = [
        1.7 if metric == "false_accusation" and len(metrics) > 1 else 3.2 for metric in metrics
    ]
    width = max(7, 4.6 * len(columns), min(0.3 * len({row.get(x) for row in rows}), 14))
    figure = Figure((width, sum(heights) + 1), layout="constrained")
    grid = figure.subplots(
        len(metrics), len(columns), sharex="col", sharey="row", squeeze=False, height_ratios=heights
    )
    for stack, (panel, panel_rows) in zip(grid.T, columns.items(), strict=True):
        places, label, categories = _places(panel_rows, x)
        stack[0].set_title(line_name(panels, panel) if panel != ("signal",) else "", fontsize=11)
        stack[-1].set_xlabel(literal(label))
        for axes, metric in zip(stack, metrics, strict=True):
            for values, line in grouped(panel_rows, lines).items():
                shown = [
                    row for row in line if row.get(x) in places and row.get(metric) is not None
                ]
                shown.sort(key=lambda row: places[row[x]])
                if shown:
                    xs = [places[row[x]] for row in shown]
                    style = line_style(series.index(values)) | (
                        {"ls": "none"} if categories else {}
                    )
                    _draw_line(axes, xs, shown, metric, line_name(lines, values), style, config)
            _frame(axes, places, categories, metric, config.log)
            if (
                x == "coalition"
                and len(designs := {row.get("colluders") for row in panel_rows}) == 1
            ):
                design = designs.pop()
                axes.axvline(
                    design, color="grey", ls=":", lw=1.2, label=f"design size t = {design}"
                )
    for axes, metric in zip(grid[:, 0], metrics, strict=True):
        axes.set_ylabel(literal(LABELS.get(metric, metric)))
    intervals = "intervals over what is pooled" if "pooled" in rows[0] else "Wilson intervals"
    add_legend(figure, f"Shares of trials, with 95% {intervals}" * bool({*metrics} & {*RATES}))
    return figure


def add_legend(figure: Figure, note: str) -> None:
    """One legend under all panels, in as many columns as fit."""
    keys = {
        name: handle
        for axes in figure.axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    across = max(1, int(figure.get_figwidth() // (0.8 + 0.07 * max(map(len, keys), default=0))))
    figure.set_figheight(figure.get_figheight() + 0.22 * len(keys) / across)
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=across, frameon=False, fontsize=9,
        title=note, title_fontsize=9,
    )  # fmt: skip


def _draw_line(
    axes: Axes, xs: list, rows: list[Row], metric: str, name: str, style: dict, config: PlotConfig
) -> None:
    if metric in RATES:
        ys = np.array([row[metric] / row["trials"] for row in rows])
        low, high = np.transpose([_interval(row, metric) for row in rows])
        axes.vlines(xs, low, high, color=style["color"], alpha=0.35, lw=1.5)
    else:
        ys = np.array([row[metric] for row in rows])
    # The first point stands for the fixed cost, and the last three give the exponent beyond it.
    if config.fit and len(xs) > 3 and min(*xs, *(growth := ys[-3:] - ys[0])) > 0:
        name += f", exponent {np.polyfit(np.log(xs[-3:]), np.log(growth), 1)[0]:.2f}"
    axes.plot(xs, ys, label=name or "measured", **style)
    if config.limit and metric == "exact" and all(row.get("limit") is not None for row in rows):
        limits = [row["limit"] for row in rows]
        axes.plot(xs, limits, color="grey", lw=3, alpha=0.3, zorder=1, label="single-user limit")
    if config.bounds and metric == "n" and (rate := _rate_bound(rows[0])):
        lengths = [log2(row["users"]) / rate for row in rows]
        axes.plot(
            xs,
            lengths,
            color=style["color"],
            ls=style["ls"],
            lw=3,
            alpha=0.3,
            label=f"{name}: log2(M) / {rate:.3f}",
        )


def _interval(row: Row, metric: str) -> tuple[float, float]:
    if "pooled" in row:
        return row[f"{metric}_low"], row[f"{metric}_high"]
    return wilson_interval(row[metric], row["trials"])


def _rate_bound(row: Row) -> float | None:
    from fpsim.bounds import rates, tables

    t, kind = row["colluders"], row["resolved_code"]
    if row["q"] != 2 or t < 2:
        return None
    if kind == "separable":
        return rates.separable_rate(t)
    if kind in ("scld", "random"):
        constant = row.get("code_list_size")
        return (
            rates.constant_list_rate(t, constant)
            if constant
            else rates.scld_rate(t, row.get("code_alpha") or 1 / t)
        )
    return tables.CITED_FRAMEPROOF.get(t) if kind == "frameproof" else None


def _frame(axes: Axes, places: dict, categories: bool, metric: str, log: str) -> None:
    axes.grid(alpha=0.25)
    if categories:
        axes.set_xticks(list(places.values()), map(literal, places), rotation=30, ha="right")
    elif "x" in log:
        axes.set_xscale("log")
        if places and 1 <= min(places.values()) <= max(places.values()) < 1000:
            axes.set_xticks(sorted(places.values()))
            axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    elif all(isinstance(place, int) for place in places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "y" in log:
        axes.set_yscale("log")
    elif metric in (*RATES, "recall"):
        axes.set_ylim(-0.04, 1.04)


def draw_largest(rows: list[Row], labels: list[str], lines: list[str], rate: float) -> Figure:
    """The largest coalition traced, one row of markers for each attack."""
    attacks = list(grouped(rows, labels))
    figure = Figure((8, 1.6 + 0.24 * len(attacks)), layout="constrained")
    axes = figure.subplots()
    for index, (values, line) in enumerate(grouped(rows, lines).items()):
        places = [attacks.index(tuple(row.get(c) for c in labels)) for row in line]
        style: dict = line_style(index) | {"ls": "none", "ms": 6}
        axes.plot(
            [row["largest"] for row in line],
            places,
            label=line_name(lines, values) or "measured",
            **style,
        )
    axes.set_yticks(
        range(len(attacks)), [line_name(labels, values) for values in attacks], fontsize=8
    )
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    edge = 1.4 * max(1, *(row["largest"] for row in rows))
    axes.set_xticks([n for n in (0, 1, 2, 5, 10, 20, 50, 100, 200, 500) if n <= edge])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(
        xlabel=f"Largest coalition traced exactly in {rate:.0%} of trials",
        ylim=(len(attacks) - 0.5, -0.5),
        xlim=(-0.3, edge),
    )
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
