"""How campaigns grow with their hosts and their recipients."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from harness import KEY, Ratio, compare, expect, peak_megabytes

import fpsim
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.ledger import Issue, now
from fpsim.pictures import Image

HOSTS, SIZE = 100, (1200, 800)


def _scene(number: int) -> Image:
    """Discs of all sizes that hide each other, which have a photograph's edges and spectrum."""
    rng, canvas = KEY.rng(f"scene {number}"), np.full((*SIZE[::-1], 3), 128, np.uint8)
    for radius in np.sort(4 / rng.uniform(0.0004, 1, 4000) ** 0.5)[::-1].astype(int).tolist():
        cv2.circle(
            canvas, rng.integers(SIZE).tolist(), radius, rng.integers(20, 235, 3).tolist(), -1
        )
    return Image(cv2.GaussianBlur(canvas, (0, 0), 1))


def many_hosts() -> Iterator[Ratio]:
    for number in range(HOSTS):
        fpsim.save(_scene(number), f"scenes/{number}.png")
    fpsim.save(_scene(HOSTS), "stranger.jpg", 80)
    for name, host, which in (("all", "scenes", "7"), ("one", "scenes/7.png", None)):
        made = fpsim.Campaign.create(name, host, users=200, colluders=3, psnr=48, seed=1)
        fpsim.save(
            fpsim.process(made.mark(5, which), "crop:0.7", rng=KEY.rng("crop")), f"{name}.jpg", 80
        )

    def trace(folder: str, suspect: str, guilty: list[int]) -> None:
        expect(fpsim.Campaign(folder).trace(suspect).users, guilty)

    times = compare(lambda: trace("all", "all.jpg", [5]), lambda: trace("one", "one.jpg", [5]), 3)
    yield Ratio("Trace a cropped leak among 100 hosts", "among 1", 2, *times)
    times = compare(
        lambda: trace("all", "stranger.jpg", []), lambda: trace("all", "all.jpg", [5]), 3
    )
    yield Ratio("Trace an unrelated file among 100 hosts", "that leak", 0.25, *times)
    commands = ("embed {0} --user 1 --user 2 --out {0}-out", "trace {0} {0}.jpg")
    peaks = [max(peak_megabytes(c.format(name)) for c in commands) for name in ("all", "one")]
    yield Ratio("Peak of `embed` and `trace`: 100 hosts", "1 host", 1.5, *peaks, unit="MB")
    shutil.rmtree("all-out")


def _served(count: int) -> fpsim.Campaign:
    """With that many named recipients, who all have a copy already."""
    rows = (f"Reader {user},{user}@example.org" for user in range(count))
    Path(roster := f"{count}.csv").write_text("\n".join(["name,email", *rows]))
    made = fpsim.Campaign.create(
        f"served-{count}", "sample:chelsea", recipients=roster, colluders=2, psnr=42
    )
    with CampaignFolder(made.folder).editing() as ledger:
        earlier = {"name": None, "file": "", "sha256": "", "time": now(), "host": "chelsea.png"}
        ledger.record([(Issue(user=user, **earlier), "") for user in range(count)])
    return made


def many_recipients() -> Iterator[Ratio]:
    many, few = _served(100_000), _served(100)
    times = compare(
        lambda: many.issue("Reader 77", format="jpg"),
        lambda: few.issue("Reader 77", format="jpg"),
        21,
    )
    yield Ratio("Issue and record one copy among 100,000", "among 100", 2, *times)


ALL = [many_hosts, many_recipients]
