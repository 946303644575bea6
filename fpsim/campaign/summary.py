"""What a campaign tells its owner about itself, as JSON. None of it is secret."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from fpsim.campaign.setup.recipients_csv import RecipientList
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import HostEntry

# The figures of the first host that the summary repeats at its top level.
_FIRST_HOST_FIELDS = (
    "host",
    "embedding",
    "style",
    "quality",
    "visibility",
    "bears",
    "treatments",
    "variants",
)


@dataclass(frozen=True)
class InputReport:
    """How a campaign's input files were read. The campaign's folder does not store this.

    Attributes:
        recipients: The list of recipients, if there was one.
        skipped: The name (`file`) and the reason (`why`) of each host file that was left out.
    """

    recipients: RecipientList | None = None
    skipped: list[dict[str, str]] = field(default_factory=list)


class AddedHosts(list[dict[str, Any]]):
    """The summaries of new hosts. `skipped` lists the files left out, as in `InputReport`."""

    def __init__(self, hosts: list[dict[str, Any]], skipped: list[dict[str, str]]) -> None:
        super().__init__(hosts)
        self.skipped = skipped


def summarise_hosts(campaign: StoredCampaign, entries: Sequence[HostEntry]) -> list[dict[str, Any]]:
    return [campaign.uncached_host(entry).summary() for entry in entries]


def summarise_campaign(campaign: StoredCampaign, inputs: InputReport) -> dict[str, Any]:
    """The output of `init --json`."""
    stored_code = campaign.stored_code_of((campaign.active_entries or campaign.entries)[0])
    code_record = stored_code.record
    hosts = summarise_hosts(campaign, campaign.entries)
    active_hosts = [host for host in hosts if not host["retired"]] or hosts
    first_host = {name: active_hosts[0][name] for name in _FIRST_HOST_FIELDS}
    return first_host | {
        "recipients": campaign.count_recipients(),
        "capacity": code_record.capacity,
        "colluders": code_record.colluders,
        "code": str(stored_code.code),
        "reason": code_record.reason,
        "guarantee": str(stored_code.code.guarantee),
        "bounded": stored_code.code.keyed and campaign.code.keyed,
        "roster": inputs.recipients.summary() if inputs.recipients else None,
        "commitment": hosts[0]["commitment"],
        "hosts": hosts,
        "skipped": inputs.skipped,
    }
