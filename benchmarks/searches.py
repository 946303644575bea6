"""Counts the commands of several suspects that name an innocent, apart and `--together`."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

import fpsim
from fpsim.campaign.search.identify_host import identify_hosts
from fpsim.campaign.search.search import LeakSearch
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.support.threads import cores, single_threaded

USERS, SETTINGS = 100_000, (0.1, 0.01)
HOSTS = {"astronaut.png": "resize:0.4", "chelsea.png": "resize:0.5", "loop_tabla.flac": "trim:-9"}


def framed(seed: int, commands: int) -> Counter:
    """Each command has a leak of each host, by up to six colluders of its own, under noise."""
    cv2.setNumThreads(1)
    rng, counts = np.random.default_rng(seed), Counter()
    with TemporaryDirectory() as name, single_threaded():
        for host, chain in HOSTS.items():
            fpsim.attack([f"sample:{Path(host).stem}"], Path(name, "kit", host), then=chain)
        options = {"users": USERS, "capacity": USERS, "colluders": 1, "psnr": 45, "snr": 35}
        made = fpsim.Campaign.create(Path(name, "c"), Path(name, "kit"), seed=seed, **options)
        vault = CampaignFolder(made.folder)
        for _ in range(commands):
            leaks = []
            for entry in vault.entries:
                host, guilty = vault.host(entry), rng.choice(USERS, rng.integers(1, 7)).tolist()
                blend = fpsim.average([host.mark(user) for user in guilty])
                distortion, chain = host.basis.embedding.distortion, f"noise:{-rng.integers(10)}"
                leak = fpsim.process(blend, chain, distortion=distortion, rng=rng)
                leaks.append((identify_hosts([vault], Suspect.of(leak), leak, False), set(guilty)))
            everyone = set.union(*(guilty for _, guilty in leaks))
            leaks = [(seen, guilty) for seen, guilty in leaks if seen]
            for setting in SETTINGS:
                search = LeakSearch([vault], "auto", setting, None)
                counts["apart", setting] += any(
                    set(search.traced(seen, len(HOSTS)).users) - guilty for seen, guilty in leaks
                )
                pooled = search.traced([one for seen, _ in leaks for one in seen], 1)
                counts["together", setting] += bool(set(pooled.users) - everyone)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, default=10)
    parser.add_argument("--commands", type=int, default=50, help="for each key")
    options = parser.parse_args()
    with ProcessPoolExecutor(cores()) as pool:
        done = list(pool.map(partial(framed, commands=options.commands), range(options.keys)))
    for way in ("apart", "together"):
        for setting in SETTINGS:
            total = sum(counts[way, setting] for counts in done)
            print(f"{way}, at {setting}: {total} of {options.keys * options.commands}")


if __name__ == "__main__":
    main()
