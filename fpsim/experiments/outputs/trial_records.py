"""trials.csv and scores.json: what happened in each trial, beside the counts of results.csv."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.errors import InputError, require
from fpsim.experiments.outputs.filenames import SCORES_JSON, TRIALS_CSV
from fpsim.experiments.outputs.rows import Row, axis_columns, values_in
from fpsim.experiments.trials.counts import TrialRecord
from fpsim.experiments.trials.scores import SCORE_GRID
from fpsim.support.files import write_text
from fpsim.support.text import csv_text, parse_document, read_text

PointScores = dict[str, Any]  # what `measure_scores` gives, gathered over one point's trials

_TRIAL_COLUMNS = ("trial", "members", "accused", "verdict", "lowest_guilty", "highest_innocent")


def write_trial_records(folder: Path, rows: list[Row], records: list[list[TrialRecord]]) -> None:
    """Writes both files. `records` holds the trials of each row."""
    write_text(folder / TRIALS_CSV, csv_text(_trial_table(rows, records)))
    document = {
        "thresholds": SCORE_GRID.tolist(),
        "rows": [_gather_scores(trials) for trials in records],
    }
    write_text(folder / SCORES_JSON, json.dumps(document))


def _trial_table(rows: list[Row], records: list[list[TrialRecord]]) -> list[list[object]]:
    axes = axis_columns(rows)
    # The axis `members` is renamed, because each trial has a column of that name.
    axis_headings = ["members_drawn" if axis == "members" else axis for axis in axes]
    table: list[list[object]] = [[*axis_headings, *_TRIAL_COLUMNS]]
    for row, trials in zip(rows, records, strict=True):
        axis_cells = values_in(row, axes)
        for trial in trials:
            table.append([*axis_cells, *_trial_cells(trial)])
    return table


def _trial_cells(trial: TrialRecord) -> list[object]:
    return [
        trial["trial"],
        " ".join(map(str, trial["members"])),
        " ".join(map(str, trial["accused"])),
        trial["verdict"],
        min(trial.get("guilty", ()), default=None),
        trial.get("highest_innocent"),
    ]


def _gather_scores(trials: list[TrialRecord]) -> PointScores | None:
    """The colluders' scores from all trials, and the innocents' from those that measured them."""
    measured = [trial for trial in trials if "tail" in trial]
    if not measured:
        return None
    guilty_scores = []
    for trial in trials:
        guilty_scores += trial.get("guilty", [])
    return {
        "guilty": guilty_scores,
        "innocents": np.sum([trial["innocents"] for trial in measured], axis=0).tolist(),
        "tail": np.mean([trial["tail"] for trial in measured], axis=0).tolist(),
        "cut": float(np.mean([trial["cut"] for trial in measured])),
    }


def read_scores(folder: Path, row_count: int) -> list[PointScores | None]:
    """The scores for each row of results.csv, or None where its tracer has none.

    Each gains the key `thresholds`, which is the grid of its histogram and its tail.
    """
    message = f"{folder} has no {SCORES_JSON} for its results; run the experiment again"
    path = folder / SCORES_JSON
    require(path.is_file(), message)
    points: list[PointScores | None] = []
    try:
        document = parse_document(json.loads, read_text(path))
        for scores in document["rows"]:
            if scores:
                points.append(scores | {"thresholds": document["thresholds"]})
            else:
                points.append(None)
    except (ValueError, KeyError, TypeError):
        raise InputError(message) from None
    require(len(points) == row_count, message)
    return points
