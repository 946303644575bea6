"""`fpsim check`: verifies all of a campaign, of which other commands check only what they use."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from fpsim.campaign.search.marked_hosts import (
    MOST_THOROUGH_PAIRS,
    earlier_entries,
    find_earlier_mark,
)
from fpsim.campaign.storage.adapters import newest_adapter
from fpsim.campaign.storage.checksums import DamagedError
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import InputError, require, warn
from fpsim.support.files import PathLike, shown_name
from fpsim.support.threads import Progress


def check_campaign(
    folder: PathLike, *, thorough: bool = False, progress: Progress | None = None
) -> dict[str, Any]:
    """Verifies a campaign's hashes, commitments and ledger, and that none of its hosts is marked.

    It changes nothing. The result has `ok`, and a line for each of the `problems`. The `format` and
    the numbers of `hosts`, `recipients` and `copies` are None if damage hides them.

    Args:
        folder: The campaign.
        thorough: Whether to read each host against every earlier one, however many they are.
        progress: Called with the hosts checked so far, and their total.
    """
    check = _CampaignCheck()
    check.run(Path(folder), thorough, progress)
    problems = list(dict.fromkeys(check.problems))
    outcome = {"campaign": shown_name(folder), "ok": not problems, "problems": problems}
    return outcome | check.totals


class _CampaignCheck:
    """Runs every check, and goes on after a problem wherever it can."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.totals: dict[str, int | None] = dict.fromkeys(
            ("format", "hosts", "recipients", "copies")
        )

    def run(self, folder: Path, thorough: bool, progress: Progress | None) -> None:
        try:
            campaign = StoredCampaign(folder)
        except DamagedError as error:
            self.problems.append(str(error))
            return
        self.totals |= {"format": campaign.record.format, "hosts": len(campaign.entries)}
        with self._noting_problem():
            self._check_ledger(campaign)
        with self._noting_problem():
            _check_commitments(campaign)
        thorough = thorough or _can_be_thorough(campaign)
        for done, entry in enumerate(campaign.entries, start=1):
            with self._noting_problem():
                _check_host(campaign, entry, thorough)
            if progress:
                progress(done, len(campaign.entries))

    @contextmanager
    def _noting_problem(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(str(error))

    def _check_ledger(self, campaign: StoredCampaign) -> None:
        first_list = campaign.record.first_list
        with campaign.read_ledger() as ledger:
            ledger.check_all()
            self.totals |= {"recipients": ledger.count, "copies": len(ledger.issues())}
            if first_list and first_list.names:
                people = islice(ledger.stored_recipients(), first_list.count)
                names = [name for person in people for name in person.all_names()[:1]]
                require(
                    newest_adapter().first_list(len(names), names) == first_list,
                    f"the first recipients of {campaign.path} are not those of its commitment; "
                    "restore it from a backup",
                )
        campaign.enrolled_code()  # which rebuilds the code, and counts the later names


def _check_commitments(campaign: StoredCampaign) -> None:
    """Computes each commitment again, from the hosts that had been added by then."""
    earlier: list[HostEntry] = []
    for stored, group in groupby(campaign.entries, key=lambda entry: entry.commitment):
        entries = list(group)
        record = campaign.record.model_copy(update={"hosts": earlier})
        require(
            campaign.adapter.commitment(campaign.key, record, entries) == stored,
            f"the commitment for {entries[0].name} does not fit the records of {campaign.path}; "
            "restore them from a backup",
        )
        earlier = earlier + entries


def _can_be_thorough(campaign: StoredCampaign) -> bool:
    """Whether there are few enough pairs of hosts to read them all. It warns if not."""
    pairs = sum(len(earlier_entries(campaign, entry)) for entry in campaign.active_entries)
    if pairs > MOST_THOROUGH_PAIRS:
        warn(
            "hosts were read only against the earlier ones that they resemble; "
            f"--thorough reads all {pairs:,} pairs"
        )
    return pairs <= MOST_THOROUGH_PAIRS


def _check_host(campaign: StoredCampaign, entry: HostEntry, thorough: bool) -> None:
    """A retired host may stay marked."""
    host = campaign.host(entry)
    host.check_whole()
    media = host.media
    if entry.retired:
        return
    if source := find_earlier_mark(campaign, earlier_entries(campaign, entry), media, thorough):
        raise InputError(
            f"the host {entry.name} carries this campaign's mark, from a copy of {source.name}; "
            "retire it, or replace it by an unmarked original"
        )
