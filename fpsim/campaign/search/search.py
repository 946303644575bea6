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
from fpsim.campaign.search.identify_host import HostMatch, recognition_order
from fpsim.campaign.search.marked_hosts import InheritedMarks
from fpsim.campaign.search.read_suspect import SuspectReader, shows_host
from fpsim.campaign.search.several_campaigns import join_campaigns
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.checksums import DamagedError
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.codes import Code
from fpsim.errors import InputError, require, warn
from fpsim.support.logs import about, timed
from fpsim.support.threads import Progress, thread_map
from fpsim.tracing import Accusation, Observation, Settings, trace
from fpsim.tracing.tracers import parse_tracer

logger = logging.getLogger(__name__)

Result = TypeVar("Result")


@dataclass(frozen=True)
class LeakSearch:
    """One command's search: it identifies each suspect's hosts, and decodes what they show.

    Attributes:
        reader: What finds and reads the hosts in a suspect.
        tracer: `KIND`, or `KIND:key=value,key=value`.
        false_accusation: The most that the chance of naming any innocent in any finding may be.
        thresholds: LO and HI, for tracers that read the evidence vector.
        progress: Called with the suspects that have been read, and their total.
    """

    reader: SuspectReader
    tracer: str
    false_accusation: float
    thresholds: tuple[float, float] | None
    progress: Progress | None = None
    _inherited_marks: InheritedMarks = field(default_factory=InheritedMarks, init=False)

    def __post_init__(self) -> None:
        """Refuses bad settings before any file is read."""
        parse_tracer(self.tracer)
        Settings(1, self.false_accusation, self.thresholds)

    def trace_one(self, suspect: Suspect) -> Finding:
        """Traces a command's only suspect. A file that cannot be read raises `InputError`."""
        with about(suspect.path), timed(logger, "the whole trace"):
            matches = self.reader.read(suspect, is_only_suspect=True)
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
            thorough=self.reader.thorough,
            thresholds=self.thresholds,
            hosts=list(self.reader.hosts),
            region=self.reader.region,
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

    def _matches_or_finding(self, suspect: Suspect) -> list[HostMatch] | Finding:
        """The hosts that a suspect shows, or its finding if it shows none or cannot be read."""
        try:
            return self.reader.read(suspect) or self._finding_without_host(suspect)
        except DamagedError:
            raise
        except Exception as error:  # whatever one file does to a decoder, the others are traced
            reason = str(error) if isinstance(error, InputError) else f"{suspect.path}: {error!r}"
            logger.info("could not be read: %s", reason)
            return finding_of_error(suspect, self.tracer, reason)

    def _finding_without_host(self, suspect: Suspect) -> Finding:
        reason = self.reader.why_no_host()
        finding = finding_without_host(suspect, self.tracer, reason)
        logger.info("verdict %s: %s", finding.verdict, reason)
        return finding


def _by_campaign(matches: list[HostMatch]) -> dict[StoredCampaign, list[HostMatch]]:
    """The matches of each campaign, and in it of each suspect that shows one of its hosts.

    The campaign with the clearest host comes first. If no host was recognised, all matches stay.
    """
    readings: dict[tuple[StoredCampaign, Suspect], list[HostMatch]] = {}
    for match in matches:
        readings.setdefault((match.campaign, match.suspect), []).append(match)
    recognised = [reading for reading in readings.values() if shows_host(reading)]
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
    recognised = [matches for matches in readings if shows_host(matches)]
    if not recognised:
        return readings
    for matches in readings:
        if not shows_host(matches):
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
