"""Peak memory, and how time grows with size."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from harness import (
    Ratio,
    Work,
    campaign,
    compare,
    expect,
    experiment,
    peak_megabytes,
    photograph,
    recording,
    soft_trace,
)
from PIL import Image as Pillow

import fpsim

SECOND = 44_100


def memory() -> Iterator[Ratio]:
    picture = ("10 float32 hosts + 300 MB", (10 * 4 * 3 * 12e6 + 300e6) / 1e6)
    small = ("10 float32 hosts + 300 MB", (10 * 4 * 512**2 + 300e6) / 1e6)
    for what, host, extension, (limit, megabytes) in (
        ("12 megapixels", photograph(), "jpg", picture),
        ("512 x 512 grey", "sample:camera", "png", small),
        ("an hour of stereo", recording(3600 * SECOND), "wav", ("1 GB", 1000)),
    ):
        peak = max(
            peak_megabytes(command)
            for command in (
                f"init big --host {host} --users 1000000000 --colluders 5",
                f"embed big --user 7 --user 8 --format {extension} --out big-out",
                f"attack big-out/7.{extension} big-out/8.{extension} --out big-out/x.{extension}",
                f"trace big big-out/7.{extension}",
            )
        )
        shutil.rmtree("big")
        shutil.rmtree("big-out")
        yield Ratio(f"Peak of `init` to `trace`: {what}", limit, 1, peak, megabytes, "MB")

    folder = campaign("sample:camera")
    page = Pillow.new("RGB", (1920, 1080), "white")
    page.paste(Pillow.fromarray(fpsim.Campaign(folder).mark(7).samples[:, :, 0]), (600, 300))
    page.save("page.png")
    expect(fpsim.Campaign(folder).trace("page.png").users, [7])
    peak = peak_megabytes(f"trace {folder} page.png")
    yield Ratio("Peak of `trace`: 512 x 512 in a full-HD page", small[0], 1, peak, small[1], "MB")


def _mark_and_trace(host: str) -> Work:
    folder, suffix = campaign(host), Path(host).suffix

    def work() -> None:
        made = fpsim.Campaign(folder)
        made.embed([7], f"{folder}-out", format=suffix)
        expect(made.trace(f"{folder}-out/7{suffix}").users, [7])

    return work


def sizes() -> Iterator[Ratio]:
    for work, host, baseline, other, target in (
        ("12 megapixels", photograph(), "1.2 megapixels", photograph(1265, 949), 13),
        ("600 s", recording(600 * SECOND), "60 s", recording(60 * SECOND), 13),
        ("4,001 x 3,001, both prime", photograph(4001, 3001), "4,000 x 3,000", photograph(), 1.5),
        ("1,048,573 frames, a prime", recording(1_048_573), "1,048,576", recording(2**20), 1.5),
    ):
        times = compare(_mark_and_trace(host), _mark_and_trace(other), 3)
        yield Ratio(f"Mark and trace {work}", baseline, target, *times)


def counts() -> Iterator[Ratio]:
    times = compare(soft_trace(10**7, 10), soft_trace(10**6, 10))
    yield Ratio("Soft trace, M = 1e7", "M = 1e6", 13, *times)
    times = compare(
        lambda: fpsim.run(experiment(500), jobs=1), lambda: fpsim.run(experiment(50), jobs=1), 1
    )
    yield Ratio("500 trials", "50 trials", 13, *times)


ALL = [sizes, counts, memory]
