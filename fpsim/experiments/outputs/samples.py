"""The media of one trial for each host, saved so that they can be looked at and listened to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fpsim.distortion import amplified_difference, comparable
from fpsim.experiments.channels.media import MediaChannel
from fpsim.experiments.trials.setup import PointSetup
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.files import save
from fpsim.support.files import protect_inputs

_MAX_HOSTS = 12  # a data set may have thousands
_MAX_STEM_CHARACTERS = 100  # keeps a file's name within what file systems allow


@dataclass(frozen=True)
class SampleFile:
    """A picture, recording or video, with the end of its file's name and its report caption."""

    role: str
    caption: str
    media: Media


@dataclass(frozen=True)
class HostSamples:
    """The sample files of one host: itself, a copy, a forgery and their differences from it."""

    host_name: str
    files: list[SampleFile]


def write_samples(
    folder: Path, setups: list[PointSetup], inputs: Iterable[Path]
) -> list[HostSamples]:
    """Saves the first trial of one point for each host, and overwrites none of `inputs`."""
    setup_by_host = _typical_setups(setups)
    written: list[HostSamples] = []
    used_stems = set()
    for host_name in sorted(setup_by_host)[:_MAX_HOSTS]:
        setup = setup_by_host[host_name]
        channel = setup.channel
        if not isinstance(channel, MediaChannel):
            continue
        stem = _file_stem(host_name)
        if stem in used_stems:
            stem = f"{stem}-{len(written)}"
        used_stems.add(stem)

        files = _first_trial_files(setup, channel)
        for file in files:
            extension = medium_of(file.media).lossless_extension(file.media)
            path = folder / f"{stem}-{file.role}.{extension}"
            protect_inputs(path, inputs)
            save(file.media, path)
        written.append(HostSamples(host_name, files))
    return written


def _typical_setups(setups: list[PointSetup]) -> dict[str, PointSetup]:
    """For each host, the last of its points whose coalition is nearest to the design size."""

    def distance_from_design_size(setup: PointSetup) -> int:
        return abs(setup.point.coalition_size - setup.point.code.colluders)

    nearest_last = sorted(setups, key=distance_from_design_size, reverse=True)
    return {setup.point.host.files: setup for setup in nearest_last}


def _file_stem(host_name: str) -> str:
    stem = Path(host_name.removeprefix("sample:")).stem
    return re.sub(r"\W", "_", stem)[:_MAX_STEM_CHARACTERS]


def _first_trial_files(setup: PointSetup, channel: MediaChannel) -> list[SampleFile]:
    host = channel.host
    attack = setup.point.attack
    draw = setup.draw(0)
    watermark = channel.watermark(draw.code, draw.key)
    trial = channel.attack(watermark, draw.code, draw.words, attack, draw.key)

    forgery_caption = f"A forgery: {len(draw.coalition)} by {attack.collusion}, then {attack.then}"
    copy_difference, scale = amplified_difference(host, trial.copy)
    files = [
        SampleFile("host", "The host", host),
        SampleFile("marked", "A marked copy", trial.copy),
        SampleFile("forgery", forgery_caption, trial.forgery),
        SampleFile("marked-difference", f"The copy minus the host, {scale}", copy_difference),
    ]
    # A forgery that was cropped or resized cannot be subtracted, so the blend takes its place.
    for name, media in (("forgery", trial.forgery), ("unprocessed blend", trial.blend)):
        if aligned := comparable(host, media):
            difference, scale = amplified_difference(host, aligned)
            caption = f"The {name} minus the host, {scale}"
            files.append(SampleFile("forgery-difference", caption, difference))
            break
    return files
