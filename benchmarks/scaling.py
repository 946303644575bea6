"""Peak memory, and how time grows with the size of a host, a code and an experiment."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from harness import Ratio, Work, compare, expect, peak_megabytes
from inputs import SAMPLE_RATE, default_campaign, experiment, photograph, recording, soft_trace
from PIL import Image as Pillow

import fpsim

PICTURE_ALLOWANCE = "10 float32 hosts + 300 MB"


def _allowed_megabytes(samples: float) -> float:
    """`PICTURE_ALLOWANCE`, for a host with that many samples in all its channels."""
    return (10 * 4 * samples + 300e6) / 1e6


def _peak_from_init_to_trace(host: str, extension: str) -> float:
    commands = (
        f"init big --host {host} --users 1000000000 --colluders 5",
        f"embed big --user 7 --user 8 --format {extension} --out big-out",
        f"attack big-out/7.{extension} big-out/8.{extension} --out big-out/x.{extension}",
        f"trace big big-out/7.{extension}",
    )
    peak = max(peak_megabytes(command) for command in commands)
    shutil.rmtree("big")
    shutil.rmtree("big-out")
    return peak


def _peak_of_tracing_a_page() -> float:
    folder = default_campaign("sample:camera")
    copy = fpsim.Campaign(folder).mark(7)
    page = Pillow.new("RGB", (1920, 1080), "white")
    page.paste(Pillow.fromarray(copy.samples[:, :, 0]), (600, 300))
    page.save("page.png")
    expect(fpsim.Campaign(folder).trace("page.png").users, [7])
    return peak_megabytes(f"trace {folder} page.png")


def memory() -> Iterator[Ratio]:
    large_limit = _allowed_megabytes(3 * 12e6)
    small_limit = _allowed_megabytes(512**2)
    rows = (
        ("12 megapixels", photograph(), "jpg", PICTURE_ALLOWANCE, large_limit),
        ("512 x 512 grey", "sample:camera", "png", PICTURE_ALLOWANCE, small_limit),
        ("an hour of stereo", recording(3600 * SAMPLE_RATE), "wav", "1 GB", 1000),
    )
    for what, host, extension, allowance, limit in rows:
        peak = _peak_from_init_to_trace(host, extension)
        yield Ratio(f"Peak memory of `init` to `trace`: {what}", allowance, 1, peak, limit, "MB")

    work = "Peak memory of `trace`: 512 x 512 in a full-HD page"
    yield Ratio(work, PICTURE_ALLOWANCE, 1, _peak_of_tracing_a_page(), small_limit, "MB")


def _mark_and_trace(host: str) -> Work:
    folder = default_campaign(host)
    suffix = Path(host).suffix

    def work() -> None:
        campaign = fpsim.Campaign(folder)
        campaign.embed([7], f"{folder}-out", format=suffix)
        expect(campaign.trace(f"{folder}-out/7{suffix}").users, [7])

    return work


def host_sizes() -> Iterator[Ratio]:
    rows = (
        ("12 megapixels", photograph(), "1.2 megapixels", photograph(1265, 949), 13),
        ("600 s", recording(600 * SAMPLE_RATE), "60 s", recording(60 * SAMPLE_RATE), 13),
        ("4,001 x 3,001, both prime", photograph(4001, 3001), "4,000 x 3,000", photograph(), 1.5),
        ("1,048,573 frames, a prime", recording(1_048_573), "1,048,576", recording(2**20), 1.5),
    )
    for work, host, baseline, baseline_host, target in rows:
        times = compare(_mark_and_trace(host), _mark_and_trace(baseline_host), repeats=3)
        yield Ratio(f"Mark and trace {work}", baseline, target, *times)


def users_and_trials() -> Iterator[Ratio]:
    times = compare(soft_trace(10**7, 10), soft_trace(10**6, 10))
    yield Ratio("Soft trace, M = 1e7", "M = 1e6", 13, *times)

    times = compare(
        lambda: fpsim.run(experiment(500), jobs=1),
        lambda: fpsim.run(experiment(50), jobs=1),
        repeats=1,
    )
    yield Ratio("500 trials", "50 trials", 13, *times)


GROUPS = [host_sizes, users_and_trials, memory]
