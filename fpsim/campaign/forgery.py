"""`fpsim attack`: a collusion and the processing after it, from files to a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fpsim.attacks.chain import make_context, parse_chain, process, process_each, step_for
from fpsim.attacks.collusions import collude
from fpsim.attacks.strategies import VECTOR_STRATEGY, forge, is_strategy
from fpsim.campaign.campaign import Campaign
from fpsim.campaign.search.identify_host import host_shown_in
from fpsim.errors import require
from fpsim.media import Media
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
        campaign: The copies' campaign. It gives `distortion`. A collusion on symbols needs it, and
            so does a step such as `noise-to`.
    """
    protect_inputs(out, map(locate, files))
    require(seed is None or seed >= 0, "the seed must not be negative")
    steps = parse_chain(then)
    rng = np.random.default_rng(seed)
    kind = collusion or _default_collusion(weights, strategy)
    require(strategy is None or kind == VECTOR_STRATEGY, f"{kind} takes no strategy; leave one out")
    copies = [load(file) for file in files]

    # A last step that names the output's own format is the saving, not a second compression.
    quality = None
    if steps and copies:
        last_name, last_argument = steps[-1]
        if _saves_as(last_name, copies[0].medium, out):
            quality = last_argument
            steps.pop()

    host = None
    needs_host = distortion is None or _measures_quality(f"{before},{then}")
    if campaign and copies and needs_host:
        stored_host = host_shown_in(campaign.storage, copies[0])
        distortion = stored_host.distortion if distortion is None else distortion
        host = stored_host.media
    media_names = {copy.medium for copy in copies}
    require(len(media_names) < 2, "the copies differ in medium; give one host's")
    if campaign and is_strategy(kind):
        require(
            before == "none" and not weights,
            f"{kind} acts on symbols, and takes no --before or --weights",
        )
        storage = campaign.storage
        code = storage.enrolled_code(host_shown_in(storage, copies[0]).entry if copies else None)
        blend = campaign.forge(copies, lambda words: forge(words, strategy or kind, rng, code=code))
        edited: Sequence[Media] = copies
    else:
        edited = process_each(copies, before, make_context(rng, distortion, host))
        blend = collude(edited, kind, weights=weights, rng=rng)

    chain = ",".join(f"{name}:{argument}" for name, argument in steps)
    forgery = process(blend, chain, distortion=distortion, rng=rng, host=host, copies=edited)
    save(forgery, out, quality)


def _default_collusion(weights: Sequence[float] | None, strategy: Sequence[float] | None) -> str:
    if strategy:
        return VECTOR_STRATEGY
    return "linear" if weights else "average"


def _measures_quality(chain: str) -> bool:
    return any(name.endswith("-to") for name, _ in parse_chain(chain))


def _saves_as(step_name: str, medium_name: str, out: PathLike) -> bool:
    """Whether a step is a compression into the format that the output's extension names."""
    step = step_for(step_name, medium_name)
    extension = Path(out).suffix[1:].lower()
    return step is not None and extension in step.saves_as
