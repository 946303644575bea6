"""Full-HD video against ffmpeg. Ten frames a second keep the run short."""

import json
import shutil
import subprocess
import time
from collections.abc import Iterator

from harness import Ratio, cli, compare, expect, peak_megabytes

import fpsim
from fpsim.medium.files import locate

RATE, MINUTE = 10, 60


def _ffmpeg(arguments: str) -> None:
    subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments.split()], check=True)


def _trace(folder: str, suspect: str) -> None:
    found = json.loads(cli(f"trace {folder} {suspect} --json"))
    expect([accused["user"] for accused in found["accused"]], [7])


def video() -> Iterator[Ratio]:
    if not shutil.which("ffmpeg"):
        return
    enlarged = f"fps={RATE},scale=1920:1080,noise=alls=4:allf=t"
    _ffmpeg(f"-i {locate('sample:screener')} -an -vf {enlarged} -crf 20 -preset veryfast loop.mp4")
    for name, minutes in (("minute", 1), ("feature", 10)):
        _ffmpeg(
            f"-stream_loop -1 -i loop.mp4 -frames:v {minutes * MINUTE * RATE} -c copy {name}.mp4"
        )
    peaks = [
        peak_megabytes(f"init {name} --host {name}.mp4 --users 10000 --colluders 3 --psnr 48")
        for name in ("minute", "feature")
    ]

    started = time.perf_counter()
    peaks.append(peak_megabytes("embed minute --user 7 --out films"))
    ours = time.perf_counter() - started
    theirs = compare(lambda: None, lambda: _ffmpeg("-i minute.mp4 -crf 18 plain.mp4"), 1)[1]
    yield Ratio("`fpsim embed`, a minute of 1080p", "ffmpeg's transcode", 1.5, ours, theirs)

    times = compare(
        lambda: _trace("minute", "films/7.mp4"),
        lambda: [_ffmpeg(f"-i {name} -f null -") for name in ("films/7.mp4", "minute.mp4")],
        repeats=1,
    )
    yield Ratio("`fpsim trace` of that copy", "ffmpeg decoding it and the host", 4, *times)

    start = 5 * MINUTE * RATE
    fpsim.save(
        fpsim.Campaign("feature").mark(7).joined([(start, start + MINUTE * RATE)]), "part.mp4"
    )
    started = time.perf_counter()
    _trace("feature", "part.mp4")
    yield Ratio(
        "The same for a minute of ten",
        "a minute of one",
        2,
        time.perf_counter() - started,
        times[0],
    )
    peaks.append(peak_megabytes("trace feature part.mp4"))
    yield Ratio("Peak of `init` to `trace`: 1080p", "1 GB", 1, max(peaks), 1000, "MB")


ALL = [video]
