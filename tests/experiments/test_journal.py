"""A run that release 1.2.0 began can be resumed: its points keep their names and their trials."""

import json
from pathlib import Path

import pytest

import fpsim
from fpsim.experiments.config import load_config
from fpsim.experiments.planning import plan
from fpsim.experiments.scheduling import journal

SIGNAL_POINT = {"host": {"files": "signal"}, "code": {"users": 50, "colluders": 2}}
PICTURE_POINT = {
    "host": {"files": "sample:camera"},
    "code": {"kind": "keyed", "users": 50, "colluders": 2, "q": 16},
    "attack": {"then": "jpeg:75"},
}
# These, and the coalitions below, were recorded with release 1.2.0.
SIGNAL_IDENTITY = "dc02af9476afcf660ee028e6a9183473aa90dea74e13eaf3240645c0e8c71018"
PICTURE_IDENTITY = "48654e814a6c06ac59e738aa530764a7707ea5da3bc7716fc5ac911e5814928e"


@pytest.mark.parametrize(
    "point, identity, coalition",
    [(SIGNAL_POINT, SIGNAL_IDENTITY, [23, 36]), (PICTURE_POINT, PICTURE_IDENTITY, [22, 32])],
    ids=["signal", "picture"],
)
def test_a_point_keeps_its_identity_and_its_seeds(point, identity, coalition):
    (planned,) = plan(load_config(point))
    assert planned.setup.identity == identity
    assert planned.setup.draw(3).coalition.tolist() == coalition


@pytest.mark.parametrize(
    "writer, reader, is_resumed",
    [
        ("1.2.0", fpsim.__version__, True),
        ("1.2.0", "1.3.0", True),
        ("1.1.0", fpsim.__version__, False),
        ("1.2.0", "99.0.0", False),
    ],
)
def test_batches_are_used_only_by_versions_with_the_same_trials(
    tmp_path, monkeypatch, writer, reader, is_resumed
):
    entry = {
        "fpsim": writer,
        "point": SIGNAL_IDENTITY,
        "start": 0,
        "stop": 100,
        "counts": {"trials": 100, "exact": 99},
    }
    path = Path(tmp_path, "trials.jsonl")
    path.write_text(json.dumps(entry) + "\n")
    monkeypatch.setattr(journal, "__version__", reader)
    batches = journal.Journal(path).saved_batches(SIGNAL_IDENTITY)
    assert list(batches) == ([(0, 100)] if is_resumed else [])
