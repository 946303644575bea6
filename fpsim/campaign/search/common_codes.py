"""Groups the hosts that a leak shows by the code in which they can be traced together.

Most hosts carry the campaign's code. A host in variants has a code of its own, and those of several
such hosts are put side by side if they have as many variants.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpsim.campaign.search.identify_host import HostMatch
from fpsim.codes import Code
from fpsim.codes.constructions.juxtaposition import Juxtaposition
from fpsim.tracing import Observation


@dataclass(frozen=True)
class CommonCode:
    """A code, and each match's observation in the positions of that code."""

    code: Code
    observations: dict[HostMatch, Observation]


def group_by_code(matches: Sequence[HostMatch]) -> list[CommonCode]:
    """The matches must be of one campaign. The groups keep their order."""
    groups: dict[int | None, list[HostMatch]] = {}
    for match in matches:
        groups.setdefault(match.host.entry.variants, []).append(match)
    return [_common_code(group) for group in groups.values()]


def _common_code(matches: list[HostMatch]) -> CommonCode:
    campaign = matches[0].campaign
    entries = {match.host.entry.number: match.host.entry for match in matches}
    if len(entries) == 1 or not matches[0].host.entry.variants:
        code = campaign.enrolled_code(matches[0].host.entry)
        return CommonCode(code, {match: match.observation for match in matches})

    joined = Juxtaposition([campaign.enrolled_code(entry) for entry in entries.values()])
    first_positions = dict(zip(entries, joined.starts, strict=False))
    observations = {
        match: _erased_elsewhere(
            match.observation, first_positions[match.host.entry.number], joined
        )
        for match in matches
    }
    return CommonCode(joined, observations)


def _erased_elsewhere(observation: Observation, first_position: int, code: Code) -> Observation:
    width = observation.modulation.width
    before = first_position * width
    after = code.n * width - before - len(observation.values)
    return replace(
        observation,
        values=np.pad(observation.values, (before, after)),
        value_noise=np.pad(observation.deviations, (before, after), constant_values=np.inf),
    )
