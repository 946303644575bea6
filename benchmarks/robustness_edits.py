"""The edits of robustness.py, as shell scripts for SoX, ffmpeg and ImageMagick."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

FFMPEG = "ffmpeg -v error -y"
SAMPLES_FOLDER = Path(__file__).parent.parent / "media"

# From an edit's amount, the colluders' copies and a generator, to the commands that make `edited.*`
# out of `blend.*` or the copies.
Script = Callable[[float, list[Path], np.random.Generator], str]


@dataclass(frozen=True)
class Edit:
    """One trial of a row of the table. `amount` is in the script's own unit, such as pixels."""

    row: str
    amount: float
    colluders: int
    script: Script


def sweep(row: str, colluders: int, script: Script, amounts: Iterable[float]) -> list[Edit]:
    return [Edit(row, amount, colluders, script) for amount in amounts]


def command(template: str) -> Script:
    """A script of one command, in which {} stands for the amount."""
    return lambda amount, copies, rng: template.format(amount)


def sox(effect: str) -> Script:
    return command(f"sox -R blend.wav edited.wav {effect}")


def ffmpeg(effect: str) -> Script:
    return command(f"{FFMPEG} -i blend.wav -af {effect} edited.wav")


def drop_samples(count: int, copies: list[Path], rng: np.random.Generator) -> str:
    """Cuts that many samples out of each half second, at 44.1 kHz."""
    ends = [22_050 * half_second for half_second in range(1, 59)]
    cuts = " ".join(f"={end - count}s ={end}s" for end in ends)
    return f"sox blend.wav edited.wav trim 0 {cuts}"


def shuffle_pieces(gap: float, copies: list[Path], rng: np.random.Generator) -> str:
    """Shuffles eight pieces of 3.7 s, from three copies in turn. Each loses `gap` seconds."""
    commands = [
        f"sox {copies[piece % 3]} {piece}.wav trim {3.7 * piece:.2f} {3.7 - gap:.2f}"
        for piece in range(8)
    ]
    order = " ".join(f"{piece}.wav" for piece in rng.permutation(8))
    return "; ".join([*commands, f"sox {order} edited.wav"])


def bend(pixels: int, copies: list[Path], rng: np.random.Generator) -> str:
    """A 4 x 4 grid of random shifts of up to that many pixels each way, enlarged by a cubic."""
    shifts = cv2.resize(rng.uniform(-1, 1, (4, 4, 3)), (1200, 800), interpolation=cv2.INTER_CUBIC)
    field = (32767 + 16384 * shifts).astype(np.uint16)  # half the range, since a cubic overshoots
    cv2.imwrite(str(copies[0].with_name("field.png")), field)
    reach = f"{2 * pixels}x{2 * pixels}"
    displace = f"-interpolate catrom -compose displace -define compose:args={reach}"
    return f"convert blend.png field.png {displace} -composite edited.png"


def paste_into_page(width: int, copies: list[Path], rng: np.random.Generator) -> str:
    """A full-HD page of text, with the bundled photographs beside the leak."""
    words = ["leak", "review", "Weather", "2026", "of", "the", "Subscribe", "market", "and", "a"]
    options = ["-size 1920x1080 xc:white -pointsize 16"]
    for line_top in range(20, 1080, 22):
        line = " ".join(rng.choice(words, 60))
        options.append(f"-annotate +12+{line_top} '{line}'")
    for place, file in enumerate(sorted(SAMPLES_FOLDER.glob("*.png"))):
        options.append(f"{file} -geometry 420x+{20 + 470 * place}+40 -composite")
    height = width * 2 // 3
    left, top = rng.integers((20, 480), (1900 - width, 1070 - height))
    options.append(f"\\( blend.png -resize {width}x \\) -geometry +{left}+{top} -composite")
    return f"convert {' '.join(options)} edited.png"


_FACTORS = (0.8, 0.9, 0.98, 1.01, 1.1, 1.25)
_RESIZE = command("convert blend.png -resize {}x edited.png")
EDITS = {
    "audio": [
        *sweep("`sox speed` 0.8 to 1.25", 10, sox("speed {}"), _FACTORS),
        *sweep("`sox tempo` 0.8 to 1.25", 5, sox("tempo {}"), _FACTORS),
        *sweep("`atempo` 0.8 to 1.25", 5, ffmpeg("atempo={}"), _FACTORS),
        *sweep("`sox pitch`, up to 2 semitones", 5, sox("pitch {}"), (-200, -50, 100, 200)),
        *sweep("`atempo=1.5`", 1, ffmpeg("atempo={}"), (1.5,)),
        *sweep("`rubberband`, tempo 1.05", 3, ffmpeg("rubberband=tempo={}"), (1.05,)),
        *sweep("`rubberband`, a semitone", 3, ffmpeg("rubberband=pitch={}"), (0.9439, 1.0595)),
        *sweep("`vibrato` at 2 Hz, up to 1%", 5, ffmpeg("vibrato=f=2:d={}"), (0.1, 0.3)),
        *sweep("20 to 200 samples cut every 0.5 s", 5, drop_samples, (20, 200)),
        *sweep("Eight pieces, with gaps, shuffled", 3, shuffle_pieces, (0.03, 0.4)),
    ],
    "image": [
        Edit("Bent by 10 pixels", 10, 5, bend),
        Edit("Bent by 20 pixels", 20, 5, bend),
        *sweep("320 to 1,200 pixels wide, in steps of 20", 1, _RESIZE, range(320, 1201, 20)),
        Edit("200 pixels wide", 200, 1, _RESIZE),
        Edit("430 pixels wide, in a busy page", 430, 3, paste_into_page),
    ],
}
