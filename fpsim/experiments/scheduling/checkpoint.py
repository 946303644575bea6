"""Batches of trials, saved as they finish, so that a run can go on where it stopped."""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from fpsim import __version__
from fpsim.experiments.trials.counts import Counts
from fpsim.support.files import check_output

Batch = tuple[int, int]


class Journal:
    """One JSON line a batch, under its point's identity. Another config's lines are never read."""

    def __init__(self, path: Path) -> None:
        check_output(path)
        self._path = path
        self.batches: dict[str, dict[Batch, Counts]] = defaultdict(dict)
        text = path.read_text(errors="replace") if path.exists() else ""
        self._torn = bool(text) and not text.endswith("\n")
        for line in text.splitlines():
            with suppress(
                ValueError, KeyError, TypeError, RecursionError
            ):  # a line that a kill cut short
                entry = json.loads(line)
                if entry["fpsim"] == __version__:
                    self.batches[entry["point"]][entry["start"], entry["stop"]] = Counts(
                        **entry["counts"]
                    )

    def append(self, point: str, batch: Batch, counts: Counts) -> None:
        entry = {"fpsim": __version__, "point": point, "start": batch[0], "stop": batch[1]}
        with open(self._path, "a") as file:
            file.write("\n" * self._torn + json.dumps(entry | {"counts": vars(counts)}) + "\n")
        self._torn = False
