"""Saves batches of trials as they finish, so that a run can resume where it stopped."""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fpsim import __version__
from fpsim.experiments.trials.counts import TrialCounts
from fpsim.support.files import check_output

# For a version of fpsim, the earlier versions whose trials it repeats. A version that
# is not listed here reads only its own batches, so that counts of different methods never mix.
_VERSIONS_WITH_SAME_TRIALS = {"1.3.0": ("1.2.0",)}


class TrialBatch(NamedTuple):
    """The trials of a point that are numbered `start` to `stop` - 1."""

    start: int
    stop: int


class Journal:
    """A file with one line of JSON for each batch, under the identity of the batch's point.

    A point that has been changed has another identity, so its old lines are never used. With
    `fresh`, the file is emptied first.
    """

    def __init__(self, path: Path, fresh: bool = False) -> None:
        check_output(path)
        if fresh:
            path.unlink(missing_ok=True)
        self._path = path
        self._saved: dict[str, dict[TrialBatch, TrialCounts]] = defaultdict(dict)
        text = path.read_text(errors="replace") if path.exists() else ""
        self._ends_within_line = bool(text) and not text.endswith("\n")
        for line in text.splitlines():
            # A line may be damaged, as when a kill cut it short. Its batch is then run again.
            with suppress(ValueError, KeyError, TypeError, RecursionError):
                self._read_line(line)

    def _read_line(self, line: str) -> None:
        entry = json.loads(line)
        usable_versions = (__version__, *_VERSIONS_WITH_SAME_TRIALS.get(__version__, ()))
        if entry["fpsim"] in usable_versions:
            batch = TrialBatch(entry["start"], entry["stop"])
            self._saved[entry["point"]][batch] = TrialCounts(**entry["counts"])

    def saved_batches(self, identity: str) -> dict[TrialBatch, TrialCounts]:
        """The batches of a point that the file held when it was opened."""
        return self._saved[identity]

    def append(self, identity: str, batch: TrialBatch, counts: TrialCounts) -> None:
        entry = {
            "fpsim": __version__,
            "point": identity,
            "start": batch.start,
            "stop": batch.stop,
            "counts": vars(counts),
        }
        line = json.dumps(entry) + "\n"
        if self._ends_within_line:
            line = "\n" + line
        with open(self._path, "a") as file:
            file.write(line)
        self._ends_within_line = False
