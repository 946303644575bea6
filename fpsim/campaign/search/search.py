"""Traces suspects against campaigns, within one bound on false accusation for them all."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

from fpsim.campaign.search.build_finding import (
    build_finding,
    finding_of_error,
    finding_without_host,
)
from fpsim.campaign.search.finding import Finding
from fpsim.campaign.search.identify_host import HostMatch, has_one_host, identify_hosts
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.checksums import DamagedError
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.errors import InputError, require, warn
from fpsim.support.logs import about, timed
from fpsim.support.threads import Progress, thread_map
from fpsim.tracing import Accusation, Observation, Settings, trace
from fpsim.tracing.pooling import pool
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
    """

    campaigns: Sequence[StoredCampaign]
    tracer: str
    false_accusation: float
    thresholds: tuple[float, float] | None
    thorough: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        """Refuses bad settings before any file is read."""
        parse_tracer(self.tracer)
        Settings(1, self.false_accusation, self.thresholds)

    def trace_one(self, suspect: Suspect) -> Finding:
        """Traces a command's only suspect. A file that cannot be read raises `InputError`."""
        with about(suspect.path), timed(logger, "the whole trace"):
            matches = self._identify(suspect, is_only_suspect=True)
            if not matches:
                return self._finding_without_host(suspect)
            return self.trace_matches(matches, trace_count=1)

    def trace_each(self, suspects: Sequence[Suspect]) -> list[Finding]:
        """Traces each suspect at most once, at its share of the bound.

        A file that cannot be read gets a finding with an `error`.
        """

        def trace_suspect(suspect: Suspect) -> Finding:
            with timed(logger, "the whole trace"):
                result = self._matches_or_finding(suspect)
                if isinstance(result, Finding):
                    return result
                finding = self.trace_matches(result, trace_count=len(suspects))
            if finding.host_found:
                return finding
            return replace(finding, host=None, host_sha256=None)

        return self._map_suspects(trace_suspect, suspects)

    def trace_together(self, suspects: Sequence[Suspect]) -> Finding:
        """Pools the observations of the suspects that show one campaign, and traces once."""
        # A file that was given twice is no further evidence.
        distinct = {suspect.sha256() or suspect.path: suspect for suspect in suspects}
        by_campaign: dict[StoredCampaign, list[HostMatch]] = {}
        left_out: list[Finding] = []
        for result in self._map_suspects(self._matches_or_finding, list(distinct.values())):
            if isinstance(result, Finding):
                left_out.append(result)
                warn(f"{result.suspect_path} was left out: {result.reason}")
            else:
                by_campaign.setdefault(result[0].campaign, []).extend(result)
        if not by_campaign:
            readable = [finding for finding in left_out if not finding.error]
            require(readable, left_out[0].reason)
            return readable[0]

        matches = _choose_campaign(list(by_campaign.values()))
        matches = _drop_unrecognised(matches)
        clearest_first = sorted(matches, key=lambda match: -match.observation.pilot_score)
        return self.trace_matches(clearest_first, trace_count=1)

    def trace_matches(self, matches: list[HostMatch], trace_count: int) -> Finding:
        """Decodes the pooled observations of some matches in one campaign.

        This is one of `trace_count` traces. By the union bound, each may have that fraction of the
        false-accusation probability.
        """
        observation = _pool_matches(matches)
        if len(matches) > 1:
            logger.info(
                "%d pieces together: pilot score %.1f; noise %.3g",
                len(matches),
                observation.pilot_score,
                observation.noise,
            )
        with timed(logger, "decoding"):
            accusation = trace(
                matches[0].campaign.code,
                observation,
                self.tracer,
                false_accusation=self.false_accusation / trace_count,
                thresholds=self.thresholds,
            )
        if accusation.false_accusation:
            accusation = self._with_bounds_for_command(accusation, trace_count)
        finding = build_finding(accusation, observation, matches, self.tracer)
        _log_verdict(finding, observation)
        return finding

    def _with_bounds_for_command(self, accusation: Accusation, trace_count: int) -> Accusation:
        """Restates the bounds of one trace, so that they hold for all the traces together."""
        everyone = []
        for accused in accusation.accused:
            if accused.error_bound:
                accused = replace(accused, error_bound=accused.error_bound * trace_count)
            everyone.append(accused)
        return replace(accusation, accused=tuple(everyone), false_accusation=self.false_accusation)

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
        with timed(logger, "loading"):
            media = suspect.load()
        return identify_hosts(self.campaigns, suspect, media, self.thorough, is_only_suspect)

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
        elif self.thorough:
            reason = _NO_HOST
        else:
            reason = f"{_NO_HOST}; --thorough reads all"
        finding = finding_without_host(suspect, self.tracer, reason)
        logger.info("verdict %s: %s", finding.verdict, reason)
        return finding


def _pool_matches(matches: list[HostMatch]) -> Observation:
    return pool([match.observation for match in matches])


def _choose_campaign(groups: list[list[HostMatch]]) -> list[HostMatch]:
    """Of each campaign's matches, those with the highest pooled pilot score. Warns of the rest."""
    chosen = max(groups, key=lambda group: _pool_matches(group).pilot_score)
    for group in groups:
        if group is not chosen:
            for match in group:
                warn(f"{match.suspect.path} was left out: it belongs to {match.campaign.path}")
    return chosen


def _drop_unrecognised(matches: list[HostMatch]) -> list[HostMatch]:
    """Leaves out, with a warning, the matches whose host was not recognised, unless that is all."""
    recognised = [match for match in matches if match.observation.host_found]
    if not recognised:
        return matches
    for match in matches:
        if not match.observation.host_found:
            warn(f"{match.suspect.path} was left out: {match.observation.why_unmarked}")
    return recognised


def _log_verdict(finding: Finding, observation: Observation) -> None:
    """The tracer's own reason is not logged, since it can speak of users who are not accused."""
    if finding.accused:
        logger.info("verdict %s: accused the users %s", finding.verdict, finding.users)
    elif finding.marked:
        logger.info("verdict %s: the mark is there, but convicts nobody", finding.verdict)
    else:
        logger.info("verdict %s: %s", finding.verdict, observation.why_unmarked)
