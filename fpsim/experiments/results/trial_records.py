"""trials.csv and scores.json: what happened in each trial, beside the counts of results.csv."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.errors import InputError, require
from fpsim.experiments.results.table import Row, axes
from fpsim.experiments.trials.scores import THRESHOLDS
from fpsim.support.files import write_text
from fpsim.support.text import csv_text, parse_document, read_text

TRIALS, SCORES = "trials.csv", "scores.json"
Record = dict[str, Any]


def write_trials(folder: Path, rows: list[Row], records: list[list[Record]]) -> None:
    """`records` holds the trials of each row."""
    columns = axes(rows)
    headings = ["members_drawn" if column == "members" else column for column in columns]
    lines: list[list[object]] = [
        [*headings, "trial", "members", "accused", "verdict", "lowest_guilty", "highest_innocent"]
    ]
    for row, trials in zip(rows, records, strict=True):
        for trial in trials:
            members, accused = (" ".join(map(str, trial[name])) for name in ("members", "accused"))
            scores = min(trial.get("guilty", ()), default=None), trial.get("highest_innocent")
            lines.append(
                [
                    *map(row.get, columns),
                    trial["trial"],
                    members,
                    accused,
                    trial["verdict"],
                    *scores,
                ]
            )
    write_text(folder / TRIALS, csv_text(lines))
    document = {"thresholds": THRESHOLDS.tolist(), "rows": list(map(_summed, records))}
    write_text(folder / SCORES, json.dumps(document))


def _summed(trials: list[Record]) -> Record | None:
    if not (measured := [trial for trial in trials if "tail" in trial]):
        return None
    return {
        "guilty": [score for trial in trials for score in trial.get("guilty", ())],
        "innocents": np.sum([trial["innocents"] for trial in measured], axis=0).tolist(),
        "tail": np.mean([trial["tail"] for trial in measured], axis=0).tolist(),
        "cut": float(np.mean([trial["cut"] for trial in measured])),
    }


def read_scores(folder: Path, count: int) -> list[Record | None]:
    """For each of the `count` rows of results.csv, or None where its tracer has no scores."""
    again = f"{folder} has no {SCORES} for its results; run the experiment again"
    require((folder / SCORES).is_file(), again)
    try:
        document = parse_document(json.loads, read_text(folder / SCORES))
        rows = [row and row | {"thresholds": document["thresholds"]} for row in document["rows"]]
    except (ValueError, KeyError, TypeError):
        raise InputError(again) from None
    require(len(rows) == count, again)
    return rows
