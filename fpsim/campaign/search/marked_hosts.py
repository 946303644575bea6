"""Finds a host that was made from a marked copy of an earlier host.

Every copy of such a host carries the word of whoever had that first copy, and so would frame them.
`hosts add` refuses one. A trace guards against one among the hosts that were not fully checked.
"""

import logging
from collections.abc import Sequence

import numpy as np

from fpsim.campaign.search.identify_host import HostMatch, read_hosts
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import HostEntry
from fpsim.codes import Code
from fpsim.errors import warn
from fpsim.media import Media
from fpsim.tracing import Observation, trace
from fpsim.tracing.fitting.least_squares import WeightFit

logger = logging.getLogger(__name__)

# A host carries a user's word if their weight in it passes both of these. An unmarked host that is
# much like the earlier one has so little noise that the first alone would not do.
_CARRIED_DEVIATIONS = 4
_CARRIED_WEIGHT = 0.01
# A chosen limit on the runs of a detector in one command, each of which takes a second or more.
# Beyond it, a host is read only against those that it resembles.
MOST_THOROUGH_PAIRS = 200


def earlier_entries(campaign: StoredCampaign, entry: HostEntry) -> list[HostEntry]:
    """The hosts of which copies could exist when this one was added."""
    return [other for other in campaign.entries if was_added_before(other, entry)]


def was_added_before(first: HostEntry, second: HostEntry) -> bool:
    """Hosts that one command added share their commitment."""
    return first.number < second.number and first.commitment != second.commitment


def find_earlier_mark(
    campaign: StoredCampaign, entries: Sequence[HostEntry], media: Media, thorough: bool
) -> HostEntry | None:
    """One of these hosts whose mark the media carry, if there is one.

    Unless it is `thorough`, it reads only the hosts that the media resemble.
    """
    for match in read_hosts(campaign, entries, media, thorough):
        observation = match.observation
        if observation.marked:
            return match.host.entry
        # A codeword is far stronger than the pilot, so it can be left where the pilot is gone.
        code = campaign.enrolled_code(match.host.entry)
        if observation.host_found and trace(code, observation).accused:
            return match.host.entry
    return None


class InheritedMarks:
    """Tells whose words the hosts' own originals carry. It reads each pair of hosts once."""

    def __init__(self) -> None:
        self._observations: dict[tuple[StoredCampaign, int, int], Observation | None] = {}

    def framed_users(self, match: HostMatch, accused: list[int]) -> dict[int, int]:
        """Those of the accused who may be in a match only because a later host carries their word.

        The result gives the number of that later host, for each such user.
        """
        if not accused:
            return {}
        campaign = match.campaign
        earlier = match.host.entry
        code = campaign.enrolled_code(earlier)
        framed: dict[int, int] = {}
        for later in campaign.entries:
            if later.known_unmarked or not was_added_before(earlier, later):
                continue
            observation = self._observe(campaign, earlier, later)
            if observation and (carried := _users_with_weight(code, observation, accused)):
                warn(
                    f"the host {later.name} was made from a marked copy of {earlier.name}, "
                    "so that copy's mark is not taken as evidence"
                )
                framed |= dict.fromkeys(carried, later.number)
        return framed

    def _observe(
        self, campaign: StoredCampaign, earlier: HostEntry, later: HostEntry
    ) -> Observation | None:
        """What the earlier host's detector sees in the later one, if it reads that medium."""
        pair = (campaign, earlier.number, later.number)
        if pair not in self._observations:
            logger.info("checking that the host %s carries no mark of %s", later.name, earlier.name)
            matches = read_hosts(campaign, [earlier], campaign.host(later).media, thorough=True)
            self._observations[pair] = matches[0].observation if matches else None
        return self._observations[pair]


def _users_with_weight(code: Code, observation: Observation, users: list[int]) -> set[int]:
    fit = WeightFit(code, observation, users, with_mean_word=code.keyed)
    least_weights = np.maximum(_CARRIED_DEVIATIONS * fit.errors, _CARRIED_WEIGHT)
    return set(np.array(users)[np.abs(fit.weights) > least_weights].tolist())
