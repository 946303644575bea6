"""Traces leaks that SoX, ffmpeg and ImageMagick make from your own files, and prints a table.

Each folder is a column. Recordings should last 30 s, and pictures be 1,200 x 800.
"""

import argparse
import re
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cv2
import numpy as np
from harness import shell
from robustness_edits import EDITS, FFMPEG, Edit
from threadpoolctl import threadpool_limits

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS = 10_000
FIRST_SEED = 100
# The strongest marks that `init` chooses, so that the detector is what is measured.
STRONGEST = {"image": {"psnr": 42}, "audio": {"snr": 30}}
# The last step of every leak, and the file that it writes.
COMPRESSION = {
    "audio": (f"{FFMPEG} -i edited.wav -b:a 128k leak.mp3", "leak.mp3"),
    "image": ("convert edited.png -quality 80 leak.jpg", "leak.jpg"),
}


class EditOutcome(NamedTuple):
    """The trace of one leak.

    Attributes:
        row: The edit's row of the table.
        amount: The edit's amount.
        colluders: The size of the coalition.
        exact: Whether exactly the coalition was accused.
        framed: Whether an innocent was accused.
        seconds: The CPU time of the trace.
    """

    row: str
    amount: float
    colluders: int
    exact: bool
    framed: bool
    seconds: float


def averaging_command(medium: str, copies: list[Path]) -> str:
    """The command that writes the average of the copies to `blend.*`."""
    names = " ".join(map(str, copies))
    if medium == "image":
        return f"convert {names} -evaluate-sequence mean blend.png"
    if len(copies) == 1:
        return f"sox -R {names} blend.wav"
    return f"sox -R -m {names} blend.wav"


def make_leak(
    campaign: fpsim.Campaign, edit: Edit, root: Path, seed: int
) -> tuple[Path, list[int]]:
    """A leak's file and its coalition.

    Edits with as many colluders share a coalition, whose copies and average are made once.
    """
    medium = campaign.host.medium
    coalition_rng = np.random.default_rng([seed, edit.colluders])
    guilty = sorted(coalition_rng.choice(USERS, edit.colluders, replace=False).tolist())
    folder = root / str(edit.colluders)
    extension = "wav" if medium == "audio" else "png"
    copies = [folder / f"{user}.{extension}" for user in guilty]

    commands = []
    if not folder.exists():
        campaign.embed(guilty, folder, format=extension)
        commands.append(averaging_command(medium, copies))
    edit_rng = np.random.default_rng([seed, round(1000 * abs(edit.amount))])
    commands.append(edit.script(edit.amount, copies, edit_rng))
    compress, leak = COMPRESSION[medium]
    commands.append(compress)
    shell("; ".join(commands), folder)
    return folder / leak, guilty


def run_trials(file: Path, seed: int, only: str) -> list[EditOutcome]:
    """Tries each edit whose row matches the pattern `only`."""
    cv2.setNumThreads(1)
    outcomes = []
    with TemporaryDirectory() as name, single_threaded(), threadpool_limits(1):
        folder = Path(name)
        medium = fpsim.load(file).medium
        campaign = fpsim.Campaign.create(
            folder / "c", file, users=USERS, colluders=1, seed=seed, **STRONGEST[medium]
        )
        for edit in EDITS[medium]:
            if not re.search(only, edit.row):
                continue
            leak, guilty = make_leak(campaign, edit, folder, seed)
            started = time.process_time()
            accused = campaign.trace(leak).users
            seconds = time.process_time() - started
            exact = accused == guilty
            framed = not set(guilty).issuperset(accused)
            outcomes.append(
                EditOutcome(edit.row, edit.amount, edit.colluders, exact, framed, seconds)
            )
    return outcomes


def print_failure(file: Path, outcome: EditOutcome) -> None:
    failure = "FRAMED" if outcome.framed else "missed"
    trial = f"{file.name}, {outcome.row}, {outcome.amount}"
    print(f"{failure}: {trial} ({outcome.seconds:.1f} s)", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--keys", type=int, default=1, help="for each file")
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    options = parser.parse_args()
    files = []
    for folder in options.folders:
        files += sorted(folder.iterdir())
    files *= options.keys
    seeds = range(FIRST_SEED, FIRST_SEED + len(files))

    # By row and size of coalition, and then by folder: whether each trace was exact.
    table: dict[tuple[str, int], dict[Path, list[bool]]] = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor(cores()) as pool:
        results = pool.map(partial(run_trials, only=options.only), files, seeds)
        for file, outcomes in zip(files, results, strict=True):
            for outcome in outcomes:
                table[outcome.row, outcome.colluders][file.parent].append(outcome.exact)
                if not outcome.exact:
                    print_failure(file, outcome)

    print("| Edit | Colluders |", " | ".join(folder.name for folder in options.folders), "|")
    for (row, colluders), columns in table.items():
        cells = [f"{sum(columns[folder])} of {len(columns[folder])}" for folder in options.folders]
        print(f"| {row} | {colluders} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
