"""Four minutes of stereo, in CPU time, against B: reading it, one DCT-IV, and writing it."""

import json
import shutil
from collections.abc import Iterator
from statistics import median

import soundfile
from harness import Ratio, cli, cpu_seconds, expect, recording
from scipy import fft

import fpsim

SECOND, HOP, COPIES = 44_100, 512, 8


def _baseline(name: str) -> None:
    samples, rate = soundfile.read(name, dtype="float32")
    fft.dct(samples[: len(samples) // HOP * HOP].T.reshape(2, -1, HOP), 4, norm="ortho")
    soundfile.write("plain.wav", samples, rate)


def sound() -> Iterator[Ratio]:
    host = recording(240 * SECOND)
    b = median(cpu_seconds(lambda: _baseline(host)) for _ in range(7))
    for what, file, target in (
        ("an hour", recording(3600 * SECOND), 75),
        ("four minutes", host, 25),
    ):
        shutil.rmtree("song", ignore_errors=True)
        command = f"init song --host {file} --users 500 --colluders 5"
        yield Ratio(
            f"CPU: `fpsim init`, {what}", "B", target, cpu_seconds(lambda c=command: cli(c)), b
        )

    made = fpsim.Campaign("song")
    made.embed([7], "takes")
    each = cpu_seconds(lambda: made.embed(range(10, 10 + COPIES), "takes")) / COPIES
    yield Ratio("CPU: each further copy of four minutes", "B", 0.8, each, b)

    def trace() -> None:
        found = json.loads(cli("trace song takes/7.wav --json"))
        expect([accused["user"] for accused in found["accused"]], [7])

    yield Ratio(
        "CPU: `fpsim trace` of one", "B", 8, median(cpu_seconds(trace) for _ in range(3)), b
    )
    shutil.rmtree("takes")


ALL = [sound]
