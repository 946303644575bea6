"""Measures how often a trace of several suspects accuses an innocent, apart and `--together`."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cv2
import numpy as np

import fpsim
from fpsim.campaign.search.identify_host import HostMatch, identify_hosts
from fpsim.campaign.search.read_suspect import SuspectReader
from fpsim.campaign.search.search import LeakSearch
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.host import StoredHost
from fpsim.support.threads import cores, single_threaded

USERS = 100_000
MOST_COLLUDERS = 6
BOUNDS = (0.1, 0.01)  # on the chance of a false accusation; loose, so that some are seen
# Each host's file, and the chain that makes it from the sample of that name.
HOSTS = {"astronaut.png": "resize:0.4", "chelsea.png": "resize:0.5", "loop_tabla.flac": "trim:-9"}


class DetectedLeak(NamedTuple):
    """What the detectors saw of a leak, and who made it."""

    matches: list[HostMatch]
    guilty: set[int]


def create_campaign(folder: Path, seed: int) -> StoredCampaign:
    for name, chain in HOSTS.items():
        fpsim.attack([f"sample:{Path(name).stem}"], folder / "kit" / name, then=chain)
    options = {"users": USERS, "capacity": USERS, "colluders": 1, "psnr": 45, "snr": 35}
    campaign = fpsim.Campaign.create(folder / "c", folder / "kit", seed=seed, **options)
    return StoredCampaign(campaign.folder)


def random_leak(
    campaign: StoredCampaign, host: StoredHost, rng: np.random.Generator
) -> DetectedLeak:
    """An average of some users' copies, under noise that is up to 9 dB stronger than the mark."""
    colluders = rng.integers(1, MOST_COLLUDERS + 1)
    guilty = rng.choice(USERS, colluders).tolist()
    blend = fpsim.average([host.mark(campaign.code[user]) for user in guilty])
    chain = f"noise:{-rng.integers(10)}"
    leak = fpsim.process(blend, chain, distortion=host.basis.embedding.distortion, rng=rng)
    matches = identify_hosts([campaign], Suspect.of(leak), leak, False)
    return DetectedLeak(matches, set(guilty))


def frames_apart(search: LeakSearch, leaks: list[DetectedLeak]) -> bool:
    """Whether the finding of any one leak accuses a user who had no part in that leak."""
    for leak in leaks:
        if leak.matches:
            accused = search.trace_matches(leak.matches, len(HOSTS)).users
            if not leak.guilty.issuperset(accused):
                return True
    return False


def frames_together(search: LeakSearch, leaks: list[DetectedLeak]) -> bool:
    """Whether the pooled finding accuses a user who had no part in any leak."""
    matches = []
    guilty = set()
    for leak in leaks:
        matches += leak.matches
        guilty |= leak.guilty
    return not guilty.issuperset(search.trace_matches(matches, 1).users)


def count_false_accusations(seed: int, commands: int) -> Counter:
    """Counts, by way and bound, the commands that frame someone. Each has a leak of each host."""
    cv2.setNumThreads(1)
    rng = np.random.default_rng(seed)
    counts = Counter()
    with TemporaryDirectory() as folder, single_threaded():
        campaign = create_campaign(Path(folder), seed)
        for _ in range(commands):
            leaks = [random_leak(campaign, campaign.host(entry), rng) for entry in campaign.entries]
            for bound in BOUNDS:
                search = LeakSearch(SuspectReader([campaign]), "auto", bound, None)
                counts["apart", bound] += frames_apart(search, leaks)
                counts["together", bound] += frames_together(search, leaks)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, default=10)
    parser.add_argument("--commands", type=int, default=50, help="for each key")
    options = parser.parse_args()
    count_for_key = partial(count_false_accusations, commands=options.commands)
    with ProcessPoolExecutor(cores()) as pool:
        counts = sum(pool.map(count_for_key, range(options.keys)), Counter())
    for way in ("apart", "together"):
        for bound in BOUNDS:
            print(f"{way}, at {bound}: {counts[way, bound]} of {options.keys * options.commands}")


if __name__ == "__main__":
    main()
