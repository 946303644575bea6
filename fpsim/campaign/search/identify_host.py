"""Finds which hosts a suspect shows, by content, and reads those. No codeword enters."""

from collections.abc import Sequence
from functools import cache

from fpsim.campaign.search.finding import HostMatch
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import warn
from fpsim.media import Media, parts_of
from fpsim.medium import medium_named, medium_of

_FILLED = 0.7  # of a suspect: the rest has no room for another host
_A_RIVAL = 0.3  # of the likeness of a host that fills it: the next frame of a burst has as much


def identify_hosts(
    vaults: Sequence[CampaignFolder],
    suspect: Suspect,
    media: Media,
    thorough: bool,
    alone: bool = False,
) -> list[HostMatch]:
    """One campaign's sightings, clearest first. A host that is the only one is always read.

    `alone` says that this is the only suspect, so one of the wrong medium is a mistake.
    """
    only = sum(len(vault.entries) for vault in vaults) == 1
    if only and alone:
        return [_read(suspect, media, vaults[0], vaults[0].entries[0])]
    found: list[HostMatch] = []
    least = 0.0 if only or thorough else 1.0
    for likeness, vault, entry in _ranked(vaults, media, judge=not only):
        if likeness < least or sum(s.seen.fills for s in found if s.seen.marked) > _FILLED:
            break
        found.append(sighting := _read(suspect, media, vault, entry))
        if sighting.seen.host_found and sighting.seen.fills > _FILLED and not thorough:
            least = max(least, _A_RIVAL * likeness)
    marked = sorted((s for s in found if s.seen.marked), key=lambda s: -s.seen.pilot_score)
    if not marked:  # of lookalikes, the true host leaves the least noise
        shown = [sighting for sighting in found if sighting.seen.host_found or only]
        return sorted(shown, key=lambda sighting: -sighting.seen.sensitivity)[:1]
    for other in {s.vault.folder for s in marked if s.vault is not marked[0].vault}:
        warn(f"{suspect.path} also carries the mark of {other}; trace it there too")
    return [sighting for sighting in marked if sighting.vault is marked[0].vault]


def _read(suspect: Suspect, media: Media, vault: CampaignFolder, entry: HostEntry) -> HostMatch:
    return HostMatch(suspect, vault, vault.glance(entry), vault.host(entry).observe(media))


def _ranked(
    vaults: Sequence[CampaignFolder], media: Media, judge: bool
) -> list[tuple[float, CampaignFolder, HostEntry]]:
    """The hosts that can be read in such a file, likeliest first."""
    if not judge:
        vault, entry = vaults[0], vaults[0].entries[0]
        parts = parts_of(vault.host(entry).media)
        readable = any(medium_of(own).detects_in(part) for own in parts for part in parts_of(media))
        return [(1.0, vault, entry)] if readable else []

    @cache
    def queries(medium: str) -> list:
        own = medium_named(medium)
        return [own.index_query(part) for part in parts_of(media) if own.detects_in(part)]

    ranked = []
    for vault in vaults:
        for entry, index in zip(vault.entries, vault.indexes, strict=True):
            if scores := [query(arrays) for medium, arrays in index for query in queries(medium)]:
                ranked.append((max(scores), vault, entry))
    return sorted(ranked, key=lambda row: -row[0])
