"""Per-trial data, figures, data sets and plugins."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fpsim
from fpsim.experiments.results.pooling import clustered_interval
from fpsim.experiments.trials import channels

ROOT = Path(__file__).parent.parent
PLUGIN = ROOT / "examples" / "plugin.py"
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


def test_pooled_intervals_cover_the_mean_where_plain_ones_do_not():
    rng, covered, plain = np.random.default_rng(0), 0, 0
    for _ in range(400):
        successes = rng.binomial(50, rng.beta(1.6, 0.4, 12))
        low, high = clustered_interval(successes.tolist(), [50] * 12)
        naive = stats.binomtest(int(successes.sum()), 600).proportion_ci(method="wilson")
        covered, plain = covered + (low < 0.8 < high), plain + (naive.low < 0.8 < naive.high)
    assert covered > 0.92 * 400 > 2 * plain


def test_a_config_sweeps_a_tracers_parameters(cli):
    config = CONFIG | {"trials": 5, "plugins": [str(PLUGIN)], "attack": {"coalition": 3}}
    rows = fpsim.run(config | {"tracer": {"kind": "nnls", "share": [0.5, 2]}}, jobs=1).rows
    assert [(row["tracer_share"], row["exact"]) for row in rows] == [(0.5, 5), (2, 0)]
    for tracer, saying in (
        ({"kind": "nnls", "shar": 1}, "'share'"),
        ({"kind": "joint", "most": "x"}, "integer"),
    ):
        with pytest.raises(fpsim.InputError, match=saying):
            fpsim.run(config | {"tracer": tracer})


def test_a_campaign_made_with_a_plugin_traces_without_it_and_keeps_its_bound(cli):
    cli(
        f"init c --host sample:chelsea --users 300 --colluders 3 --code biased:bias=0.2 --plugin {PLUGIN}"
    )
    cli("embed c --user 1 --user 2 --out .")
    cli(
        f"attack 1.png 2.png --collusion first-half --campaign c --then posterize --plugin {PLUGIN} --out leak.png"
    )
    assert cli.accused("c", "leak.png", "--plugin", PLUGIN, "--tracer", "nnls:share=0.4") == [1, 2]
    command = [sys.executable, "-m", "fpsim", "trace", "c", "leak.png", "--json"]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert ([a["user"] for a in found["accused"]], found["false_accusation"]) == ([1, 2], 1e-6)


def test_code_commands_take_a_plugin(cli):
    cli(f"code build biased users=30 colluders=2 length=200 --plugin {PLUGIN} --out r.json")
    assert cli.json(f"code verify r.json --colluders 2 --plugin {PLUGIN}")["n"] == 200
    cli.refuses("code build plane --out x --plugin gone.py", saying="cannot read")


def test_a_declared_keyed_code_has_its_law():
    law = np.array([[0.5, 0.3, 0.2], [0, 0, 1], [0.999, 0.001, 0]])
    code = fpsim.keyed_code(fpsim.Key.from_seed(1), 100_000, law)
    shares = np.array([np.bincount(column, minlength=3) for column in code.table().T]) / 100_000
    assert shares == pytest.approx(law, abs=0.005) and code.law() == pytest.approx(law, abs=1e-4)
    assert (shares[law == 0] == 0).all()


def test_the_notebook(cli):
    scope = {}
    for cell in json.loads((ROOT / "examples/laboratory.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), scope)
    assert scope["roc"]._repr_png_().startswith(b"\x89PNG") and Path("roc.pdf").exists()
    assert sum(row["exact"] for row in scope["results"].rows) > 0


def test_table_1_and_a_list_that_is_too_short(cli):
    row = cli.json("bounds")["qary_rates"][1]
    assert (row["t"], row["scld_upper_cited"], row["hld_cited"], row["hld_upper_cited"]) == (
        3,
        0.5,
        0.5,
        0.5,
    )
    row = cli.json("bounds -t 2 -L 50 -n 10")
    assert (row["table_1_separable_upper_cited"], row["table_1_hld_cited"]) == (0.7, 0.98)
    cli("code build scld M=1000 t=5 alpha=0.2 --out c.txt")
    assert "list of 3" in cli.err and "6 was used" in cli.err
