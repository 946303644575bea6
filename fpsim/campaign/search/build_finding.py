"""Makes a finding from a tracer's accusation and what the campaign knows."""

from dataclasses import asdict, replace

from fpsim.campaign.search.decode import INHERITED, DecodedLeak
from fpsim.campaign.search.finding import AccusedInPiece, AccusedRecipient, Finding, LeakPiece
from fpsim.campaign.search.identify_host import HostMatch
from fpsim.campaign.search.more_needed import MoreNeeded, more_needed
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.ledger import Ledger
from fpsim.support.files import shown_name
from fpsim.tracing import Accused, Settings
from fpsim.tracing.observation import TOO_DAMAGED
from fpsim.tracing.splices import splices

_UNMARKED_MASTER = (
    "the unmarked master has leaked, or a copy from outside this campaign: the file is clean "
    "enough for a recipient's mark to have shown"
)
_NOT_ALL_READ = "no mark was found, but other hosts or other parts of the file were not read"
_MISSING_NAME = (
    "the mark may be too damaged, or be that of a recipient who was added to another copy of this "
    "campaign, or after its backup was made; adding the name that they were first given would "
    "then trace it"
)


def finding_without_host(suspect: Suspect, tracer: str, reason: str) -> Finding:
    """The finding for a file that shows none of the hosts."""
    return Finding(
        verdict="no-fingerprint",
        tracer=tracer,
        reason=reason,
        suspect=suspect.name,
        suspect_path=suspect.path,
        suspect_sha256=suspect.sha256(),
    )


def finding_of_error(suspect: Suspect, tracer: str, error: str) -> Finding:
    """The finding for a file that could not be read, which must never be called clean."""
    finding = finding_without_host(suspect, tracer, error)
    return replace(finding, verdict="inconclusive", error=error)


def build_finding(leak: DecodedLeak, tracer: str, share: float) -> Finding:
    """The finding for what one campaign decoded.

    `tracer` is the one that was asked for, and `share` the campaign's share of the bound.
    """
    accusation = leak.accusation
    observation = leak.summary.observation
    campaign = next(iter(leak.pieces)).campaign
    with campaign.read_ledger() as ledger:
        accused = [_look_up(campaign, ledger, leak, one) for one in accusation.accused]
    names = {recipient.user: recipient.name for recipient in accused}
    pieces = [_describe_piece(leak, match, names) for match in leak.pieces]

    convicted_without_pilot = leak.summary.marked and not observation.marked
    host_found = bool(observation.host_found or convicted_without_pilot)
    clearest = pieces[0]
    more = _more_needed(leak, share)
    return Finding(
        verdict=accusation.verdict,
        tracer=tracer,
        accused=accused,
        list_size=accusation.list_size,
        reason=_explain(leak, more),
        smallest_weight=accusation.smallest_weight,
        false_accusation=accusation.false_accusation,
        guarantee=accusation.guarantee,
        undone=list(observation.undone),
        host_found=host_found,
        marked=leak.summary.marked,
        gain=leak.summary.gain,
        coverage=observation.compared if convicted_without_pilot else observation.coverage,
        suspect=clearest.suspect,
        suspect_path=clearest.suspect_path,
        suspect_sha256=clearest.suspect_sha256,
        host=clearest.host,
        host_sha256=clearest.host_sha256,
        campaign=shown_name(campaign.path),
        commitment=campaign.entries[0].commitment,
        pieces=pieces if host_found else [],
        seconds_needed=more.seconds if more else None,
    )


def _more_needed(leak: DecodedLeak, share: float) -> MoreNeeded | None:
    variants = next(iter(leak.pieces)).host.record.variants
    if not variants or leak.accusation.verdict != "inconclusive":
        return None
    if leak.accusation.reason == INHERITED:
        return None
    false_accusation = share * (leak.accusation.false_accusation or Settings.false_accusation)
    segment_seconds = variants.seconds / variants.code.n
    return more_needed(leak.code, leak.summary.observation, segment_seconds, false_accusation)


def _explain(leak: DecodedLeak, more: MoreNeeded | None) -> str:
    """The verdict's reason. A mark may be bound to a name that this ledger lacks."""
    reason = leak.accusation.reason
    if leak.accusation.verdict == "no-fingerprint" and leak.summary.observation.host_found:
        if any(match.is_partial_reading for match in leak.pieces):
            return _NOT_ALL_READ
        return _UNMARKED_MASTER if all(map(_is_surely_unmarked, leak.pieces)) else TOO_DAMAGED
    if more:
        reason = f"{reason}; {more.advice}"
        if more.is_too_short:
            return reason
    binds_names = next(iter(leak.pieces)).host.stored_code.first_named_user is not None
    if reason and binds_names and leak.has_nameless_mark:
        return f"{reason}; {_MISSING_NAME}"
    return reason


def _is_surely_unmarked(match: HostMatch) -> bool:
    return match.campaign.host(match.host.entry).is_surely_unmarked(match.observation)


def _describe_piece(leak: DecodedLeak, match: HostMatch, names: dict[int, str | None]) -> LeakPiece:
    suspect = match.suspect
    host = match.host
    trace = leak.pieces[match]
    code = match.campaign.enrolled_code(host.entry)
    words = {user: code[user] for user in leak.accusation.users}
    return LeakPiece(
        suspect=suspect.name,
        suspect_path=suspect.path,
        suspect_sha256=suspect.sha256(),
        host=host.record.host.name,
        host_path=host.entry.name,
        host_sha256=host.sha256,
        host_commitment=host.entry.commitment,
        marked=trace.marked,
        outline=list(match.observation.outline),
        stretches=splices(code, match.observation, leak.accusation),
        verdict=trace.accusation.verdict,
        accused=[AccusedInPiece(name=names[one.user], **asdict(one)) for one in trace.accused],
        segments=host.segment_readings(match.observation, words),
    )


def _look_up(
    campaign: StoredCampaign, ledger: Ledger, leak: DecodedLeak, accused: Accused
) -> AccusedRecipient:
    """An accused user's name and cells, and their copies of the hosts that they leaked."""
    recipient = ledger.recipient(accused.user)
    host_numbers = {match.host.entry.number for match in _pieces_of(leak, accused.user)}
    copies = [
        issue.model_dump(exclude={"user", "name"})
        for issue in ledger.issues(accused.user)
        if campaign.adapter.host_number_of(issue, campaign.entries) in host_numbers
    ]
    former_names = [name for name in recipient.former_names if name != recipient.name]
    return AccusedRecipient(
        **asdict(accused),
        name=recipient.name,
        issued=bool(copies),
        columns=recipient.columns,
        copies=copies,
        former_names=list(dict.fromkeys(former_names)),
        retired=recipient.retired,
    )


def _pieces_of(leak: DecodedLeak, user: int) -> list[HostMatch]:
    """The pieces that name a user, or if only the pooled trace does, those not fully traced."""
    accusations = {match: trace.accusation for match, trace in leak.pieces.items()}
    naming = [match for match, accusation in accusations.items() if user in accusation.users]
    unsolved = [
        match for match, accusation in accusations.items() if accusation.verdict != "traced"
    ]
    return naming or unsolved or list(accusations)
