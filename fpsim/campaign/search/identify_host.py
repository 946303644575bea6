"""Finds which hosts a suspect shows, by its content, and runs those hosts' detectors on it.

The hosts are ranked by a cheap similarity between the suspect and their indexes. The detectors,
which are slow, then run in that order until no further host is likely. No codeword enters, since
the bound on false accusation depends on that.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.index import HostIndex
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import require, warn
from fpsim.media import Media, parts_of
from fpsim.medium import medium_named, medium_of
from fpsim.support.logs import timed
from fpsim.tracing import Observation

logger = logging.getLogger(__name__)

_WORTH_READING = 1.0  # the similarity from which a host is read, as `Medium.index_query` defines it
_FILLED_SHARE = 0.7  # of a suspect; if hosts fill more, the rest has no room for another
# Once a host fills the suspect, others are read only if they have this share of its similarity.
# The next frame of a burst has as much.
_LOOKALIKE_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class HostMatch:
    """What a host's detector saw in a suspect.

    Attributes:
        suspect: The suspect.
        campaign: The host's campaign.
        host: The host. Only its record is open, so that many matches take little memory.
        observation: The detector's output.
    """

    suspect: Suspect
    campaign: StoredCampaign
    host: StoredHost
    observation: Observation


@dataclass(frozen=True)
class _RankedHost:
    similarity: float
    campaign: StoredCampaign
    entry: HostEntry


def has_one_host(campaigns: Sequence[StoredCampaign]) -> bool:
    """Whether the campaigns together have only one host."""
    return sum(len(campaign.entries) for campaign in campaigns) == 1


def identify_hosts(
    campaigns: Sequence[StoredCampaign],
    suspect: Suspect,
    media: Media,
    thorough: bool,
    is_only_suspect: bool = False,
) -> list[HostMatch]:
    """The hosts that a suspect shows, all of one campaign, clearest first.

    Args:
        campaigns: The campaigns to search. If they have only one host, it is always read.
        suspect: The suspect.
        media: Its samples.
        thorough: Whether to read the hosts that it does not resemble too.
        is_only_suspect: If so, a suspect of another medium than a lone host's is an error.
    """
    if has_one_host(campaigns):
        return _read_lone_host(campaigns[0], suspect, media, is_only_suspect)

    with timed(logger, "ranking the hosts"):
        ranking = _rank_hosts(campaigns, media)
    _log_ranking(ranking)
    matches = _read_likely_hosts(ranking, suspect, media, thorough)
    marked = [match for match in matches if match.observation.marked]
    if marked:
        return _of_clearest_campaign(marked, suspect)
    # Of hosts that look alike, the true one leaves the least noise.
    recognised = [match for match in matches if match.observation.host_found]
    recognised.sort(key=lambda match: -match.observation.sensitivity)
    return recognised[:1]


def host_shown_in(campaign: StoredCampaign, media: Media) -> StoredHost:
    """The host that a file shows most clearly, or else the campaign's only one."""
    if len(campaign.entries) == 1:
        return campaign.host(campaign.entries[0])
    matches = identify_hosts([campaign], Suspect.of(media), media, thorough=False)
    require(matches, f"this file shows no host of {campaign.path}; check the campaign")
    return campaign.host(matches[0].host.entry)


def _read_lone_host(
    campaign: StoredCampaign, suspect: Suspect, media: Media, is_only_suspect: bool
) -> list[HostMatch]:
    entry = campaign.entries[0]
    if not is_only_suspect and not _can_show(media, campaign.host(entry).media):
        logger.info("did not read %s, the only host, which is of another medium", entry.name)
        return []
    logger.info("reading %s, the only host", entry.name)
    return [_read_host(campaign, entry, suspect, media)]


def _can_show(suspect: Media, host: Media) -> bool:
    """Whether some part of the suspect is of a medium in which some part of the host can show."""
    host_media = [medium_of(part) for part in parts_of(host)]
    return any(medium.detects_in(part) for medium in host_media for part in parts_of(suspect))


def _read_host(
    campaign: StoredCampaign, entry: HostEntry, suspect: Suspect, media: Media
) -> HostMatch:
    record_only = campaign.uncached_host(entry)
    observation = campaign.host(entry).observe(media)
    return HostMatch(suspect, campaign, record_only, observation)


def _rank_hosts(campaigns: Sequence[StoredCampaign], media: Media) -> list[_RankedHost]:
    """The hosts that a file of this medium can show, the most similar first."""

    @cache
    def queries_for(medium_name: str) -> list:
        medium = medium_named(medium_name)
        return [medium.index_query(part) for part in parts_of(media) if medium.detects_in(part)]

    def similarities_of_parts(index: HostIndex) -> list[float]:
        return [query(part.arrays) for part in index for query in queries_for(part.medium)]

    ranking = []
    for campaign in campaigns:
        for entry, index in zip(campaign.entries, campaign.indexes, strict=True):
            similarities = similarities_of_parts(index)
            if similarities:
                ranking.append(_RankedHost(max(similarities), campaign, entry))
    return sorted(ranking, key=lambda ranked: -ranked.similarity)


def _log_ranking(ranking: list[_RankedHost]) -> None:
    logger.info("%d host(s) can show in a file of this medium", len(ranking))
    if logger.isEnabledFor(logging.DEBUG):
        for host in ranking:
            logger.debug(
                "similarity %.2f to %s in %s", host.similarity, host.entry.name, host.campaign.path
            )


def _read_likely_hosts(
    ranking: list[_RankedHost], suspect: Suspect, media: Media, thorough: bool
) -> list[HostMatch]:
    """Reads hosts in order, until they are too dissimilar or marked ones fill the suspect."""
    matches: list[HostMatch] = []
    least_similarity = 0.0 if thorough else _WORTH_READING
    for host in ranking:
        if host.similarity < least_similarity:
            logger.info(
                "stopped before %s: its similarity of %.2f is below %.2f",
                host.entry.name,
                host.similarity,
                least_similarity,
            )
            break
        filled = sum(match.observation.fills for match in matches if match.observation.marked)
        if filled > _FILLED_SHARE:
            logger.info("stopped: marked hosts fill %.0f%% of the suspect", 100 * filled)
            break

        logger.info("reading %s, of similarity %.2f", host.entry.name, host.similarity)
        match = _read_host(host.campaign, host.entry, suspect, media)
        matches.append(match)
        fills_suspect = match.observation.host_found and match.observation.fills > _FILLED_SHARE
        if fills_suspect and not thorough:
            least_similarity = max(least_similarity, _LOOKALIKE_SHARE * host.similarity)
    else:
        logger.info("stopped: no host is left to read")
    return matches


def _of_clearest_campaign(marked: list[HostMatch], suspect: Suspect) -> list[HostMatch]:
    """The matches in the campaign with the highest pilot score. It warns of other campaigns."""
    marked = sorted(marked, key=lambda match: -match.observation.pilot_score)
    clearest = marked[0].campaign
    for other in {match.campaign.path for match in marked if match.campaign is not clearest}:
        warn(f"{suspect.path} also carries the mark of {other}; trace it there too")
    return [match for match in marked if match.campaign is clearest]
