"""Reads a suspect: it chooses the streams of the file, and the hosts to read in each."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fpsim.campaign.search.identify_host import (
    HostMatch,
    has_one_host,
    hosts_called,
    identify_hosts,
    read_chosen_hosts,
)
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.region import Region
from fpsim.support.logs import timed

logger = logging.getLogger(__name__)

_NO_HOST = "it shows none of the hosts, or too little of one to recognise"
_OTHER_MEDIUM = "this is not the host, which is of another medium"


@dataclass(frozen=True)
class SuspectReader:
    """Runs detectors on suspects, on the hosts and in the region that one command asks for.

    Attributes:
        campaigns: The campaigns to search.
        thorough: Whether to read every host, and not only those that a suspect resembles.
        hosts: The names of the only hosts to read, whatever a suspect resembles.
        region: The only part of each suspect's picture to read.
    """

    campaigns: Sequence[StoredCampaign]
    thorough: bool = False
    hosts: Sequence[str] = ()
    region: Region | None = None

    def __post_init__(self) -> None:
        """Refuses an unknown host before any file is read."""
        hosts_called(self.campaigns, self.hosts)

    def read(self, suspect: Suspect, is_only_suspect: bool = False) -> list[HostMatch]:
        """The hosts whose detectors were run, or none if the suspect shows none of them.

        If the campaigns have only one host, it is returned even if it was not recognised. With
        `is_only_suspect`, a suspect of another medium than that host's is an error.
        """
        with timed(logger, "loading"):
            media = suspect.load()
        streams = self._streams_of(media)
        matches: list[HostMatch] = []
        for stream in streams:
            is_frame_of_animation = stream.medium != media.medium
            if is_frame_of_animation and any(match.observation.marked for match in matches):
                continue
            found = self._read_hosts(suspect, stream, is_only_suspect and len(streams) == 1)
            is_partial = is_frame_of_animation or self._leaves_something_out
            matches += [replace(match, is_partial_reading=is_partial) for match in found]
        return matches if has_one_host(self.campaigns) or shows_host(matches) else []

    def why_no_host(self) -> str:
        """The reason to give for a suspect in which `read` finds nothing."""
        if has_one_host(self.campaigns):
            return _OTHER_MEDIUM
        if self.hosts:
            return "it shows none of the hosts that were asked for, or too little of one"
        if self.thorough:
            return _NO_HOST
        return f"{_NO_HOST}; --thorough reads all"

    @property
    def _chooses_hosts(self) -> bool:
        return bool(self.hosts) and not has_one_host(self.campaigns)

    @property
    def _leaves_something_out(self) -> bool:
        return self._chooses_hosts or self.region is not None

    def _read_hosts(self, suspect: Suspect, media: Media, is_only_suspect: bool) -> list[HostMatch]:
        if self._chooses_hosts:
            return read_chosen_hosts(hosts_called(self.campaigns, self.hosts), suspect, media)
        return identify_hosts(self.campaigns, suspect, media, self.thorough, is_only_suspect)

    def _streams_of(self, media: Media) -> list[Media]:
        """What a file holds to be read. A region lies in the main stream, and not in the others."""
        streams = medium_of(media).streams(media)
        if not self.region:
            return streams
        same_view = [one for one in streams if one is media or one.medium != media.medium]
        return [medium_of(one).region(one, self.region) for one in same_view]


def shows_host(matches: Sequence[HostMatch]) -> bool:
    return any(match.observation.host_found for match in matches)
