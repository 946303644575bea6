"""Looking at one file, alone or against a campaign."""

from pathlib import Path
from typing import Any

from fpsim.campaign.campaign import Campaign, shown_in
from fpsim.distortion import comparable, quality
from fpsim.errors import require
from fpsim.medium.files import load, locate
from fpsim.support.files import PathLike, protect_inputs, sha256
from fpsim.tracing.observation import choose_thresholds


def inspect(
    file: PathLike, campaign: Campaign | None = None, out: PathLike | None = None
) -> dict[str, Any]:
    """A file's format facts. With a campaign, also its quality and its mark.

    Args:
        file: Any picture, recording or video.
        campaign: The campaign to compare it with.
        out: Where to draw the sheet, as PNG, SVG or PDF.
    """
    path = locate(file)
    if out:
        protect_inputs(out, [path, *([campaign.folder] if campaign else [])])
        require(Path(out).suffix.lower() in (".png", ".svg", ".pdf"), "name the sheet FILE.png")
    media = load(file)
    facts = {
        "file": path.name,
        "bytes": path.stat().st_size,
        "sha256": sha256(path),
    } | media.facts()
    seen = original = None
    if campaign:
        host = shown_in(campaign, media)
        seen, original, facts["host"] = host.observe(media), host.media, host.entry.name
        if (like_host := comparable(original, media)) is not None:
            figures = quality(original, like_host, perceptual=True)
            facts |= {
                name: None if value == float("inf") else value for name, value in figures.items()
            }
        facts |= {
            "host_found": seen.host_found,
            "marked": seen.marked,
            "gain": seen.gain,
            "noise": seen.noise,
        }
        facts |= {"coverage": seen.coverage, "undone": list(seen.undone)}
        if seen.modulation.name != "gaussian":
            facts["thresholds"] = list(choose_thresholds(seen))
    if out:
        from fpsim.reports.sheet import draw_sheet

        draw_sheet(media, original, seen, path.name, out)
        facts["sheet"] = str(out)
    return facts
