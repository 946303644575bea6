"""The rows, per-trial records and figures that a run writes."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from helpers.paths import ROOT
from scipy import stats

import fpsim
from fpsim.experiments.trials import channels

CONFIG = {
    "trials": 40,
    "host": {"files": "signal", "samples": 4096},
    "code": {"kind": "keyed", "users": 300, "colluders": 3, "q": 16, "positions": 64},
    "attack": {"coalition": [3, 7], "then": "noise:0"},
    "tracer": {"kind": ["soft", "scld"], "false_accusation": [1e-6, 1e-2]},
}


def trials(folder):
    return list(csv.DictReader(Path(folder, "trials.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return fpsim.run(CONFIG, tmp_path_factory.mktemp("run"), jobs=1)


def test_the_trials_add_up_to_the_results_and_are_paired(results):
    lines, heading = trials(results), Path(results, "trials.csv").read_text().split()[0].split(",")
    assert len(set(heading)) == len(heading)
    for index, row in enumerate(results.rows):
        own = lines[40 * index :][:40]
        assert [line["trial"] for line in own] == list(map(str, range(40)))
        assert {line["tracer"] for line in own} == {row["tracer"]}
        assert sum(line["members"] == line["accused"] for line in own) == row["exact"]
        assert sum(line["verdict"] == "traced" for line in own) == row["traced"]
    assert len({(line["coalition"], line["trial"], line["members"]) for line in lines}) == 80
    assert results.rows[0]["rate"] == pytest.approx(np.log2(300) / 1024, abs=1e-6)


def test_a_forgery_is_made_once_and_the_scores_are_those_of_brute_force(cli, monkeypatch):
    observe, made = channels.SignalChannel.observe, []

    def recorded(self, code, words, attack, key):
        seen, distortion = observe(self, code, words, attack, key)
        made.extend([(code, seen)] * (len(words) == 3))
        return seen, distortion

    monkeypatch.setattr(channels.SignalChannel, "observe", recorded)
    config = CONFIG | {"trials": 4, "code": CONFIG["code"] | {"users": 9000}}
    config["attack"] = {"coalition": 3, "then": "noise:0"}
    lines = trials(fpsim.run(config, jobs=1))
    assert len(made) == 4 and len(lines) == 16
    for (code, seen), line in zip(made, lines, strict=False):
        table = seen.values.reshape(64, 16) - seen.values.reshape(64, 16).mean(
            axis=1, keepdims=True
        )
        scores = table[np.arange(64), code.table()].sum(axis=1) / np.sqrt((table**2).sum() / 16)
        members = list(map(int, line["members"].split()))
        assert float(line["lowest_guilty"]) == pytest.approx(scores[members].min(), abs=0.01)
        assert float(line["highest_innocent"]) == pytest.approx(
            np.delete(scores, members).max(), abs=0.01
        )


def test_the_limit_is_that_of_a_lone_user_in_gaussian_noise(results):
    noise = np.sqrt(64 / 0.95 / 4096)
    for row in results.rows:
        score, cut = (
            np.sqrt(60) / noise / row["coalition"],
            stats.norm.isf(row["false_accusation_setting"] / 300),
        )
        assert row["limit"] == pytest.approx(
            stats.norm.cdf(score - cut) ** row["coalition"], abs=1e-4
        )
        assert row["exact"] / 40 <= row["limit"] + 0.1


def test_the_roc_curve_passes_through_what_was_counted(results):
    (axes,) = fpsim.figure(results, kind="roc").axes
    assert axes.get_xlim()[0] == 1e-12 and (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    curves = [line for line in axes.lines if not line.get_label().startswith("_")]
    assert len(curves) == 4  # the hard tracer has no scores
    chances, misses = curves[-1].get_data()
    stored = json.loads(Path(results, "scores.json").read_text())["rows"][5]
    assert (np.diff(chances) <= 0).all() and misses[-1] == 1
    at_six = np.interp(-np.log(stats.norm.sf(6)), -np.log(chances), misses)
    assert at_six == pytest.approx(np.mean(np.array(stored["guilty"]) < 6), abs=0.12)


def test_figures_from_the_command_line(cli, results):
    for kind in ("scores", "roc"):
        cli(f"plot --kind {kind} --out {kind}.svg", results.folder)
        assert "innocent" in Path(f"{kind}.svg").read_text()
    cli("plot --limit --title Mine --xlabel Crowd --ylabel $Won --size 5,4 --out a.svg --lines tracer --label",
        "tracer soft, false accusation setting 0.01=Ours", results.folder)  # fmt: skip
    page = Path("a.svg").read_text()
    assert all(
        text in page
        for text in ("Mine", "Crowd", "$Won", "Ours", "single-user limit", 'width="360pt"')
    )
    cli.refuses("plot --kind rok", results.folder, saying="'roc'")
    cli.refuses(
        "plot --kind roc",
        ROOT / "tests/fixtures/format-1/stored-run",
        saying="run the experiment again",
    )
    cli.refuses(
        "plot --pool host --out", results.folder / "results.csv", results.folder, saying="input"
    )


def test_folders_and_globs_as_hosts_and_pooling_over_them(cli, small_photo):
    for name, chain in (("set/a.png", "none"), ("set/deep/b.png", "flip"), ("set/c.jpg", "turn")):
        fpsim.save(fpsim.process(small_photo, chain), name)
    Path("set/notes.txt").write_text("no picture")
    Path("e.toml").write_text(
        'trials = 2\nhost.files = "set"\nattack.coalition = [1, 2]\nplot.pool = "host"'
    )
    cli("run e.toml --out r --jobs 1")
    assert "notes.txt" in cli.err and len({line["host"] for line in trials("r")}) == 3
    cli("plot r --out table.csv")
    for name in ("table.csv", "r/pooled.csv"):
        rows = list(csv.DictReader(Path(name).read_text().splitlines()))
        assert [(row["trials"], row["exact"], row["pooled"]) for row in rows] == [
            ("6", "6", "3")
        ] * 2
    rows = fpsim.run({"trials": 1, "host": {"files": ["set/**/*.png"]}}, jobs=1).rows
    assert [row["host"] for row in rows] == ["set/a.png", "set/deep/b.png"]
    with pytest.raises(fpsim.InputError, match="holds no picture"):
        fpsim.run({"host": {"files": "set/*.wav"}})


def test_results_state_the_guarantee_of_code_and_tracer_together(cli):
    Path("e.toml").write_text(
        'trials = 1\nhost.files = "signal"\ncode = { kind = "gaussian", users = 50 }\n'
        'tracer.kind = ["correlation", "soft"]'
    )
    assert "no bound" in cli("run e.toml --out r --jobs 1")
    rows = csv.DictReader(Path("r/results.csv").read_text().splitlines())
    assert ["no bound" in row["guarantee"] for row in rows] == [True, False]
    assert "no bound" in Path("r/report.html").read_text()
