"""`fpsim inspect`: the facts of one file, alone or against a campaign. It accuses nobody."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from fpsim.campaign.campaign import Campaign
from fpsim.campaign.search.identify_host import host_shown_in
from fpsim.campaign.storage.host import StoredHost
from fpsim.distortion import comparable, quality
from fpsim.errors import InputError, require
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.files import load, locate
from fpsim.support.files import PathLike, protect_inputs, sha256
from fpsim.tracing import Observation
from fpsim.tracing.observation import choose_thresholds
from fpsim.tracing.segments.readings import SegmentReading

_SHEET_SUFFIXES = (".png", ".svg", ".pdf")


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
        protect_inputs(out, [path, campaign.folder] if campaign else [path])
        require(Path(out).suffix.lower() in _SHEET_SUFFIXES, "name the sheet FILE.png")
    media = load(file)
    facts: dict[str, Any] = {
        "file": path.name,
        "bytes": path.stat().st_size,
        "sha256": sha256(path),
    }
    facts |= media.facts()

    observation = None
    original = None
    segments: list[SegmentReading] = []
    if campaign:
        media, host, observation = _first_marked_stream(campaign, media)
        original = host.media
        facts["host"] = host.entry.name
        facts |= _quality_facts(original, media)
        facts |= _watermark_facts(observation)
        segments = host.segment_readings(observation, {})
        if host.entry.variants:
            facts["segments"] = [asdict(reading) for reading in segments]
    if out:
        from fpsim.reports.sheet import draw_sheet  # matplotlib is slow to import

        draw_sheet(media, original, observation, path.name, out, segments)
        facts["sheet"] = str(out)
    return facts


def _first_marked_stream(campaign: Campaign, media: Media) -> tuple[Media, StoredHost, Observation]:
    """The file's first stream that is marked, or else the first that can be read."""
    readings = []
    errors = []
    for stream in medium_of(media).streams(media):
        try:
            host = host_shown_in(campaign.storage, stream)
            observation = host.observe(stream)
        except InputError as error:
            errors.append(error)
            continue
        if observation.marked:
            return stream, host, observation
        readings.append((stream, host, observation))
    if not readings:
        raise errors[0]
    return readings[0]


def _quality_facts(original: Media, media: Media) -> dict[str, float | None]:
    """The file's quality, if its samples correspond to the host's. None stands for infinity."""
    on_host_scale = comparable(original, media)
    if on_host_scale is None:
        return {}
    figures = quality(original, on_host_scale, perceptual=True)
    return {name: None if value == float("inf") else value for name, value in figures.items()}


def _watermark_facts(observation: Observation) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "host_found": observation.host_found,
        "marked": observation.marked,
        "gain": observation.gain,
        "noise": observation.noise,
        "coverage": observation.coverage,
        "undone": list(observation.undone),
    }
    if observation.modulation.name != "gaussian":
        facts["thresholds"] = list(choose_thresholds(observation))
    return facts
