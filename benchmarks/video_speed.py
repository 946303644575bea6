"""Full-HD video against ffmpeg. Ten frames a second keep the run short."""

import shutil
import subprocess
import time
from collections.abc import Iterator

from harness import Ratio, cli_trace, compare, peak_megabytes, wall_seconds

import fpsim
from fpsim.medium.files import locate

FRAME_RATE = 10
FRAMES_PER_MINUTE = 60 * FRAME_RATE


def _ffmpeg(arguments: str) -> None:
    subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments.split()], check=True)


def _make_hosts() -> None:
    """Writes minute.mp4, and feature.mp4 of ten minutes: a sample, enlarged, grainy and looped."""
    filters = f"fps={FRAME_RATE},scale=1920:1080,noise=alls=4:allf=t"
    _ffmpeg(f"-i {locate('sample:screener')} -an -vf {filters} -crf 20 -preset veryfast loop.mp4")
    for name, minutes in (("minute", 1), ("feature", 10)):
        frames = minutes * FRAMES_PER_MINUTE
        _ffmpeg(f"-stream_loop -1 -i loop.mp4 -frames:v {frames} -c copy {name}.mp4")


def _decode_copy_and_host() -> None:
    for name in ("films/7.mp4", "minute.mp4"):
        _ffmpeg(f"-i {name} -f null -")


def video() -> Iterator[Ratio]:
    if not shutil.which("ffmpeg"):
        return
    _make_hosts()
    peaks = [
        peak_megabytes(f"init {name} --host {name}.mp4 --users 10000 --colluders 3 --psnr 48")
        for name in ("minute", "feature")
    ]

    started = time.perf_counter()
    peaks.append(peak_megabytes("embed minute --user 7 --out films"))
    embedding = time.perf_counter() - started
    transcoding = wall_seconds(lambda: _ffmpeg("-i minute.mp4 -crf 18 plain.mp4"))
    yield Ratio(
        "`fpsim embed`, a minute of 1080p", "ffmpeg's transcode", 1.5, embedding, transcoding
    )

    tracing, decoding = compare(
        lambda: cli_trace("minute", "films/7.mp4", [7]), _decode_copy_and_host, repeats=1
    )
    yield Ratio(
        "`fpsim trace` of that copy", "ffmpeg decoding it and the host", 4, tracing, decoding
    )

    sixth_minute = (5 * FRAMES_PER_MINUTE, 6 * FRAMES_PER_MINUTE)
    fpsim.save(fpsim.Campaign("feature").mark(7).joined([sixth_minute]), "part.mp4")
    tracing_excerpt = wall_seconds(lambda: cli_trace("feature", "part.mp4", [7]))
    yield Ratio(
        "The same minute, if the host lasts ten", "if it lasts one", 2, tracing_excerpt, tracing
    )

    peaks.append(peak_megabytes("trace feature part.mp4"))
    yield Ratio("Peak memory of `init` to `trace`: 1080p", "1 GB", 1, max(peaks), 1000, "MB")


GROUPS = [video]
