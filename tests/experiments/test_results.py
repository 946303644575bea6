"""The rows, per-trial records and figures that a run writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers.experiments import SIGNAL_CONFIG, read_csv
from helpers.paths import FIXTURES
from scipy import stats

import fpsim
from fpsim.experiments.channels.signal import SignalChannel
from fpsim.experiments.outputs.results_csv import read_results
from fpsim.experiments.running import Results

TRIALS = SIGNAL_CONFIG["trials"]
USERS = SIGNAL_CONFIG["code"]["users"]
POSITIONS = SIGNAL_CONFIG["code"]["positions"]
ALPHABET = SIGNAL_CONFIG["code"]["q"]


def run_signal_experiment():
    fpsim.run(SIGNAL_CONFIG, "run", jobs=1)


@pytest.fixture
def results(prepared):
    folder = prepared.get(run_signal_experiment) / "run"
    return Results(folder, read_results(folder))


def test_the_trials_add_up_to_the_results(results):
    lines = read_csv(results, "trials.csv")
    for index, row in enumerate(results.rows):
        trials = lines[TRIALS * index : TRIALS * (index + 1)]
        assert [int(trial["trial"]) for trial in trials] == list(range(TRIALS))
        assert {trial["tracer"] for trial in trials} == {row["tracer"]}
        assert sum(trial["members"] == trial["accused"] for trial in trials) == row["exact"]
        assert sum(trial["verdict"] == "traced" for trial in trials) == row["traced"]


def test_no_heading_of_the_trials_is_repeated(results):
    first_line = Path(results, "trials.csv").read_text().splitlines()[0]
    headings = first_line.split(",")
    assert len(set(headings)) == len(headings)


def test_all_tracers_face_the_same_coalitions(results):
    lines = read_csv(results, "trials.csv")
    draws = {(line["coalition"], line["trial"], line["members"]) for line in lines}
    assert len(draws) == 2 * TRIALS


def test_the_rate_counts_bits_for_each_basis_signal(results):
    expected = np.log2(USERS) / (POSITIONS * ALPHABET)
    assert results.rows[0]["rate"] == pytest.approx(expected, abs=1e-6)


def brute_force_scores(code, observation):
    """Every user's correlation with the centred values, in deviations of an innocent's."""
    values = observation.values.reshape(POSITIONS, ALPHABET)
    centred = values - values.mean(axis=1, keepdims=True)
    correlations = centred[np.arange(POSITIONS), code.table()].sum(axis=1)
    return correlations / np.sqrt((centred**2).sum() / ALPHABET)


def test_a_forgery_is_made_once_and_the_scores_are_those_of_brute_force(cli, monkeypatch):
    real_observe = SignalChannel.observe
    forgeries = []

    def recording_observe(self, code, words, *arguments):
        output = real_observe(self, code, words, *arguments)
        if len(words) == 3:  # planning observes other numbers of words
            forgeries.append((code, output.observation))
        return output

    monkeypatch.setattr(SignalChannel, "observe", recording_observe)
    config = SIGNAL_CONFIG | {
        "trials": 4,
        "code": SIGNAL_CONFIG["code"] | {"users": 9000},
        "attack": {"coalition": 3, "then": "noise:0"},
    }
    lines = read_csv(fpsim.run(config, jobs=1), "trials.csv")
    assert len(forgeries) == 4
    assert len(lines) == 16
    for (code, observation), line in zip(forgeries, lines[:4], strict=True):
        scores = brute_force_scores(code, observation)
        members = [int(user) for user in line["members"].split()]
        innocent_scores = np.delete(scores, members)
        assert float(line["lowest_guilty"]) == pytest.approx(scores[members].min(), abs=0.01)
        assert float(line["highest_innocent"]) == pytest.approx(innocent_scores.max(), abs=0.01)


def test_the_limit_is_that_of_a_lone_user_in_gaussian_noise(results):
    code_share = 0.95  # of the watermark's energy; the pilot has the rest
    noise = np.sqrt(POSITIONS / code_share / SIGNAL_CONFIG["host"]["samples"])
    centred_word_norm = np.sqrt(POSITIONS * (1 - 1 / ALPHABET))
    for row in results.rows:
        score = centred_word_norm / noise / row["coalition"]
        threshold = stats.norm.isf(row["false_accusation_setting"] / USERS)
        expected = stats.norm.cdf(score - threshold) ** row["coalition"]
        assert row["limit"] == pytest.approx(expected, abs=1e-4)
        assert row["exact"] / TRIALS <= row["limit"] + 0.1


def test_the_roc_curve_passes_through_what_was_counted(results):
    (panel,) = fpsim.figure(results, kind="roc").axes
    assert panel.get_xlim()[0] == 1e-12
    assert panel.get_xscale() == "log"
    assert panel.get_yscale() == "log"
    curves = [line for line in panel.lines if not line.get_label().startswith("_")]
    assert len(curves) == 4  # the hard tracer has no scores

    false_alarms, miss_rates = curves[-1].get_data()
    assert (np.diff(false_alarms) <= 0).all()
    assert miss_rates[-1] == 1
    stored = json.loads(Path(results, "scores.json").read_text())
    guilty_scores = np.array(stored["rows"][5]["guilty"])  # the last row of the soft tracer
    drawn_at_six = np.interp(-np.log(stats.norm.sf(6)), -np.log(false_alarms), miss_rates)
    assert drawn_at_six == pytest.approx(np.mean(guilty_scores < 6), abs=0.12)


@pytest.mark.parametrize("kind", ["scores", "roc"])
def test_plots_of_scores(cli, results, kind):
    cli(f"plot --kind {kind} --out a.svg", results.folder)
    assert "innocent" in Path("a.svg").read_text()


def test_a_plot_takes_its_texts_and_size_from_the_command_line(cli, results):
    options = "--limit --title Mine --xlabel Crowd --ylabel $Won --size 5,4 --lines tracer"
    renaming = "tracer soft, false accusation setting 0.01=Ours"
    cli(f"plot {options} --out a.svg --label", renaming, results.folder)
    drawing = Path("a.svg").read_text()
    for text in ("Mine", "Crowd", "$Won", "Ours", "single-user limit", 'width="360pt"'):
        assert text in drawing


def test_plots_that_are_refused(cli, results):
    cli.refuses("plot --kind rok", results.folder, saying="'roc'")
    run_without_scores = FIXTURES / "format-1" / "stored-run"
    cli.refuses("plot --kind roc", run_without_scores, saying="run the experiment again")
    own_table = results.folder / "results.csv"
    cli.refuses("plot --pool host --out", own_table, results.folder, saying="input")


@pytest.fixture
def folder_of_hosts(cli, small_photo):
    for name, chain in (("set/a.png", "none"), ("set/deep/b.png", "flip"), ("set/c.jpg", "turn")):
        fpsim.save(fpsim.process(small_photo, chain), name)
    Path("set/notes.txt").write_text("no picture")


def test_a_folder_as_hosts_and_pooling_over_them(cli, folder_of_hosts):
    Path("e.toml").write_text("""
        trials = 2
        host.files = "set"
        attack.coalition = [1, 2]
        plot.pool = "host"
    """)
    cli("run e.toml --out r --jobs 1")
    assert "notes.txt" in cli.err
    assert len({line["host"] for line in read_csv("r/trials.csv")}) == 3
    cli("plot r --out table.csv")
    for name in ("table.csv", "r/pooled.csv"):
        counts = [(row["trials"], row["exact"], row["pooled"]) for row in read_csv(name)]
        assert counts == [("6", "6", "3"), ("6", "6", "3")]


def test_globs_as_hosts(folder_of_hosts):
    rows = fpsim.run({"trials": 1, "host": {"files": ["set/**/*.png"]}}, jobs=1).rows
    assert [row["host"] for row in rows] == ["set/a.png", "set/deep/b.png"]
    with pytest.raises(fpsim.InputError, match="holds no picture"):
        fpsim.run({"host": {"files": "set/*.wav"}})


def test_results_state_the_guarantee_of_code_and_tracer_together(cli):
    Path("e.toml").write_text("""
        trials = 1
        host.files = "signal"
        code = { kind = "gaussian", users = 50 }
        tracer.kind = ["correlation", "soft"]
    """)
    assert "no bound" in cli("run e.toml --out r --jobs 1")
    correlation, soft = read_csv("r/results.csv")
    assert "no bound" in correlation["guarantee"]
    assert "no bound" not in soft["guarantee"]
    assert "no bound" in Path("r/report.html").read_text()
