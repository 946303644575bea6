"""Traces suspects against campaigns, within one bound on false accusation for them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

from fpsim.campaign.search.finding import Finding, HostMatch, find, without_host
from fpsim.campaign.search.identify_host import identify_hosts
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.records import DamagedError
from fpsim.errors import InputError, require, warn
from fpsim.support.threads import Progress, thread_map
from fpsim.tracing import Settings, trace
from fpsim.tracing.pooling import pool
from fpsim.tracing.tracers import parse_tracer

_NO_HOST = "it shows none of the hosts, or too little of one to recognise; --thorough reads all"
_OTHER_MEDIUM = "this is not the host, which is of another medium"
Result = TypeVar("Result")


@dataclass(frozen=True)
class LeakSearch:
    vaults: Sequence[CampaignFolder]
    tracer: str
    false_accusation: float
    thresholds: tuple[float, float] | None
    thorough: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        parse_tracer(self.tracer)
        Settings(1, self.false_accusation, self.thresholds)

    def one(self, suspect: Suspect) -> Finding:
        """A bad file is an error."""
        sightings = identify_hosts(self.vaults, suspect, suspect.load(), self.thorough, alone=True)
        return self.traced(sightings, 1) if sightings else self._unseen(suspect)

    def each(self, suspects: Sequence[Suspect]) -> list[Finding]:
        """Each is traced at most once, at its share of the bound. A bad file is a finding."""

        def finding_of(suspect: Suspect) -> Finding:
            if isinstance(seen := self._sight(suspect), Finding):
                return seen
            finding = self.traced(seen, len(suspects))
            return finding if finding.host_found else replace(finding, host=None, host_sha256=None)

        return self._map(finding_of, suspects)

    def together(self, suspects: Sequence[Suspect]) -> Finding:
        """One trace, of the evidence of all the files that show one campaign's hosts."""
        distinct = {suspect.sha256() or suspect.path: suspect for suspect in suspects}
        groups: dict[CampaignFolder, list[HostMatch]] = {}
        unseen: list[Finding] = []
        for result in self._map(self._sight, list(distinct.values())):
            if isinstance(result, Finding):
                unseen.append(result)
                warn(f"{result.suspect_path} was left out: {result.reason}")
            else:
                groups.setdefault(result[0].vault, []).extend(result)
        if not groups:
            read = [finding for finding in unseen if not finding.error]
            require(read, unseen[0].reason)
            return read[0]
        chosen = max(groups.values(), key=lambda own: pool([s.seen for s in own]).pilot_score)
        for other in (s for own in groups.values() if own is not chosen for s in own):
            warn(f"{other.suspect.path} was left out: it belongs to {other.vault.folder}")
        shown = [sighting for sighting in chosen if sighting.seen.host_found] or chosen
        for other in (s for s in chosen if s not in shown):
            warn(f"{other.suspect.path} was left out: {other.seen.why_unmarked}")
        return self.traced(sorted(shown, key=lambda s: -s.seen.pilot_score), 1)

    def _map(self, work: Callable[[Suspect], Result], suspects: Sequence[Suspect]) -> list[Result]:
        done = count(1)

        def counted(suspect: Suspect) -> Result:
            result = work(suspect)
            if self.progress:
                self.progress(next(done), len(suspects))
            return result

        return thread_map(counted, suspects)

    def _sight(self, suspect: Suspect) -> list[HostMatch] | Finding:
        try:
            sightings = identify_hosts(self.vaults, suspect, suspect.load(), self.thorough)
            return sightings or self._unseen(suspect)
        except DamagedError:
            raise
        except Exception as error:  # whatever one file does to a decoder, the others are traced
            reason = str(error) if isinstance(error, InputError) else f"{suspect.path}: {error!r}"
            return without_host(suspect, self.tracer, reason, error=True)

    def _unseen(self, suspect: Suspect) -> Finding:
        only = sum(len(vault.entries) for vault in self.vaults) == 1
        reason = _NO_HOST.partition(";")[0] if self.thorough else _NO_HOST
        return without_host(suspect, self.tracer, _OTHER_MEDIUM if only else reason)

    def traced(self, sightings: list[HostMatch], traces: int) -> Finding:
        """One of that many traces, whose chances of naming an innocent add up to the setting."""
        seen = pool([sighting.seen for sighting in sightings])
        share = self.false_accusation / traces
        code = sightings[0].vault.code
        found = trace(code, seen, self.tracer, false_accusation=share, thresholds=self.thresholds)
        if found.false_accusation:
            accused = (
                replace(a, error_bound=a.error_bound and a.error_bound * traces)
                for a in found.accused
            )
            found = replace(found, accused=tuple(accused), false_accusation=self.false_accusation)
        return find(found, seen, sightings, self.tracer)
