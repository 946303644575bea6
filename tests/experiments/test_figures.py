"""Figures as they would be printed."""

import codecs
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers.experiments import read_csv
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fpsim
from fpsim.errors import InputWarning
from fpsim.experiments.outputs.results_csv import read_results, write_table

SIZES = [1, 2, 3, 7, 16]
CONFIG = {
    "title": "A title that is far too long for one column of a journal's page",
    "trials": 3,
    "host": {"files": "signal", "samples": 1024},
    "code": {"kind": "keyed", "users": 40, "colluders": 3, "q": 2, "positions": [300, 900]},
    "attack": {"coalition": SIZES, "then": ["noise-to:32", "noise-to:26", "noise:0"]},
    "tracer": {"kind": "soft"},
}


def run_grid():
    fpsim.run(CONFIG, "r", jobs=1)


@pytest.fixture
def folder(prepared):
    return prepared.get(run_grid) / "r"


def drawn(folder, **options):
    figure = fpsim.figure(folder, **options)
    FigureCanvasAgg(figure).draw()
    return figure


def data_lines(panel):
    return {line.get_label(): line for line in panel.lines if line.get_marker() != "None"}


def legend_names(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    "options", [{}, {"metric": "recall"}, {"kind": "roc", "where": "coalition=7"}]
)
def test_one_column_holds_six_lines_with_their_legend(folder, options):
    figure = drawn(folder, size=(3.5, 2.6), **options)
    assert tuple(figure.get_size_inches()) == (3.5, 2.6)
    assert len(legend_names(figure)) >= 6
    (panel,) = figure.axes
    boxes = [part.get_tightbbox() for part in (figure.legends[0], panel, *figure.texts)]
    for box in boxes:
        assert figure.bbox.padded(1).contains(*box.min)
        assert figure.bbox.padded(1).contains(*box.max)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert panel.bbox.height / figure.dpi > 0.7


@pytest.mark.parametrize("kind", ["accuracy", "roc", "scores"])
def test_panels_wrap(folder, kind):
    figure = fpsim.figure(
        folder, kind=kind, panels="positions,then", metric="exact", where="coalition=7"
    )
    assert [panel.get_subplotspec().get_geometry()[:2] for panel in figure.axes] == [(2, 3)] * 6


def test_colour_follows_one_factor_and_dashes_the_other(folder):
    panel = drawn(folder, lines="then,positions", metric="exact").axes[0]
    lines = data_lines(panel)
    colours = {(name.split(",")[0], line.get_color()) for name, line in lines.items()}
    dashes = {(name.split(",")[1], line.get_linestyle()) for name, line in lines.items()}
    assert len(lines) == 6
    assert len(colours) == len({colour for _, colour in colours}) == 3
    assert len(dashes) == len({style for _, style in dashes}) == 2


def test_many_lines_get_a_legend_by_factor(folder):
    figure = drawn(folder, x="then", lines="coalition,positions", labels={"coalition 1": "alone"})
    expected = [
        "alone",
        *(f"coalition {size}" for size in SIZES[1:]),
        "code positions 300",
        "code positions 900",
    ]
    assert legend_names(figure) == expected


def test_intervals_are_set_apart_or_a_band(folder):
    panel = drawn(folder, metric="recall").axes[0]
    places = sorted(bars.get_transform().transform((7, 0))[0] for bars in panel.collections)
    assert len(places) == 6
    assert np.diff(places).min() > 1.5  # pixels
    assert all(line.get_xdata().tolist() == SIZES for line in data_lines(panel).values())

    where = {"then": "noise:0", "positions": 900}
    (band,) = drawn(folder, metric="recall", where=where).axes[0].collections
    row = read_results(folder)[-1]
    heights = {y for x, y in band.get_paths()[0].vertices if x == 16}
    assert heights == {row["recall_low"], row["recall_high"]}


@pytest.mark.parametrize("log", ["", "x"])
def test_ticks_are_at_the_data_and_never_touch(folder, log):
    assert drawn(folder, log=log).axes[-1].get_xticks().tolist() == SIZES
    labels = drawn(folder, log=log, size=(2, 3), title="", metric="exact").axes[0].get_xticklabels()
    assert {float(label.get_text()) for label in labels} <= set(SIZES)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_no_axis_shows_a_columns_name(folder):
    from fpsim.experiments.plots.labels import axis_label

    rows = read_results(folder)
    for column in rows[0]:
        label = axis_label(column, rows)
        assert "_" not in label
        assert label[0].isupper()
    panel = fpsim.figure(folder, x="code.positions", metric="work_limit_hits").axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Code positions", "Work limit reached")


def test_a_codes_parameter_is_a_column_under_its_own_name(cli):
    code = {"kind": "tardos", "users": 20, "length": [100, 200]}
    results = fpsim.run(
        {"trials": 1, "host": {"files": "signal"}, "code": code, "plot": {"x": "length"}}, jobs=1
    )
    assert fpsim.figure(results).axes[-1].get_xlabel() == "Code length n"


def test_colluders_traced_against_distortion_has_a_line_for_each_attack(folder):
    (panel,) = fpsim.figure(folder, x="forgery_db", metric="largest", where="positions=900").axes
    assert panel.get_xlabel() == "SNR of the forgery (dB)"
    lines = data_lines(panel)
    assert list(lines) == ["noise-to", "noise"]
    decibels, sizes = lines["noise-to"].get_data()
    assert decibels.tolist() == pytest.approx([26, 32])
    assert sizes[0] < sizes[1]


def test_where_keeps_rows(cli, folder):
    cli(
        "plot --where coalition=2 --where coalition=7.0 --where then=noise:0 --where mono=false --out a.csv",
        folder,
    )
    kept = [(row["coalition"], row["then"]) for row in read_csv("a.csv")]
    assert kept == [("2", "noise:0"), ("7", "noise:0")] * 2
    cli.refuses("plot --where coalition=4", folder, saying="choose from 1, 2, 3, 7, 16")
    cli.refuses("plot --where coalitoin=2", folder, saying="'coalition'")
    cli.refuses("plot --where coalition", folder, saying="COLUMN=VALUE")


@pytest.mark.parametrize(
    "data, name",
    [
        (b"coalition,exact\n2,0.9\n12,0.25\n", "paper"),
        (b"12, 0.25\n2, 0.9", "paper"),
        (b"K\tP(detect)\n2\t0.9\n12\t0.25\n\n", "paper"),
        (
            codecs.BOM_UTF8
            + "Source;Coalition;Exact\r\nŠkorić;2;0,9\r\nŠkorić;12;0,25\r\n;;\r\n".encode(),
            "Škorić",
        ),
        ("name,exact,coalition\n$a$,0.9,2\n$a$,0.25,12\n".encode("utf-16"), r"\$a\$"),
    ],
)
def test_a_reference_curve_as_people_save_it(cli, folder, data, name):
    Path("paper.csv").write_bytes(data)
    exact, false_accusations = fpsim.figure(folder, reference=Path("paper.csv")).axes
    assert data_lines(exact)[name].get_xydata().tolist() == [[2, 0.9], [12, 0.25]]
    assert name not in data_lines(false_accusations)


def test_a_reference_in_its_own_panel_and_in_an_roc(cli, folder):
    Path("a.csv").write_text("coalition,exact,positions\n2,0.5,300\n2,0.75,900\n")
    panels = fpsim.figure(folder, reference="a.csv", panels="positions", metric="exact").axes
    assert [data_lines(panel)["a"].get_ydata().tolist() for panel in panels] == [[0.5], [0.75]]
    Path("a.csv").write_text("1e-6,0.5\n1e-3,0.1\n")
    cli("plot --kind roc --reference a.csv --where coalition=7 --out a.svg", folder)


@pytest.mark.parametrize(
    "text, saying",
    [
        ("", "empty"),
        ("coalition,exact\n", "no points"),
        ("coalition,exact\n2,95\n", "percentages"),
        ("coalition,exact\n2,0,5\n", "more cells"),
        ("coalition,exact\n2,0.5\nmany,0.5\n", "no place"),
        ("coalition,recall\n2,0.5\n", "has recall where the plot has exact"),
        ("users,exact\n2,0.5\n", "headings coalition and exact"),
        ("a,b,c\n1,2,3\n", "headings coalition and exact"),
    ],
)
def test_bad_references(cli, folder, text, saying):
    Path("a.csv").write_text(text)
    cli.refuses("plot --reference a.csv --out a.png", folder, saying=saying)


@pytest.mark.parametrize(
    "text, saying",
    [("false_alarm,detected\n1e-6,0.9\n", "has detected"), ("1e-6,50\n1e-3,10\n", "percentages")],
)
def test_bad_references_for_an_roc(cli, folder, text, saying):
    Path("a.csv").write_text(text)
    cli.refuses("plot --kind roc --reference a.csv --out a.png", folder, saying=saying)


def test_rows_without_a_place_along_x_are_not_dropped_in_silence(cli, folder):
    rows = read_results(folder)
    write_table(Path("results.csv"), [rows[0] | {"forgery_db": None}, *rows[1:]])
    with pytest.warns(InputWarning, match="1 of the 30 rows have no finite forgery_db"):
        fpsim.figure(".", x="forgery_db")
    write_table(Path("results.csv"), [row | {"forgery_db": None} for row in rows])
    cli.refuses("plot . --x forgery_db", saying="no row has a value of forgery_db")


def test_where_points_from_the_count_of_false_accusations_to_the_setting(cli, folder):
    cli.refuses("plot --where false_accusation=1e-6", folder, saying="false_accusation_setting")


def test_a_low_heat_map_has_room_for_long_names_under_its_cells(cli, folder):
    row = read_results(folder)[0]
    chains = ["none", "centre-crop:0.5,brightness:1.5,jpeg:80"]
    write_table(Path("results.csv"), [row | {"then": chain} for chain in chains])
    figure = drawn(".", kind="heatmap", x="coalition", lines="then")
    for label in figure.axes[0].get_xticklabels():
        assert label.get_window_extent().y0 > 0


def test_a_heat_map_shows_every_row(folder):
    options = {"kind": "heatmap", "x": "then", "lines": "positions,coalition", "metric": "recall"}
    (panel,) = drawn(folder, **options).axes
    recalls = np.reshape([row["recall"] for row in read_results(folder)], (2, 5, 3))
    assert np.array_equal(panel.images[0].get_array(), recalls.reshape(10, 3).T)
    assert [label.get_text() for label in panel.get_yticklabels()] == CONFIG["attack"]["then"]


def test_a_data_set_of_hosts_is_pooled_by_default(cli, folder):
    row = read_results(folder)[0]
    write_table(Path("results.csv"), [row | {"host": f"{number}.png"} for number in range(200)])
    assert len(fpsim.figure(".").axes) == 2
