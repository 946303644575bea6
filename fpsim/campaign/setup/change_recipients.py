"""Adds, renames and retires a campaign's recipients. Nobody is removed, and no word is reused."""

from collections.abc import Sequence

from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.recipients import NewRecipient, Recipient
from fpsim.errors import warn

_ONLY_ONE_COPY = (
    "do this in only one copy of the campaign, and never in an older backup, "
    "or two people can get the same word"
)


def add_recipients(campaign: StoredCampaign, people: Sequence[NewRecipient]) -> list[Recipient]:
    """Adds all of these people, or none. It warns if their words cannot be bound to their names."""
    is_bound_to_names = campaign.stored_code.first_named_user is not None
    with campaign.edit_ledger() as ledger:
        added = ledger.enrol(people, campaign.record.code.capacity)
    if added and not is_bound_to_names:
        cause = f"format {campaign.record.format}"
        if campaign.record.first_list:
            cause = "a code without a key"
        warn(
            f"{campaign.path} has {cause}, so new recipients get words by number; {_ONLY_ONE_COPY}"
        )
    return added


def rename_recipient(
    campaign: StoredCampaign, user: int | str, name: str, columns: dict[str, str]
) -> Recipient:
    """Gives a recipient another name, or their first one, and these cells."""
    with campaign.edit_ledger() as ledger:
        recipient = ledger.find(user)
        renamed = ledger.rename(recipient, name)
        if columns:
            renamed = ledger.set_cells(renamed, columns)
    if recipient.name is None:
        warn(f"{renamed.label()} keeps the word of their number; {_ONLY_ONE_COPY}")
    return renamed


def set_retired(
    campaign: StoredCampaign, users: Sequence[int | str], retired: bool
) -> list[Recipient]:
    """Retires or reinstates all of these recipients, or none."""
    with campaign.edit_ledger() as ledger:
        return [ledger.set_retired(recipient, retired) for recipient in ledger.find_each(users)]
