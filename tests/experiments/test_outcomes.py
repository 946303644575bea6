"""What a run measures and says: the forgery's quality, intervals, reuse, and its resolved config."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from helpers.experiments import read_csv
from scipy import stats

import fpsim
from fpsim.experiments.outputs.results_csv import read_results
from fpsim.tracing.tracers import TRACERS

TINY_SIGNAL = {
    "trials": 3,
    "host": {"files": "signal", "samples": 4096},
    "code": {"kind": "keyed", "users": 50, "colluders": 2, "q": 16, "positions": 64},
}
TWO_MEDIA = """
trials = 2
code = { users = 50, colluders = 2 }
plot.pool = "host"
[host]
files = ["picture.png", "sound.wav"]
[attack]
then = ["noise-to:27", "flip", "crop:0.5", "gain:1"]
"""


def run_on_two_media():
    fpsim.save(fpsim.process(fpsim.load("sample:camera"), "resize:0.4"), "picture.png")
    fpsim.save(fpsim.process(fpsim.load("sample:loop_garzul"), "trim:-6,downmix"), "sound.wav")
    Path("e.toml").write_text(TWO_MEDIA)
    fpsim.run("e.toml", "r", jobs=1)


@pytest.fixture
def folder(prepared):
    return prepared.get(run_on_two_media) / "r"


def test_the_forgery_is_measured_where_that_has_a_meaning(folder):
    noisy_picture, flipped, cropped, noisy_sound, averaged = read_results(folder)
    assert noisy_picture["forgery_db"] == pytest.approx(27, abs=0.05)
    assert noisy_sound["forgery_db"] == pytest.approx(27, abs=0.05)
    assert noisy_picture["forgery_psnr_hvs_m"] < noisy_picture["psnr_hvs_m"] - 5
    assert noisy_sound["forgery_nmr"] > noisy_sound["nmr"]
    assert flipped["forgery_db"] < 15
    assert flipped["forgery_psnr_hvs_m"] is None
    assert cropped["forgery_db"] is None
    # Averaging two copies keeps the pilot's 5% of the energy, and halves the rest.
    assert averaged["forgery_db"] == pytest.approx(30 - 10 * np.log10(0.05 + 0.95 / 2), abs=0.2)
    assert float(read_csv(folder, "trials.csv")[0]["forgery_db"]) == pytest.approx(27, abs=0.05)


def test_pooling_takes_no_mean_of_a_psnr_and_an_snr(folder):
    both, picture_alone, *_ = read_csv(folder, "pooled.csv")
    assert both["pooled"] == "2"
    assert [both[name] for name in ("quality_db", "worst_db", "forgery_db")] == ["", "", ""]
    assert float(picture_alone["quality_db"]) == pytest.approx(42, abs=0.3)


def test_the_report_has_intervals_and_says_how_much_it_amplifies(folder):
    page = (folder / "report.html").read_text()
    assert "<td>2 (0.342 to 1)</td>" in page  # Wilson's interval for 2 of 2
    host, copy, shown = (
        fpsim.load(folder / f"samples/picture-{role}.png").samples.astype(float)
        for role in ("host", "marked", "marked-difference")
    )
    assert (
        f"The copy minus the host, amplified {shown.std() / (copy - host).std():.0f} times" in page
    )


def test_the_resolved_config_has_the_marks_defaults_and_repeats_the_trials(cli, folder):
    text = (folder / "resolved.toml").read_text().replace(".unfinished", "")  # the folder has moved
    embedding = tomllib.loads(text)["embedding"]
    assert [embedding[key] for key in ("psnr", "snr", "pilot_share")] == [42, 30, 0.05]
    Path("r").mkdir()
    Path("r/trials.jsonl").write_bytes((folder / "trials.jsonl").read_bytes())
    Path("resolved.toml").write_text(text)
    assert fpsim.run("resolved.toml", "r", jobs=1).reused == 10

    Path("edited.toml").write_text(text.replace("snr = 30.0", "snr = 33.0"))
    results = fpsim.run("edited.toml", "r", jobs=1)
    assert results.reused == 6  # those of the picture
    assert results.rows[-1]["quality_db"] == pytest.approx(33, abs=0.2)


def test_rows_have_typed_values(cli):
    config = TINY_SIGNAL | {"attack": {"weights": [0.25, 0.75]}, "scheme": [{"name": "7"}]}
    results = fpsim.run(config, jobs=1)
    (row,) = results.rows
    assert row["mono"] is False
    assert (row["scheme"], row["weights"], row["code_q"], row["redraw"]) == (
        "7",
        (0.25, 0.75),
        16,
        None,
    )
    assert list(row) == list(read_csv(results, "results.csv")[0])
    assert read_results(results.folder)[0]["mono"] is False


def test_the_interval_of_recall_allows_for_colluders_who_share_a_trial(cli, monkeypatch):
    def all_or_nobody(code, observation, settings):
        users = fpsim.trace(code, observation, "soft").users
        return fpsim.Accusation.naming(users if users[0] % 2 else [], 0)

    monkeypatch.setitem(TRACERS, "all-or-nobody", all_or_nobody)
    config = TINY_SIGNAL | {
        "trials": 60,
        "tracer": {"kind": "all-or-nobody"},
        "attack": {"coalition": 4},
    }
    (row,) = fpsim.run(config, jobs=1).rows
    expected = stats.binomtest(row["exact"], 60).proportion_ci(method="wilson")
    assert (row["recall_low"], row["recall_high"]) == pytest.approx(tuple(expected), abs=0.01)


READS_A_FILE = """
import fpsim
from pathlib import Path
ANSWER = Path("answer.txt").read_text()

@fpsim.register_tracer("told")
def told(code, observation, settings):
    return fpsim.trace(code, observation) if ANSWER == "yes" else fpsim.Accusation("inconclusive")
"""


def test_a_run_says_what_it_reused_and_fresh_runs_it_again(cli):
    Path("plugin.py").write_text(READS_A_FILE)
    config = TINY_SIGNAL | {"plugins": ["plugin.py"], "tracer": {"kind": "told"}}
    Path("e.toml").write_text(tomli_w.dumps(config))
    Path("answer.txt").write_text("yes")
    assert "3 were exact and 0 named an innocent.\nAll were run now" in cli("run e.toml --jobs 1")

    Path("answer.txt").write_text("no")
    assert "3 were reused" in cli("run e.toml --jobs 1")
    with pytest.warns(fpsim.InputWarning, match="3 trials of your own code"):
        assert fpsim.run("e.toml", jobs=1).rows[0]["exact"] == 3
    assert "0 were exact and 0 named an innocent.\nAll were run now" in cli(
        "run e.toml --jobs 1 --fresh"
    )
    assert fpsim.run("e.toml", jobs=1).rows[0]["exact"] == 0


def test_a_plugin_gets_back_the_names_that_another_took(cli):
    for name, answer in (("yes", "'yes'"), ("no", "'no'")):
        Path(f"{name}.py").write_text(
            READS_A_FILE.replace('Path("answer.txt").read_text()', answer)
        )
    config = TINY_SIGNAL | {"tracer": {"kind": "told"}}
    for number, (name, exact) in enumerate([("yes", 3), ("no", 0), ("yes", 3)]):
        results = fpsim.run(config | {"plugins": [f"{name}.py"]}, str(number), jobs=1)
        assert results.rows[0]["exact"] == exact


@pytest.mark.parametrize("coalition", [2, [1, 2]])
def test_the_summary_fits_one_screen_and_counts_every_trial(cli, coalition):
    code = TINY_SIGNAL["code"] | {"users": list(range(20, 50))}
    config = TINY_SIGNAL | {"trials": 1, "code": code, "attack": {"coalition": coalition}}
    Path("e.toml").write_text(tomli_w.dumps(config | {"plot": {"x": "users", "metric": "exact"}}))
    printed = cli("run e.toml --jobs 1")
    assert sum(-(-max(len(line), 1) // 80) for line in printed.splitlines()) <= 24
    assert "the lowest" in printed
    assert f"Of {30 * np.size(coalition)} trials" in printed
