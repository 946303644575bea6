"""Traces suspects against campaigns, within one bound on false accusation for them all."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TypeVar

from fpsim.campaign.search.build_finding import (
    build_finding,
    finding_of_error,
    finding_without_host,
)
from fpsim.campaign.search.decode import decode_matches
from fpsim.campaign.search.finding import Finding, SearchSettings
from fpsim.campaign.search.identify_host import (
    HostMatch,
    has_one_host,
    hosts_called,
    identify_hosts,
    read_chosen_hosts,
    recognition_order,
)
from fpsim.campaign.search.marked_hosts import InheritedMarks
from fpsim.campaign.search.several_campaigns import join_campaigns
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.checksums import DamagedError
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.codes import Code
from fpsim.errors import InputError, require, warn
from fpsim.media import Media
from fpsim.medium import medium_of
from fpsim.medium.region import Region
from fpsim.support.logs import about, timed
from fpsim.support.threads import Progress, thread_map
from fpsim.tracing import Accusation, Observation, Settings, trace
from fpsim.tracing.tracers import parse_tracer

logger = logging.getLogger(__name__)

_NO_HOST = "it shows none of the hosts, or too little of one to recognise"
_OTHER_MEDIUM = "this is not the host, which is of another medium"

Result = TypeVar("Result")


@dataclass(frozen=True)
class LeakSearch:
    """One command's search: it identifies each suspect's hosts, and decodes what they show.

    Attributes:
        campaigns: The campaigns to search.
        tracer: `KIND`, or `KIND:key=value,key=value`.
        false_accusation: The most that the chance of naming any innocent in any finding may be.
        thresholds: LO and HI, for tracers that read the evidence vector.
        thorough: Whether to read every host, and not only those that a suspect resembles.
        progress: Called with the suspects that have been read, and their total.
        hosts: The names of the only hosts to read, whatever a suspect resembles.
        region: The only part of each suspect's picture to read.
    """

    campaigns: Sequence[StoredCampaign]
    tracer: str
    false_accusation: float
    thresholds: tuple[float, float] | None
    thorough: bool = False
    progress: Progress | None = None
    hosts: Sequence[str] = ()
    region: Region | None = None
    _inherited_marks: InheritedMarks = field(default_factory=InheritedMarks, init=False)

    def __post_init__(self) -> None:
        """Refuses bad settings before any file is read."""
        parse_tracer(self.tracer)
        Settings(1, self.false_accusation, self.thresholds)
        hosts_called(self.campaigns, self.hosts)

    def trace_one(self, suspect: Suspect) -> Finding:
        """Traces a command's only suspect. A file that cannot be read raises `InputError`."""
        with about(suspect.path), timed(logger, "the whole trace"):
            matches = self._identify(suspect, is_only_suspect=True)
            if matches:
                finding = self.trace_matches(matches, suspect_count=1)
            else:
                finding = self._finding_without_host(suspect)
        return self._with_settings(finding)

    def trace_each(self, suspects: Sequence[Suspect]) -> list[Finding]:
        """Traces each suspect by itself, at its share of the bound.

        A file that cannot be read gets a finding with an `error`.
        """

        def trace_suspect(suspect: Suspect) -> Finding:
            with timed(logger, "the whole trace"):
                result = self._matches_or_finding(suspect)
                if isinstance(result, Finding):
                    return result
                finding = self.trace_matches(result, suspect_count=len(suspects))
            if finding.host_found:
                return finding
            return replace(finding, host=None, host_sha256=None)

        findings = self._map_suspects(trace_suspect, suspects)
        return [self._with_settings(finding, len(suspects)) for finding in findings]

    def trace_together(self, suspects: Sequence[Suspect]) -> Finding:
        """Traces the suspects as the pieces of one leak."""
        # A file that was given twice is no further evidence.
        distinct = {suspect.sha256() or suspect.path: suspect for suspect in suspects}
        readings: list[list[HostMatch]] = []
        left_out: list[Finding] = []
        for result in self._map_suspects(self._matches_or_finding, list(distinct.values())):
            if isinstance(result, Finding):
                left_out.append(result)
                warn(f"{result.suspect_path} was left out: {result.reason}")
            else:
                readings.append(result)
        if readings:
            matches = [match for reading in _drop_unrecognised(readings) for match in reading]
            finding = self.trace_matches(matches, suspect_count=1)
        else:
            readable = [finding for finding in left_out if not finding.error]
            require(readable, left_out[0].reason)
            finding = readable[0]
        return self._with_settings(finding, together=True)

    def trace_matches(self, matches: list[HostMatch], suspect_count: int) -> Finding:
        """Decodes what the hosts of each campaign saw.

        This is one of `suspect_count` findings. By the union bound, each may have that fraction of
        the false-accusation probability, and its campaigns divide that again.
        """
        groups = _by_campaign(matches)
        share = 1 / (suspect_count * len(groups))
        findings = {}
        for campaign, own_matches in groups.items():
            with timed(logger, "decoding"):
                leak = decode_matches(own_matches, self._trace_at, share, self._inherited_marks)
            findings[campaign] = build_finding(leak, self.tracer, share)
            _log_verdict(findings[campaign])
        return join_campaigns(findings)

    def _trace_at(self, code: Code, observation: Observation, share: float) -> Accusation:
        """Traces at a share of the bound, and restates the result for the whole command."""
        accusation = trace(
            code,
            observation,
            self.tracer,
            false_accusation=self.false_accusation * share,
            thresholds=self.thresholds,
        )
        if not accusation.false_accusation:
            return accusation
        everyone = []
        for accused in accusation.accused:
            if accused.error_bound:
                accused = replace(accused, error_bound=accused.error_bound / share)
            everyone.append(accused)
        return replace(accusation, accused=tuple(everyone), false_accusation=self.false_accusation)

    def _with_settings(
        self, finding: Finding, suspects: int = 1, together: bool = False
    ) -> Finding:
        settings = SearchSettings(
            false_accusation=self.false_accusation,
            suspects=suspects,
            together=together,
            thorough=self.thorough,
            thresholds=self.thresholds,
            hosts=list(self.hosts),
            region=self.region,
        )
        others = [replace(other, search=settings) for other in finding.other_campaigns]
        return replace(finding, search=settings, other_campaigns=others)

    def _map_suspects(
        self, work: Callable[[Suspect], Result], suspects: Sequence[Suspect]
    ) -> list[Result]:
        """Works on the suspects side by side, and reports the progress."""
        done = count(1)

        def work_and_report(suspect: Suspect) -> Result:
            with about(suspect.path):
                result = work(suspect)
            if self.progress:
                self.progress(next(done), len(suspects))
            return result

        return thread_map(work_and_report, suspects)

    def _identify(self, suspect: Suspect, is_only_suspect: bool = False) -> list[HostMatch]:
        """The hosts that were read, or none if it shows none. A lone host is traced regardless."""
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
        return matches if has_one_host(self.campaigns) or _shows_host(matches) else []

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

    def _matches_or_finding(self, suspect: Suspect) -> list[HostMatch] | Finding:
        """The hosts that a suspect shows, or its finding if it shows none or cannot be read."""
        try:
            return self._identify(suspect) or self._finding_without_host(suspect)
        except DamagedError:
            raise
        except Exception as error:  # whatever one file does to a decoder, the others are traced
            reason = str(error) if isinstance(error, InputError) else f"{suspect.path}: {error!r}"
            logger.info("could not be read: %s", reason)
            return finding_of_error(suspect, self.tracer, reason)

    def _finding_without_host(self, suspect: Suspect) -> Finding:
        if has_one_host(self.campaigns):
            reason = _OTHER_MEDIUM
        elif self.hosts:
            reason = "it shows none of the hosts that were asked for, or too little of one"
        elif self.thorough:
            reason = _NO_HOST
        else:
            reason = f"{_NO_HOST}; --thorough reads all"
        finding = finding_without_host(suspect, self.tracer, reason)
        logger.info("verdict %s: %s", finding.verdict, reason)
        return finding


def _shows_host(matches: Sequence[HostMatch]) -> bool:
    return any(match.observation.host_found for match in matches)


def _by_campaign(matches: list[HostMatch]) -> dict[StoredCampaign, list[HostMatch]]:
    """The matches of each campaign, and in it of each suspect that shows one of its hosts.

    The campaign with the clearest host comes first. If no host was recognised, all matches stay.
    """
    readings: dict[tuple[StoredCampaign, Suspect], list[HostMatch]] = {}
    for match in matches:
        readings.setdefault((match.campaign, match.suspect), []).append(match)
    recognised = [reading for reading in readings.values() if _shows_host(reading)]
    groups: dict[StoredCampaign, list[HostMatch]] = {}
    for reading in recognised or readings.values():
        groups.setdefault(reading[0].campaign, []).extend(reading)

    def clarity(campaign: StoredCampaign) -> tuple[object, ...]:
        observations = [match.observation for match in groups[campaign]]
        pilot_score = max(one.pilot_score if one.marked else 0 for one in observations)
        return pilot_score, max(map(recognition_order, groups[campaign]))

    return {campaign: groups[campaign] for campaign in sorted(groups, key=clarity, reverse=True)}


def _drop_unrecognised(readings: list[list[HostMatch]]) -> list[list[HostMatch]]:
    """Leaves out, with a warning, the suspects that show no host, unless that is all of them."""
    recognised = [matches for matches in readings if _shows_host(matches)]
    if not recognised:
        return readings
    for matches in readings:
        if not _shows_host(matches):
            warn(f"{matches[0].suspect.path} was left out: {matches[0].observation.why_unmarked}")
    return recognised


def _log_verdict(finding: Finding) -> None:
    """The tracer's own reason is not logged, since it can speak of users who are not accused."""
    if finding.accused:
        logger.info("verdict %s: accused the users %s", finding.verdict, finding.users)
    elif finding.marked:
        logger.info("verdict %s: the mark is there, but convicts nobody", finding.verdict)
    else:
        logger.info("verdict %s: %s", finding.verdict, finding.reason)
