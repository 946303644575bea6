"""ROC curves and histograms of scores, against theory and against counting."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers.experiments import read_csv
from scipy import stats

import fpsim
from fpsim.experiments.config import load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.trials.trial import run_trials
from fpsim.tracing.tracers import TRACERS

ORTHOGONAL = {
    "trials": 60,
    "host": {"files": "signal", "samples": 10_000},
    "code": {"kind": "orthogonal", "users": 200},
    "attack": {"coalition": 15, "then": "noise:0"},
    "tracer": {"kind": ["correlation", "soft"], "false_accusation": 1e-3},
}


def run_orthogonal():
    fpsim.run(ORTHOGONAL, "r", jobs=1)


def roc_lines(folder, **options):
    """The curve, and the marker at the tracer's cut."""
    (panel,) = fpsim.figure(folder, kind="roc", **options).axes
    return [line.get_xydata() for line in panel.lines]


@pytest.mark.parametrize("tracer", ["correlation", "soft"])
def test_the_roc_of_an_orthogonal_code_is_that_of_a_signal_in_gaussian_noise(prepared, tracer):
    curve, cut = roc_lines(prepared.get(run_orthogonal) / "r", where={"tracer": tracer})
    colluder_score = np.sqrt(10_000 * 0.95) / 15
    false_alarms, miss_rates = curve[np.isfinite(curve[:, 0])].T
    expected = stats.norm.cdf(stats.norm.isf(false_alarms) - colluder_score)
    assert np.abs(miss_rates - expected).max() < 0.04
    if tracer == "correlation":
        assert cut[0, 0] == pytest.approx(1e-3 / (2 * 200), rel=0.1)
    else:  # it is counted, and so ends at one in all the innocents
        assert false_alarms.min() >= 1 / (60 * 185)


def test_the_wrong_tail_that_release_1_2_stored_is_not_drawn(cli, prepared):
    prepared.copy(run_orthogonal)
    document = json.loads(Path("r/scores.json").read_text())
    stored = document["rows"][0]
    del stored["method"], stored["own_unit"]
    stored["tail"] = np.maximum(stored["tail"], 0.066).tolist()
    Path("r/scores.json").write_text(json.dumps(document))
    curve, cut = roc_lines("r", where="tracer=correlation")
    assert np.isnan(cut[0, 0])  # no innocent was seen to reach it
    assert not (curve[:, 0] > 0.01).any()


def test_a_plugins_scores_are_counted_in_its_own_unit(cli, monkeypatch):
    all_scores = []

    def in_thousands(code, observation, settings):
        all_scores.append(1000 * observation.values)
        return fpsim.Accusation.from_scores(all_scores[-1], threshold=25)

    monkeypatch.setitem(TRACERS, "thousands", in_thousands)
    results = fpsim.run(ORTHOGONAL | {"tracer": {"kind": "thousands"}}, jobs=1)
    is_guilty = np.zeros((60, 200), bool)
    for trial, line in enumerate(read_csv(results, "trials.csv")):
        is_guilty[trial, [int(user) for user in line["members"].split()]] = True
    scores = np.array(all_scores[-60:])  # planning traces too
    _, ((false_alarm, miss_rate),) = roc_lines(results)
    assert false_alarm == pytest.approx(np.mean(scores[~is_guilty] > 25), rel=0.1)
    assert miss_rate == pytest.approx(1 - results.rows[0]["recall"], abs=1e-3)

    (panel,) = fpsim.figure(results, kind="scores").axes
    assert panel.get_xlabel() == "Score"
    density, edges, _ = panel.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
    assert density.max() == pytest.approx(
        stats.norm.pdf(0, scale=scores[~is_guilty].std()), rel=0.15
    )


def test_scores_of_the_wrong_length_are_refused(cli, monkeypatch):
    monkeypatch.setitem(TRACERS, "short", lambda *_: fpsim.Accusation.from_scores([0.0], 1))
    with pytest.raises(fpsim.InputError, match="each of the 200 users"):
        fpsim.run(ORTHOGONAL | {"tracer": {"kind": "short"}}, jobs=1)


def test_the_quick_search_finds_the_highest_innocent_of_many():
    config = {
        "host": {"files": "signal"},
        "code": {"users": 100_000},
        "attack": {"then": "noise:0"},
    }
    (point,) = plan(load_config(config))
    setup = point.setup
    for record in run_trials([setup], 10, 14)[0].records:
        draw = setup.draw(record["trial"])
        output = setup.channel.observe(draw.code, draw.words, setup.point.attack, draw.key)
        table = fpsim.trace(draw.code, output.observation).scoring.table
        scores = np.delete(draw.code.scores(table, np.arange(100_000)), draw.coalition)
        assert record["highest_innocent"] == pytest.approx(scores.max(), abs=0.01)
