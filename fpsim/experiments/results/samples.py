"""One trial's files for each host, to look at and listen to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fpsim.distortion import amplified_difference, comparable
from fpsim.experiments.trials.channels import MediaChannel
from fpsim.experiments.trials.trial import Setup
from fpsim.support.files import protect_inputs
from fpsim.medium.files import save
from fpsim.media import Media
from fpsim.medium import medium_of

_MOST_HOSTS = 12  # of a data set


@dataclass(frozen=True)
class Sample:
    heading: str
    files: dict[str, Media]  # by caption


def write_samples(setups: list[Setup], folder: Path, inputs: Iterable[Path]) -> list[Sample]:
    """Takes each host's last point whose coalition is nearest the design size."""

    def distance(setup: Setup) -> int:
        return abs((setup.point.attack.coalition or 0) - setup.point.code.colluders)

    chosen = {s.point.host.files: s for s in sorted(setups, key=distance, reverse=True)}
    samples, stems = list[Sample](), set[str]()
    for name, setup in sorted(chosen.items())[:_MOST_HOSTS]:
        if not isinstance(channel := setup.channel, MediaChannel):
            continue
        (key, code, users), host, attack = setup.draw(0), channel.host, setup.point.attack
        leak = channel.leak(channel.basis(code, key), code.words(users), attack, key)
        aligned = comparable(host, leak.forgery)
        files = {
            "host": ("The host", host),
            "marked": ("A marked copy", leak.copy),
            "forgery": (
                f"A forgery: {len(users)} by {attack.collusion}, then {attack.then}",
                leak.forgery,
            ),
            "marked-difference": (
                "The copy minus the host, amplified",
                amplified_difference(host, leak.copy),
            ),
        }
        if shown := aligned or comparable(host, leak.blend):
            files["forgery-difference"] = (
                f"The {'forgery' if aligned else 'unprocessed blend'} minus the host, amplified",
                amplified_difference(host, shown),
            )
        stem = re.sub(r"\W", "_", Path(name.removeprefix("sample:")).stem)[:100]
        stems.add(stem := f"{stem}-{len(samples)}" if stem in stems else stem)
        for role, (_, media) in files.items():
            path = folder / f"{stem}-{role}.{medium_of(media).lossless_extension(media)}"
            protect_inputs(path, inputs)
            save(media, path)
        samples.append(Sample(name, dict(files.values())))
    return samples
