"""How the time and memory of a campaign grow with its hosts and its recipients."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from harness import Ratio, cli_trace, compare, expect, peak_megabytes
from inputs import KEY

import fpsim
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.ledger import Issue, now
from fpsim.pictures import Image

HOSTS = 100
WIDTH = 1200
HEIGHT = 800


def _dead_leaves(number: int) -> Image:
    """Discs of all sizes that hide each other, which have a photograph's edges and spectrum."""
    rng = KEY.rng(f"scene {number}")
    radii = 4 / rng.uniform(0.0004, 1, 4000) ** 0.5  # a power law, from 4 to 200 pixels
    largest_first = np.sort(radii)[::-1].astype(int).tolist()
    canvas = np.full((HEIGHT, WIDTH, 3), 128, np.uint8)
    for radius in largest_first:
        centre = rng.integers((WIDTH, HEIGHT)).tolist()
        colour = rng.integers(20, 235, 3).tolist()
        cv2.circle(canvas, centre, radius, colour, cv2.FILLED)
    return Image(cv2.GaussianBlur(canvas, (0, 0), 1))


def _make_campaign_and_leak(name: str, hosts: str, leaked_host: str | None) -> None:
    """Writes the campaign NAME, and NAME.jpg, which is a crop of user 5's copy."""
    campaign = fpsim.Campaign.create(name, hosts, users=200, colluders=3, psnr=48, seed=1)
    leak = fpsim.process(campaign.mark(5, leaked_host), "crop:0.7", rng=KEY.rng("crop"))
    fpsim.save(leak, f"{name}.jpg", 80)


def _trace(folder: str, suspect: str, guilty: list[int]) -> None:
    expect(fpsim.Campaign(folder).trace(suspect).users, guilty)


def _peak_of_embed_and_trace(name: str) -> float:
    embedding = peak_megabytes(f"embed {name} --user 1 --user 2 --out {name}-out")
    tracing = peak_megabytes(f"trace {name} {name}.jpg")
    return max(embedding, tracing)


def many_hosts() -> Iterator[Ratio]:
    for number in range(HOSTS):
        fpsim.save(_dead_leaves(number), f"scenes/{number}.png")
    fpsim.save(_dead_leaves(HOSTS), "stranger.jpg", 80)
    _make_campaign_and_leak("all", "scenes", "7")
    _make_campaign_and_leak("one", "scenes/7.png", None)

    trace_among_all = partial(_trace, "all", "all.jpg", [5])
    times = compare(trace_among_all, partial(_trace, "one", "one.jpg", [5]), repeats=3)
    yield Ratio("Trace a cropped leak among 100 hosts", "among 1", 2, *times)

    times = compare(partial(_trace, "all", "stranger.jpg", []), trace_among_all, repeats=3)
    yield Ratio("Trace an unrelated file among 100 hosts", "that leak", 0.25, *times)

    peaks = [_peak_of_embed_and_trace(name) for name in ("all", "one")]
    yield Ratio("Peak memory of `embed` and `trace`: 100 hosts", "1 host", 1.5, *peaks, unit="MB")
    shutil.rmtree("all-out")


def _campaign_with_recipients(count: int) -> fpsim.Campaign:
    """That many named recipients, who all have a copy already."""
    recipients = f"{count}.csv"
    rows = [f"Reader {user},{user}@example.org" for user in range(count)]
    Path(recipients).write_text("\n".join(["name,email", *rows]))
    campaign = fpsim.Campaign.create(
        f"served-{count}", "sample:chelsea", recipients=recipients, colluders=2, psnr=42
    )
    with StoredCampaign(campaign.folder).edit_ledger() as ledger:
        fields = {"name": None, "file": "", "sha256": "", "time": now(), "host": "chelsea.png"}
        ledger.record([(Issue(user=user, **fields), "") for user in range(count)])
    return campaign


def many_recipients() -> Iterator[Ratio]:
    many = _campaign_with_recipients(100_000)
    few = _campaign_with_recipients(100)
    times = compare(
        lambda: many.issue("Reader 77", format="jpg"),
        lambda: few.issue("Reader 77", format="jpg"),
        repeats=21,
    )
    yield Ratio("Issue and record one copy among 100,000", "among 100", 2, *times)


def later_recipients() -> Iterator[Ratio]:
    """A later recipient's word is derived from their name, which a trace must read."""
    names = [f"Reader {user}" for user in range(100_000)]
    Path("all.csv").write_text("\n".join(["name", *names]))
    design = {"colluders": 2, "psnr": 42, "capacity": 200_000}
    listed = fpsim.Campaign.create("listed", "sample:chelsea", recipients="all.csv", **design)
    added = fpsim.Campaign.create("added", "sample:chelsea", users=1, **design)
    added.add(*names[1:])
    for campaign in (added, listed):
        fpsim.save(campaign.mark(77), f"{campaign.folder}.png")
    traces = [partial(cli_trace, name, f"{name}.png", [77]) for name in ("added", "listed")]
    times = compare(*traces, repeats=3)
    yield Ratio("`fpsim trace` among 100,000 who were added later", "listed at `init`", 3, *times)


GROUPS = [many_hosts, many_recipients, later_recipients]
