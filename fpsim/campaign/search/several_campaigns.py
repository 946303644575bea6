"""Joins the findings of the campaigns that one leak shows.

A user's number means something only in its own campaign, so the lists of the accused stay apart.
"""

from dataclasses import replace

from fpsim.campaign.search.finding import Finding
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.errors import warn

_OTHER_CAMPAIGN = "it also carries the mark of another campaign"


def join_campaigns(findings: dict[StoredCampaign, Finding]) -> Finding:
    """The first finding that names anyone, with the other marked ones as its `other_campaigns`.

    `findings` has the clearest campaign first.
    """
    marked = {campaign: finding for campaign, finding in findings.items() if finding.marked}
    if len(marked) < 2:
        return next(iter((marked or findings).values()))

    _warn_of_shared_words(marked)
    # Copies of one campaign have one key, and find the same mark.
    is_one_campaign = len({campaign.key for campaign in marked}) == 1
    first, *others = [
        finding if is_one_campaign else _as_partial(finding)
        for finding in sorted(marked.values(), key=lambda finding: not finding.accused)
    ]
    for other in others:
        if is_one_campaign:
            warn(f"{first.campaign} and {other.campaign} are copies of one campaign")
        else:
            both = f"{first.campaign} and of {other.campaign}"
            warn(f"{other.suspect_path} carries the marks of {both}")
    return replace(first, other_campaigns=others)


def _as_partial(finding: Finding) -> Finding:
    """`traced` would deny that any other copy can be detected."""
    if finding.verdict != "traced":
        return finding
    return replace(finding, verdict="partial", reason=_OTHER_CAMPAIGN, smallest_weight=None)


def _warn_of_shared_words(findings: dict[StoredCampaign, Finding]) -> None:
    """Warns if two copies of a campaign know the holder of one numbered word by different names."""
    first_seen: dict[tuple[object, int], tuple[StoredCampaign, set[str]]] = {}
    for campaign, finding in findings.items():
        first_named = campaign.stored_code.first_named_user
        for accused in finding.accused:
            if accused.name is None or (first_named is not None and accused.user >= first_named):
                continue
            names = {accused.name, *accused.former_names}
            other, other_names = first_seen.setdefault(
                (campaign.key, accused.user), (campaign, names)
            )
            if names.isdisjoint(other_names):
                warn(
                    f"{other.path} and {campaign.path} are copies of one campaign, and gave user "
                    f"{accused.user}'s word to different people; the leak may be either one's"
                )
