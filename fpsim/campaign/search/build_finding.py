"""Makes a finding from a tracer's accusation and what the campaign knows."""

from collections.abc import Collection
from dataclasses import replace

from fpsim.campaign.search.finding import AccusedRecipient, Finding, LeakPiece
from fpsim.campaign.search.identify_host import HostMatch
from fpsim.campaign.search.suspects import Suspect
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.support.files import shown_name
from fpsim.tracing import Accusation, Observation
from fpsim.tracing.splices import splices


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


def build_finding(
    accusation: Accusation, observation: Observation, matches: list[HostMatch], tracer: str
) -> Finding:
    """The finding for a trace.

    Args:
        accusation: What the tracer made of the observation.
        observation: The observations of the matches, pooled.
        matches: The hosts that were shown, all of one campaign, clearest first.
        tracer: The tracer that was asked for.
    """
    campaign = matches[0].campaign
    pieces = [_describe_piece(match, accusation) for match in matches]
    accused = _look_up_accused(campaign, accusation, {piece.host_path for piece in pieces})

    # A codeword is far stronger than the pilot, so it can convict where the pilot is too faint.
    # The weights of the accused then measure the gain.
    convicted_without_pilot = bool(accused) and not observation.marked
    gain = observation.gain
    coverage = observation.coverage
    if convicted_without_pilot:
        gain = sum(recipient.weight or 0 for recipient in accused)
        coverage = observation.compared
        if gain:
            accused = [_divide_weight(recipient, gain) for recipient in accused]

    host_found = bool(observation.host_found or convicted_without_pilot)
    clearest = pieces[0]
    return Finding(
        verdict=accusation.verdict,
        tracer=tracer,
        accused=accused,
        list_size=accusation.list_size,
        reason=accusation.reason,
        smallest_weight=accusation.smallest_weight,
        false_accusation=accusation.false_accusation,
        guarantee=accusation.guarantee,
        undone=list(observation.undone),
        host_found=host_found,
        marked=bool(observation.marked or convicted_without_pilot),
        gain=gain,
        coverage=coverage,
        suspect=clearest.suspect,
        suspect_path=clearest.suspect_path,
        suspect_sha256=clearest.suspect_sha256,
        host=clearest.host,
        host_sha256=clearest.host_sha256,
        campaign=shown_name(campaign.path),
        commitment=campaign.entries[0].commitment,
        pieces=pieces if host_found else [],
    )


def _describe_piece(match: HostMatch, accusation: Accusation) -> LeakPiece:
    suspect = match.suspect
    host = match.host
    return LeakPiece(
        suspect=suspect.name,
        suspect_path=suspect.path,
        suspect_sha256=suspect.sha256(),
        host=host.record.host.name,
        host_path=host.entry.name,
        host_sha256=host.sha256,
        host_commitment=host.entry.commitment,
        marked=bool(match.observation.marked),
        outline=list(match.observation.outline),
        stretches=splices(match.campaign.code, match.observation, accusation),
    )


def _look_up_accused(
    campaign: StoredCampaign, accusation: Accusation, host_names: Collection[str]
) -> list[AccusedRecipient]:
    """Each accused user's name and cells, and the copies of these hosts that they were issued."""
    accused_recipients = []
    with campaign.read_ledger() as ledger:
        for accused in accusation.accused:
            recipient = ledger.recipient(accused.user)
            copies = [
                issue.model_dump(exclude={"user", "name"})
                for issue in ledger.issues(accused.user)
                if campaign.adapter.is_copy_of(issue, host_names)
            ]
            accused_recipient = AccusedRecipient(
                user=accused.user,
                name=recipient.name,
                weight=accused.weight,
                standard_error=accused.standard_error,
                error_bound=accused.error_bound,
                issued=bool(copies),
                columns=recipient.columns,
                copies=copies,
            )
            accused_recipients.append(accused_recipient)
    return accused_recipients


def _divide_weight(recipient: AccusedRecipient, gain: float) -> AccusedRecipient:
    """The recipient with their weight as a share of the gain."""
    if recipient.weight is None or recipient.standard_error is None:
        return recipient
    return replace(
        recipient,
        weight=recipient.weight / gain,
        standard_error=recipient.standard_error / abs(gain),
    )
