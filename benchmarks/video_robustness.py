"""Traces leaks that ffmpeg makes from your own videos, and prints a table.

A video should last 10 s, at 25 frames a second and 640 x 480 or more. Its sound is removed.
"""

import argparse
import re
import subprocess
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS = 10_000
MOST_COLLUDERS = 10
PSNR = 45


class VideoAttack(NamedTuple):
    """How ffmpeg makes a leak of the colluders' copies.

    Attributes:
        colluders: The number of copies, which are ffmpeg's inputs.
        filters: Its filter graph, in which FRAME stands for a random frame's number.
        output: Its options for the output, and last the file's name.
    """

    colluders: int
    filters: str
    output: str


_EDITS = (
    "trim=2.5:7.5,setpts=PTS-STARTPTS,fps=30,crop=iw*0.9:ih*0.9,pad=iw:ih*4/3:0:-1,"
    "drawbox=iw/20:ih/6:iw/6:ih/10:yellow@0.8:fill"
)
_SWITCHES = ";".join(f"{2 * segment} streamselect map {segment % 3}" for segment in range(1, 30))
_IN_TURN = f"streamselect=inputs=3:map=0,sendcmd='{_SWITCHES}'"
ATTACKS = {
    "Average, H.264 at CRF 23": VideoAttack(10, "mix=10", "-crf 23 leak.mp4"),
    "Average, CRF 28": VideoAttack(5, "mix=5", "-crf 28 leak.mp4"),
    "Half size, CRF 28": VideoAttack(1, "scale=trunc(iw/4)*2:-2", "-crf 28 leak.mp4"),
    "Two-second segments in turn, CRF 23": VideoAttack(3, _IN_TURN, "-crf 23 leak.mp4"),
    "Average; 5 s, 30 frames a second, cropped, letterboxed, with a logo, CRF 23": VideoAttack(
        2, f"mix=2,{_EDITS}", "-crf 23 leak.mp4"
    ),
    "One frame, as JPEG 85": VideoAttack(1, "select='eq(n,FRAME)'", "-frames:v 1 leak.png"),
}


def run(command: list, folder: Path) -> None:
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def make_leak(attack: VideoAttack, copies: list[str], frame: int, folder: Path) -> Path:
    command = ["ffmpeg", "-y"]
    for copy in copies:
        command += ["-i", copy]
    command += ["-filter_complex", attack.filters.replace("FRAME", str(frame))]
    command += attack.output.split()
    run(command, folder)
    leak = command[-1]
    if leak.endswith("png"):
        run(["convert", leak, "-quality", "85", "leak.jpg"], folder)
        return folder / "leak.jpg"
    return folder / leak


def run_trials(file: Path, seed: int, rounds: int, only: str) -> list[tuple[str, bool]]:
    """Each trial's row of the table, and whether its trace accused exactly the coalition.

    Each round draws every coalition anew from the same copies.
    """
    rng = np.random.default_rng(seed)
    rows = [row for row in ATTACKS if re.search(only, row)]
    outcomes = []
    with TemporaryDirectory() as name, single_threaded():
        folder = Path(name)
        run(["ffmpeg", "-i", file.absolute(), "-an", "-c", "copy", "host.mkv"], folder)
        options = {"users": USERS, "colluders": MOST_COLLUDERS, "psnr": PSNR, "seed": seed}
        campaign = fpsim.Campaign.create(folder / "c", folder / "host.mkv", **options)
        users = rng.choice(USERS, MOST_COLLUDERS, replace=False).tolist()
        issues = campaign.embed(users, folder / "out")
        for row in rows * rounds:
            attack = ATTACKS[row]
            chosen = rng.choice(MOST_COLLUDERS, attack.colluders, replace=False)
            copies = [issues[index].file for index in chosen]
            guilty = sorted(issues[index].user for index in chosen)
            frame = rng.integers(campaign.host.shape[0])
            accused = campaign.trace(make_leak(attack, copies, frame, folder)).users
            outcomes.append((row, accused == guilty))
            if accused != guilty:
                failure = "FRAMED" if set(accused) - set(guilty) else "missed"
                print(f"{failure}: {file.name}, {row}", flush=True)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--keys", type=int, default=1, help="for each file")
    parser.add_argument("--rounds", type=int, default=1, help="for each key")
    parser.add_argument("--seed", type=int, default=100, help="of the first key")
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    options = parser.parse_args()
    files = options.files * options.keys
    seeds = range(options.seed, options.seed + len(files))
    trials_of_file = partial(run_trials, rounds=options.rounds, only=options.only)

    table = defaultdict(list)
    with ProcessPoolExecutor(cores()) as pool:
        for outcomes in pool.map(trials_of_file, files, seeds):
            for row, exact in outcomes:
                table[row].append(exact)
    print("| Leak | Colluders | Exact |")
    for row, exact in table.items():
        print(f"| {row} | {ATTACKS[row].colluders} | {sum(exact)} of {len(exact)} |")


if __name__ == "__main__":
    main()
