"""Traces leaks that SoX, ffmpeg and ImageMagick make from your own files, and prints a table.

Each folder is a column. Recordings should last 30 s, and pictures be 1,200 x 800.
"""

import argparse
import re
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

import fpsim
from fpsim.support.threads import cores, single_threaded

USERS = 10_000
LOUDEST = {"image": {"psnr": 42}, "audio": {"snr": 30}}  # so that the reader is what is measured
FFMPEG = "ffmpeg -v error -y"
Script = Callable[[list[Path], np.random.Generator], str]


@dataclass(frozen=True)
class Edit:
    """`script` gives the commands that make `edited.*` from `blend.*`, or from the copies."""

    row: str
    size: float
    colluders: int
    script: Script


def sweep(row: str, colluders: int, command: str, sizes: tuple | range) -> list[Edit]:
    return [Edit(row, size, colluders, partial(_filled, command, size)) for size in sizes]


def _filled(command: str, size: float, copies: list[Path], rng: np.random.Generator) -> str:
    return command.replace("SIZE", str(size))


def dropped(samples: int, copies: list[Path], rng: np.random.Generator) -> str:
    ends = " ".join(f"={22050 * k - samples}s ={22050 * k}s" for k in range(1, 59))
    return f"sox blend.wav edited.wav trim 0 {ends}"


def pieces(gap: float, copies: list[Path], rng: np.random.Generator) -> str:
    cuts = [f"sox {copies[k % 3]} {k}.wav trim {3.7 * k:.2f} {3.7 - gap:.2f}" for k in range(8)]
    order = " ".join(f"{k}.wav" for k in rng.permutation(8))
    return "; ".join([*cuts, f"sox {order} edited.wav"])


def bent(pixels: int, copies: list[Path], rng: np.random.Generator) -> str:
    """A 4 x 4 grid of random shifts of up to that many pixels each way, enlarged by a cubic."""
    shifts = cv2.resize(rng.uniform(-1, 1, (4, 4, 3)), (1200, 800), interpolation=cv2.INTER_CUBIC)
    cv2.imwrite(str(copies[0].with_name("field.png")), (32767 + 16384 * shifts).astype(np.uint16))
    reach = f"{2 * pixels}x{2 * pixels}"
    displace = f"-interpolate catrom -compose displace -define compose:args={reach}"
    return f"convert blend.png field.png {displace} -composite edited.png"


def paged(width: int, copies: list[Path], rng: np.random.Generator) -> str:
    """A full-HD page of text, with the bundled photographs beside the leak."""
    words = ["leak", "review", "Weather", "2026", "of", "the", "Subscribe", "market", "and", "a"]
    lines = [
        f"-annotate +12+{top} '{' '.join(rng.choice(words, 60))}'" for top in range(20, 1080, 22)
    ]
    others = [
        f"{file} -geometry 420x+{20 + 470 * k}+40 -composite"
        for k, file in enumerate(sorted((Path(__file__).parent.parent / "media").glob("*.png")))
    ]
    left, top = rng.integers((20, 480), (1900 - width, 1070 - width * 2 // 3))
    leak = f"\\( blend.png -resize {width}x \\) -geometry +{left}+{top} -composite"
    page = f"-size 1920x1080 xc:white -pointsize 16 {' '.join(lines + others)}"
    return f"convert {page} {leak} edited.png"


def _sox(effect: str) -> str:
    return f"sox -R blend.wav edited.wav {effect}"


def _ffmpeg(effect: str) -> str:
    return f"{FFMPEG} -i blend.wav -af {effect} edited.wav"


_FACTORS = (0.8, 0.9, 0.98, 1.01, 1.1, 1.25)
_RESIZE = "convert blend.png -resize SIZEx edited.png"
EDITS = {
    "audio": [
        *sweep("`sox speed` 0.8 to 1.25", 10, _sox("speed SIZE"), _FACTORS),
        *sweep("`sox tempo` 0.8 to 1.25", 5, _sox("tempo SIZE"), _FACTORS),
        *sweep("`atempo` 0.8 to 1.25", 5, _ffmpeg("atempo=SIZE"), _FACTORS),
        *sweep("`sox pitch`, up to 2 semitones", 5, _sox("pitch SIZE"), (-200, -50, 100, 200)),
        *sweep("`atempo=1.5`", 1, _ffmpeg("atempo=SIZE"), (1.5,)),
        *sweep("`rubberband`, tempo 1.05", 3, _ffmpeg("rubberband=tempo=SIZE"), (1.05,)),
        *sweep("`rubberband`, a semitone", 3, _ffmpeg("rubberband=pitch=SIZE"), (0.9439, 1.0595)),
        *sweep("`vibrato` at 2 Hz, up to 1%", 5, _ffmpeg("vibrato=f=2:d=SIZE"), (0.1, 0.3)),
        *(Edit("20 to 200 samples cut every 0.5 s", n, 5, partial(dropped, n)) for n in (20, 200)),
        *(Edit("Eight pieces, with gaps, shuffled", s, 3, partial(pieces, s)) for s in (0.03, 0.4)),
    ],
    "image": [
        *(Edit(f"Bent by {n} pixels", n, 5, partial(bent, n)) for n in (10, 20)),
        *sweep("320 to 1,200 pixels wide, in steps of 20", 1, _RESIZE, range(320, 1201, 20)),
        *sweep("200 pixels wide", 1, _RESIZE, (200,)),
        Edit("430 pixels wide, in a busy page", 430, 3, partial(paged, 430)),
    ],
}  # fmt: skip
BLEND = {
    "audio": lambda copies: f"sox -R {'-m ' * (len(copies) > 1)}{' '.join(copies)} blend.wav",
    "image": lambda copies: f"convert {' '.join(copies)} -evaluate-sequence mean blend.png",
}
SAVE = {
    "audio": (f"{FFMPEG} -i edited.wav -b:a 128k leak.mp3", "leak.mp3"),
    "image": ("convert edited.png -quality 80 leak.jpg", "leak.jpg"),
}


def make_leak(
    campaign: fpsim.Campaign, edit: Edit, folder: Path, seed: int
) -> tuple[Path, list[int]]:
    """Edits with as many colluders share a coalition, whose copies and blend are made once."""
    medium, guilty = campaign.host.medium, np.random.default_rng([seed, edit.colluders])
    users = sorted(guilty.choice(USERS, edit.colluders, replace=False).tolist())
    folder, kind = folder / str(edit.colluders), "wav" if medium == "audio" else "png"
    copies, commands = [folder / f"{user}.{kind}" for user in users], []
    if not folder.exists():
        campaign.embed(users, folder, format=kind)
        commands.append(BLEND[medium](list(map(str, copies))))
    rng = np.random.default_rng([seed, round(1000 * abs(edit.size))])
    commands += [edit.script(copies, rng), SAVE[medium][0]]
    subprocess.run(["sh", "-ec", "; ".join(commands)], cwd=folder, check=True, capture_output=True)
    return folder / SAVE[medium][1], users


def trials(file: Path, seed: int, only: str) -> list[tuple[Edit, bool, bool, float]]:
    """For each edit: whether the trace was exact, whether it named an innocent, and its time."""
    cv2.setNumThreads(1)
    outcomes = []
    with TemporaryDirectory() as name, single_threaded(), threadpool_limits(1):
        options = {"users": USERS, "colluders": 1, "seed": seed} | LOUDEST[fpsim.load(file).medium]
        campaign = fpsim.Campaign.create(Path(name, "c"), file, **options)
        for edit in EDITS[campaign.host.medium]:
            if re.search(only, edit.row):
                leak, users = make_leak(campaign, edit, Path(name), seed)
                started = time.process_time()
                named = campaign.trace(leak).users
                seconds = time.process_time() - started
                outcomes.append((edit, named == users, bool(set(named) - set(users)), seconds))
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--keys", type=int, default=1, help="for each file")
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    options = parser.parse_args()
    files = [file for folder in options.folders for file in sorted(folder.iterdir())] * options.keys
    table: dict[tuple[str, int], dict[Path, list[bool]]] = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor(cores()) as pool:
        done = pool.map(partial(trials, only=options.only), files, range(100, 100 + len(files)))
        for file, outcomes in zip(files, done, strict=True):
            for edit, exact, framed, seconds in outcomes:
                table[edit.row, edit.colluders][file.parent].append(exact)
                if not exact:
                    what = "FRAMED" if framed else "missed"
                    print(
                        f"{what}: {file.name}, {edit.row}, {edit.size} ({seconds:.1f} s)",
                        flush=True,
                    )
    print("| Edit | Colluders |", " | ".join(folder.name for folder in options.folders), "|")
    for (row, colluders), columns in table.items():
        cells = [f"{sum(columns[folder])} of {len(columns[folder])}" for folder in options.folders]
        print(f"| {row} | {colluders} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
