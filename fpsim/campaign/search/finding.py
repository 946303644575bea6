"""The result of tracing a file against a campaign."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.host import StoredHost
from fpsim.support.files import shown_name
from fpsim.tracing import Accusation, Observation
from fpsim.tracing.accusation import Verdict
from fpsim.tracing.splices import Splice, splices


@dataclass(frozen=True, kw_only=True)
class Culprit:
    """An accused recipient. `copies` are the manifest's rows for them and the leak's hosts."""

    user: int
    name: str | None
    weight: float | None
    standard_error: float | None
    error_bound: float | None
    issued: bool
    columns: dict[str, str] = field(default_factory=dict)
    copies: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Piece:
    """One host as one suspect shows it. `outline` and `stretches` say where in the host."""

    suspect: str
    suspect_path: str
    suspect_sha256: str
    host: str
    host_path: str
    host_sha256: str
    host_commitment: str | None
    marked: bool
    outline: list[tuple[float, float]]
    stretches: list[Splice]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """`false_accusation` is the bound that holds for the whole command, or None."""

    verdict: Verdict
    tracer: str
    accused: list[Culprit] = field(default_factory=list)
    list_size: int = 0
    reason: str
    smallest_weight: float | None = None
    false_accusation: float | None = None
    guarantee: str = ""
    undone: list[str] = field(default_factory=list)
    host_found: bool = False
    marked: bool = False
    gain: float = 0.0
    coverage: float = 0.0
    suspect: str
    suspect_path: str = ""
    suspect_sha256: str
    host: str | None = None
    host_sha256: str | None = None
    campaign: str | None = None
    commitment: str | None = None
    pieces: list[Piece] = field(default_factory=list)
    error: str | None = None

    @property
    def users(self) -> list[int]:
        return sorted(culprit.user for culprit in self.accused)

    def as_dict(self) -> dict[str, Any]:
        return {name: v for name, v in asdict(self).items() if name != "error" or v is not None}


@dataclass(frozen=True, eq=False)
class HostMatch:
    """What one suspect shows of one host. `host` has only its record open."""

    suspect: Suspect
    vault: CampaignFolder
    host: StoredHost
    seen: Observation


def without_host(suspect: Suspect, tracer: str, reason: str, error: bool = False) -> Finding:
    """A file that could not be read is never called clean."""
    return Finding(
        verdict="inconclusive" if error else "no-fingerprint",
        tracer=tracer,
        reason=reason,
        suspect=suspect.name,
        suspect_path=suspect.path,
        suspect_sha256=suspect.sha256(),
        error=reason if error else None,
    )


def find(found: Accusation, seen: Observation, sightings: list[HostMatch], tracer: str) -> Finding:
    """An accusation, with what the campaign knows. `seen` pools the sightings, clearest first."""
    vault, pieces = sightings[0].vault, [_piece(sighting, found) for sighting in sightings]
    accused, hosts = [], {piece.host_path for piece in pieces}
    with vault.reading() as ledger:
        for one in found.accused:
            person = ledger.recipient(one.user)
            copies = [
                issue.model_dump(exclude={"user", "name"})
                for issue in ledger.issued(one.user)
                if issue.host in hosts or vault.record.format == 1
            ]
            known: dict[str, Any] = {
                "name": person.name,
                "columns": person.columns,
                "copies": copies,
            }
            accused.append(Culprit(**asdict(one) | known, issued=bool(copies)))
    # A codeword is far stronger than the pilot, so it can convict where the pilot is too faint.
    faint = bool(accused) and not seen.marked
    gain = sum(culprit.weight or 0 for culprit in accused) if faint else seen.gain
    if faint and gain:
        accused = [_as_share_of(gain, culprit) for culprit in accused]
    return Finding(
        verdict=found.verdict,
        tracer=tracer,
        accused=accused,
        list_size=found.list_size,
        reason=found.reason,
        smallest_weight=found.smallest_weight,
        false_accusation=found.false_accusation,
        guarantee=found.guarantee,
        undone=list(seen.undone),
        host_found=bool(seen.host_found or faint),
        marked=bool(seen.marked or faint),
        gain=gain,
        coverage=seen.compared if faint else seen.coverage,
        suspect=pieces[0].suspect,
        suspect_path=pieces[0].suspect_path,
        suspect_sha256=pieces[0].suspect_sha256,
        host=pieces[0].host,
        host_sha256=pieces[0].host_sha256,
        campaign=shown_name(vault.folder),
        commitment=vault.entries[0].commitment,
        pieces=pieces if seen.host_found or faint else [],
    )


def _piece(sighting: HostMatch, found: Accusation) -> Piece:
    suspect, host, seen = sighting.suspect, sighting.host, sighting.seen
    return Piece(
        suspect=suspect.name,
        suspect_path=suspect.path,
        suspect_sha256=suspect.sha256(),
        host=host.record.host.name,
        host_path=host.entry.name,
        host_sha256=host.sha256,
        host_commitment=host.entry.commitment,
        marked=bool(seen.marked),
        outline=list(seen.outline),
        stretches=splices(sighting.vault.code, seen, found),
    )


def _as_share_of(gain: float, culprit: Culprit) -> Culprit:
    if culprit.weight is None or culprit.standard_error is None:
        return culprit
    return replace(
        culprit, weight=culprit.weight / gain, standard_error=culprit.standard_error / abs(gain)
    )
