"""The whole attack, from files to a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fpsim.attacks.chain import parse_chain, process, process_each, step_for
from fpsim.attacks.collusions import collude
from fpsim.attacks.strategies import STRATEGIES, VECTOR, forge
from fpsim.campaign.campaign import Campaign, shown_in
from fpsim.errors import require
from fpsim.medium.files import load, locate, save
from fpsim.support.files import PathLike, protect_inputs


def attack(
    files: Sequence[PathLike],
    out: PathLike,
    *,
    collusion: str | None = None,
    weights: Sequence[float] | None = None,
    before: str = "none",
    then: str = "none",
    distortion: float | None = None,
    seed: int | None = None,
    strategy: Sequence[float] | None = None,
    campaign: Campaign | None = None,
) -> None:
    """Blends copies, processes the blend and saves it.

    Args:
        files: The colluders' copies.
        out: The forgery. Its extension chooses the format.
        collusion: As in `collude`; `average` by default, or `linear` with weights.
        weights: Each copy's share.
        before: A chain of steps that each colluder applies to their own copy.
        then: A chain of steps for the blend, as in `process`.
        distortion: `campaign.distortion`, which the step `noise` needs.
        seed: Makes random choices repeatable.
        strategy: A binary strategy, as in `forge`.
        campaign: The copies' campaign. A collusion on symbols needs it, and it gives `distortion`.
    """
    protect_inputs(out, map(locate, files))
    require(seed is None or seed >= 0, "the seed must not be negative")
    steps, quality = parse_chain(then), None
    rng = np.random.default_rng(seed)
    kind = collusion or (VECTOR if strategy else "linear" if weights else "average")
    require(strategy is None or kind == VECTOR, f"{kind} takes no strategy; leave one out")
    copies = [load(file) for file in files]
    # A last step that names the output's own format is the saving, not a second compression.
    last = step_for(steps[-1][0], copies[0].medium) if steps and copies else None
    if last and Path(out).suffix[1:].lower() in last.saves_as:
        quality = steps.pop()[1]
    if campaign and copies and distortion is None:
        distortion = shown_in(campaign, copies[0]).record.embedding["distortion"]
    require(
        len({copy.medium for copy in copies}) < 2, "the copies differ in medium; give one host's"
    )
    if campaign and kind in STRATEGIES:
        require(
            before == "none" and not weights,
            f"{kind} acts on symbols, and takes no --before or --weights",
        )
        blend = campaign.forge(copies, lambda words: forge(words, strategy or kind, rng))
    else:
        edited = process_each(copies, before, distortion=distortion, rng=rng)
        blend = collude(edited, kind, weights=weights, rng=rng)
    chain = ",".join(f"{name}:{argument}" for name, argument in steps)
    save(process(blend, chain, distortion=distortion, rng=rng), out, quality)
