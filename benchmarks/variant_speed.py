"""Full-HD video in variants against ffmpeg, in CPU time."""

import shutil
import subprocess
from collections.abc import Iterator
from unittest.mock import patch

from harness import Ratio, cli, cli_trace, cpu_seconds, peak_megabytes

import fpsim
from fpsim.campaign.setup import variants as setup
from fpsim.medium.files import locate

SECONDS = 40  # enough for two variants to name a leaker
FEATURE_SECONDS = 7200
FURTHER_COPIES = 20


def _ffmpeg(arguments: str) -> None:
    subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments.split()], check=True)


def _make_hosts() -> None:
    """film.mp4 is a sample, enlarged, grainy and looped, with its sound.

    feature.mp4 lasts two hours. Its picture and its sound are small, since it is there to show what
    grows with the length.
    """
    sample = f"-stream_loop -1 -i {locate('sample:screener')}"
    filters = "scale=1920:1080,noise=alls=4:allf=t"
    _ffmpeg(f"{sample} -t {SECONDS} -vf {filters} -crf 20 -preset veryfast film.mp4")
    _ffmpeg(f"-i {locate('sample:screener')} -vf fps=3,scale=192:128 -ac 1 -ar 16000 loop.mp4")
    _ffmpeg(f"-stream_loop -1 -i loop.mp4 -t {FEATURE_SECONDS} -c:v copy feature.mp4")


def _init_without_search(folder: str, variants: int) -> float:
    """The CPU time of `init`, less that of its search for the strength."""
    calibrate = setup.calibrate_variants
    results = []
    search_seconds = []

    def timed_calibration(*arguments: object) -> object:
        search_seconds.append(cpu_seconds(lambda: results.append(calibrate(*arguments))))
        return results[-1]

    def create() -> None:
        fpsim.Campaign.create(folder, "film.mp4", users=10_000, colluders=1, variants=variants)

    with patch.object(setup, "calibrate_variants", timed_calibration):
        return cpu_seconds(create) - sum(search_seconds)


def _seconds_for_each_viewer(campaign: fpsim.Campaign, viewers: range) -> float:
    return cpu_seconds(lambda: campaign.stream(viewers, "site")) / len(viewers)


def variants() -> Iterator[Ratio]:
    if not shutil.which("ffmpeg"):
        return
    _make_hosts()
    transcoding = cpu_seconds(lambda: _ffmpeg("-i film.mp4 -crf 18 plain.mp4"))
    yield Ratio(
        f"`init --variants 2` beyond its search, {SECONDS} s of 1080p, CPU",
        "2 transcodes",
        1.3,
        _init_without_search("film", 2),
        2 * transcoding,
    )

    campaign = fpsim.Campaign("film")
    campaign.embed([0], "copies")
    further = range(1, 1 + FURTHER_COPIES)
    splicing = cpu_seconds(lambda: campaign.embed(further, "copies"))
    remuxing = sum(cpu_seconds(lambda: _ffmpeg("-i copies/0.mp4 -c copy 0.mp4")) for _ in further)
    yield Ratio(
        "A further copy from those variants, CPU",
        "`ffmpeg -c copy`",
        3,
        splicing / FURTHER_COPIES,
        remuxing / FURTHER_COPIES,
    )
    cli_trace("film", "copies/7.mp4", [7])

    peaks = [
        peak_megabytes("init more --host film.mp4 --users 10000 --colluders 1 --variants 2"),
        peak_megabytes("embed more --user 7 --out more-copies"),
        peak_megabytes("stream more --user 7 --out more-site"),
        peak_megabytes("trace more more-copies/7.mp4"),
    ]
    yield Ratio("Peak memory with variants: 1080p", "1 GB", 1, max(peaks), 1000, "MB")

    peaks = [
        peak_megabytes("init feature --host feature.mp4 --users 10200 --colluders 3 --variants 2"),
        peak_megabytes("embed feature --user 0 --out feature-copies"),
        peak_megabytes("stream feature --user 0 --out site"),
        peak_megabytes("trace feature feature-copies/0.mp4"),
    ]
    yield Ratio("The same for two hours at 192 x 128", "1 GB", 1, max(peaks), 1000, "MB")
    yield Ratio(
        "`fpsim stream` for one more viewer of two hours, whole command, CPU",
        "a thousandth of transcoding two hours of that 1080p",
        1,
        cpu_seconds(lambda: cli("stream feature --user 1 --out site")),
        transcoding * FEATURE_SECONDS / SECONDS / 1000,
    )
    feature = fpsim.Campaign("feature")
    among_few = _seconds_for_each_viewer(feature, range(100, 200))
    among_many = _seconds_for_each_viewer(feature, range(200, 10_200))
    yield Ratio("A playlist among 10,000 viewers, CPU", "among 100", 1, among_many, among_few)


GROUPS = [variants]
