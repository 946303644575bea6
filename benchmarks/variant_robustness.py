"""Traces leaks that ffmpeg makes from spliced copies of your own videos, and prints a table.

A video should last 200 s or more. Its sound is removed, so the picture alone is traced. Every leak
starts at a random time, and is encoded again.
"""

import argparse
import re
import subprocess
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS = 10_000
COLLUDERS = 3  # the design size of every campaign


class Leak(NamedTuple):
    """One row of the table.

    Attributes:
        variants: Those of its campaign.
        seconds: Its length.
        colluders: The number of copies, which are ffmpeg's inputs.
        collusion: `average`, a strategy by which segments are swapped, or `both`, in which each
            segment is the average of two of the copies.
        filters: What ffmpeg does to the blend.
        crf: Its quality.
    """

    variants: int
    seconds: int
    colluders: int = 1
    collusion: str = "average"
    filters: str = "null"
    crf: int = 23


LEAKS = {
    "60 s, one leaker": Leak(2, 60),
    "20 s, one leaker": Leak(8, 20),
    "60 s, one leaker, half size, CRF 28": Leak(8, 60, filters="scale=trunc(iw/4)*2:-2", crf=28),
    "60 s, three averaged": Leak(8, 60, 3),
    "180 s, three who swap by interleaving": Leak(8, 180, 3, "interleaving"),
    "180 s, three who swap by majority": Leak(8, 180, 3, "majority"),
    "180 s, three who swap by coin-flip": Leak(8, 180, 3, "coin-flip"),
    "90 s, three who average two at a time": Leak(8, 90, 3, "both"),
}


def ffmpeg(arguments: list, folder: Path) -> None:
    command = ["ffmpeg", "-y", *map(str, arguments)]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def blend_filters(
    leak: Leak, words: np.ndarray, start: float, frame_rate: float, rng: np.random.Generator
) -> str:
    """The filters that join the inputs, which begin at `start`. Colluders can see who agrees."""
    if leak.colluders == 1:
        return "null"
    if leak.collusion == "average":
        return f"mix={leak.colluders}"
    pairs = ""
    if leak.collusion == "both":
        sources = rng.integers(leak.colluders, size=words.shape[1])
        pairs = "[0][1]mix=2[a];[1][2]mix=2[b];[2][0]mix=2[c];[a][b][c]"
    else:
        sources = (words == fpsim.forge(words, leak.collusion, rng)).argmax(axis=0)
    segments = range(int(start), min(int(start) + leak.seconds + 1, len(sources)))
    lead = 1.5 / frame_rate  # a command acts on the frame after the one that passes its time
    switches = [
        f"{max(one - start - lead, 0):.3f} streamselect map {sources[one]}" for one in segments
    ]
    return f"{pairs}streamselect=inputs={leak.colluders}:map=0,sendcmd='{';'.join(switches)}'"


def run_trial(row: str, seed: int, campaigns: dict[int, Path]) -> Counter[str]:
    """Whether the trace named one of the coalition, all of it, and any innocent."""
    leak = LEAKS[row]
    rng = np.random.default_rng(seed)
    with TemporaryDirectory() as name, single_threaded():
        folder = Path(name)
        campaign = fpsim.Campaign(campaigns[leak.variants])
        guilty = sorted(rng.choice(USERS, leak.colluders, replace=False).tolist())
        start = round(rng.uniform(0, campaign.summary()["variants"]["seconds"] - leak.seconds), 2)
        inputs = []
        for issue in campaign.embed(guilty, folder / "out"):
            inputs += ["-ss", start, "-t", leak.seconds, "-i", issue.file]
        words = campaign.code.words(np.array(guilty))
        blend = blend_filters(leak, words, start, campaign.host.per_second, rng)
        filters = ["-filter_complex", f"{blend},{leak.filters}"]
        ffmpeg([*inputs, *filters, "-crf", leak.crf, "-threads", 1, "leak.mp4"], folder)
        finding = campaign.trace(folder / "leak.mp4")
    named = set(finding.users)
    weights = [round(person.weight or 0, 2) for person in finding.accused]
    print(f"{campaign.folder.name}, {row}, from {start} s: {finding.verdict} {weights}", flush=True)
    return Counter(
        trials=1,
        one=bool(named & set(guilty)),
        everyone=named >= set(guilty),
        innocent=bool(named - set(guilty)),
    )


def make_campaigns(file: Path, counts: set[int], folder: Path) -> dict[int, Path]:
    """A campaign with a new key for each number of variants, unless the folder has it already."""
    ffmpeg(["-i", file.absolute(), "-an", "-c", "copy", f"{file.stem}.mkv"], folder)
    campaigns = {count: folder / f"{file.stem}-{count}" for count in counts}
    for count, path in campaigns.items():
        if not path.exists():
            host = folder / f"{file.stem}.mkv"
            fpsim.Campaign.create(path, host, users=USERS, colluders=COLLUDERS, variants=count)
        summary = fpsim.Campaign(path).summary()
        needed = summary["variants"]["seconds_needed"]
        print(f"{path.name}: PSNR {summary['quality']['psnr']:.1f} dB; {needed}", flush=True)
    return campaigns


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--trials", type=int, default=5, help="for each file and row")
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the campaigns")
    options = parser.parse_args()
    rows = [row for row in LEAKS if re.search(options.only, row)]
    trial_rows = rows * options.trials

    table: dict[str, Counter[str]] = defaultdict(Counter)
    with TemporaryDirectory() as name:
        folder = (options.keep or Path(name)).absolute()
        folder.mkdir(exist_ok=True)
        for number, file in enumerate(options.files):
            campaigns = make_campaigns(file, {LEAKS[row].variants for row in rows}, folder)
            seeds = range(number * len(trial_rows), (number + 1) * len(trial_rows))
            with ProcessPoolExecutor(cores()) as pool:
                outcomes = pool.map(partial(run_trial, campaigns=campaigns), trial_rows, seeds)
                for row, outcome in zip(trial_rows, outcomes, strict=True):
                    table[row].update(outcome)
    print("| Variants | Leak | Trials | At least one named | All named | An innocent named |")
    for row, counts in table.items():
        cells = [counts[name] for name in ("trials", "one", "everyone", "innocent")]
        print(f"| {LEAKS[row].variants} | {row} | {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
