"""Traces leaks that ffmpeg makes from your own films, and prints a table.

A film should last 10 s, at 25 frames a second and 640 x 480 or more. Its sound is removed.
"""

import argparse
import re
import subprocess
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS, MOST, PSNR = 10_000, 10, 45
_EDITS = (
    "trim=2.5:7.5,setpts=PTS-STARTPTS,fps=30,crop=iw*0.9:ih*0.9,pad=iw:ih*4/3:0:-1,"
    "drawbox=iw/20:ih/6:iw/6:ih/10:yellow@0.8:fill"
)
_IN_TURN = "streamselect=inputs=3:map=0,sendcmd='{}'".format(
    ";".join(f"{2 * k} streamselect map {k % 3}" for k in range(1, 30))
)
# The colluders, ffmpeg's filters after their inputs, and its output.
LEAKS = {
    "Average, H.264 at CRF 23": (10, "mix=10", "-crf 23 leak.mp4"),
    "Average, CRF 28": (5, "mix=5", "-crf 28 leak.mp4"),
    "Half size, CRF 28": (1, "scale=trunc(iw/4)*2:-2", "-crf 28 leak.mp4"),
    "Two-second segments in turn, CRF 23": (3, _IN_TURN, "-crf 23 leak.mp4"),
    "Average; 5 s, 30 frames a second, cropped, letterboxed, with a logo, CRF 23": (
        2, f"mix=2,{_EDITS}", "-crf 23 leak.mp4",
    ),
    "One frame, as JPEG 85": (1, "select='eq(n,FRAME)'", "-frames:v 1 leak.png"),
}  # fmt: skip


def trials(file: Path, seed: int, rounds: int, only: str) -> list[tuple[str, bool]]:
    """Each round draws every coalition anew from the same copies."""
    outcomes, rng = [], np.random.default_rng(seed)
    with TemporaryDirectory() as name, single_threaded():
        run = partial(subprocess.run, cwd=name, check=True, capture_output=True)
        run(["ffmpeg", "-i", file.absolute(), "-an", "-c", "copy", "host.mkv"])
        campaign = fpsim.Campaign.create(
            Path(name, "c"),
            Path(name, "host.mkv"),
            users=USERS,
            colluders=MOST,
            psnr=PSNR,
            seed=seed,
        )
        copies = campaign.embed(rng.choice(USERS, MOST, replace=False).tolist(), Path(name, "out"))
        for row, (colluders, filters, output) in list(LEAKS.items()) * rounds:
            if not re.search(only, row):
                continue
            guilty = [copies[i] for i in rng.choice(MOST, colluders, replace=False)]
            inputs = [word for copy in guilty for word in ("-i", copy.file)]
            filters = filters.replace("FRAME", str(rng.integers(campaign.host.shape[0])))
            run(["ffmpeg", "-y", *inputs, "-filter_complex", filters, *output.split()])
            if (leak := output.split()[-1]).endswith("png"):
                run(["convert", leak, "-quality", "85", leak := "leak.jpg"])
            found = campaign.trace(Path(name, leak))
            outcomes.append((row, found.users == sorted(copy.user for copy in guilty)))
            if not outcomes[-1][1]:
                framed = set(found.users) - {copy.user for copy in guilty}
                print(f"{'FRAMED' if framed else 'missed'}: {file.name}, {row}", flush=True)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--keys", type=int, default=1, help="for each file")
    parser.add_argument("--rounds", type=int, default=1, help="for each key")
    parser.add_argument("--seed", type=int, default=100, help="of the first key")
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    options = parser.parse_args()
    files, table = options.files * options.keys, defaultdict(list)
    work = partial(trials, rounds=options.rounds, only=options.only)
    with ProcessPoolExecutor(cores()) as pool:
        for outcomes in pool.map(work, files, range(options.seed, options.seed + len(files))):
            for row, exact in outcomes:
                table[row].append(exact)
    print("| Leak | Colluders | Exact |")
    for row, own in table.items():
        print(f"| {row} | {LEAKS[row][0]} | {sum(own)} of {len(own)} |")


if __name__ == "__main__":
    main()
