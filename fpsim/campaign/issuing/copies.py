"""Writes marked copies, so that none exists that the ledger does not know.

Each batch is written under hidden names, recorded, and only then given its real names.
"""

import hashlib
import os
import shutil
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo

from fpsim.campaign.issuing.executors import Order, Press
from fpsim.campaign.issuing.filenames import Item, file_names, on_disk
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.ledger import Issue, Ledger, Recipient, now
from fpsim.errors import require
from fpsim.medium import medium_named
from fpsim.support.files import (
    flush,
    make_folder,
    protect_inputs,
    sha256,
    shown_name,
    temporary_name,
)
from fpsim.support.text import typed
from fpsim.support.threads import Progress, thread_map

MAX_COPIES = 10**6
_READABLE_BY_ALL = 0o644 << 16  # a member's mode, as ZIP stores it


@dataclass(frozen=True)
class Target:
    """A file for one recipient: a copy of one item or, if `zipped`, an archive of all of them."""

    person: Recipient
    path: Path
    items: Sequence[Item]
    zipped: bool

    @property
    def recipe(self) -> str:
        if not self.zipped:
            return self.items[0].recipe
        members = [(item.recipe, item.path) for item in self.items]
        return hashlib.sha256(repr(members).encode()).hexdigest()


def chosen_people(vault: CampaignFolder, users: Iterable[int | str] | None) -> list[Recipient]:
    """Each of these recipients once, or everyone."""
    with vault.reading() as ledger:
        if users is None:
            require(ledger.count <= MAX_COPIES, "that is too many copies; use --user")
            return list(ledger.everyone())
        wanted = [users] if isinstance(users, str | int) else users
        return list({person.user: person for person in map(ledger.find, wanted)}.values())


def targets(
    vault: CampaignFolder,
    people: list[Recipient],
    items: list[Item],
    out: Path,
    name: str,
    zipped: bool,
) -> list[Target]:
    """Host by host, so that each is opened once."""
    protect_inputs(out, [vault.folder])
    if zipped or len(items) == 1:
        names = file_names(people, typed(name), "zip" if zipped else items[0].extension)
        return [Target(p, out / own, items, zipped) for p, own in zip(people, names, strict=True)]
    folders = list(zip(people, file_names(people, typed(name), ""), strict=True))
    return [
        Target(person, out / folder / on_disk(item.path), [item], zipped=False)
        for item in items
        for person, folder in folders
    ]


def issue_files(
    vault: CampaignFolder,
    wanted: Sequence[Target],
    out: Path,
    press: Press,
    progress: Progress | None,
) -> list[Issue]:
    """Files that are there already stay. A lone picture or recording is written anew."""
    slow = medium_named(vault.entries[0].medium).encoder_is_parallel
    resume = slow or len(vault.entries) > 1 or any(target.zipped for target in wanted)
    with vault.reading() as ledger:
        earlier = [_earlier(ledger, target) for target in wanted]
        known = ledger.count if vault.record.format == 1 else 0
    issued = {i: issue for i, issue in enumerate(earlier) if issue and resume}
    left = [i for i in range(len(wanted)) if i not in issued]
    make_folder(out)
    while left:
        if progress:
            progress(len(issued), len(wanted))
        # Format 1 rewrites its ledger whole, so there batches grow with it.
        size = press.batch(wanted[left[0]].items) + min(known, len(issued) + len(left)) // 10
        batch, left = left[:size], left[size:]
        issued |= zip(batch, _issue(vault, [wanted[i] for i in batch], out, press), strict=True)
    if progress:
        progress(len(wanted), len(wanted))
    places = {user: i for i, user in enumerate(dict.fromkeys(t.person.user for t in wanted))}
    return [issued[i] for i in sorted(issued, key=lambda i: (places[wanted[i].person.user], i))]


def issue_bytes(vault: CampaignFolder, person: Recipient, item: Item, label: str | None) -> bytes:
    with TemporaryDirectory() as folder:
        Press(vault).make([Order(person.user, item, part := Path(folder, "copy"))])
        issue = _described(person, part, typed(label or item.path), item)
        data = part.read_bytes()
    with vault.editing() as ledger:
        ledger.record([(issue, item.recipe)])
    return data


def _issue(vault: CampaignFolder, batch: list[Target], out: Path, press: Press) -> list[Issue]:
    # Unfinished files stay out of recipients' folders, which could be sent with them.
    orders = [
        [Order(t.person.user, item, temporary_name(out / "_")) for item in t.items] for t in batch
    ]
    parts = [
        temporary_name(out / "_") if t.zipped else o[0].part
        for t, o in zip(batch, orders, strict=True)
    ]
    try:
        every = [order for own in orders for order in own]
        press.make(sorted(every, key=lambda order: order.item.entry.number))
        rows = thread_map(lambda job: _finish(*job), list(zip(batch, orders, parts, strict=True)))
        for folder in {target.path.parent for target in batch}:
            make_folder(folder)
        with vault.editing() as ledger:
            for target in batch:
                _earlier(ledger, target)
            ledger.record([row for own in rows for row in own])
        for target, part in zip(batch, parts, strict=True):
            os.replace(part, target.path)
    finally:
        for part in [*parts, *(order.part for own in orders for order in own)]:
            part.unlink(missing_ok=True)
    return [own[-1][0] for own in rows]


def _finish(target: Target, orders: list[Order], part: Path) -> list[tuple[Issue, str]]:
    """The ledger's rows for a target: an archive's members, and then the file itself."""
    file, rows = shown_name(target.path.absolute()), []
    if target.zipped:
        with ZipFile(part, "w") as archive:
            for order in orders:
                member = ZipInfo(order.item.path, time.localtime()[:6])
                member.external_attr, member.file_size = _READABLE_BY_ALL, order.part.stat().st_size
                with open(order.part, "rb") as source, archive.open(member, "w") as inside:
                    shutil.copyfileobj(source, inside)
                issue = _described(
                    target.person, order.part, f"{file}/{order.item.path}", order.item
                )
                rows.append((issue, order.item.recipe))
                order.part.unlink()
    flush(part)
    own = _described(target.person, part, file, None if target.zipped else target.items[0])
    return [*rows, (own, target.recipe)]


def _described(person: Recipient, part: Path, file: str, item: Item | None) -> Issue:
    host = item.entry.name if item else None
    return Issue(
        user=person.user, name=person.name, file=file, sha256=sha256(part), time=now(), host=host
    )


def _earlier(ledger: Ledger, target: Target) -> Issue | None:
    """The record of a file that is already what is wanted. Only a user's own may be replaced."""
    user, path = target.person.user, target.path
    if not path.exists():
        return None
    digest = sha256(path) if path.is_file() else ""
    require(
        recipes := ledger.recipes(user, digest),
        f"{path} exists and is not user {user}'s copy; move it or choose another --out",
    )
    if target.recipe not in recipes:
        return None
    issue = next(issue for issue in ledger.issued(user) if issue.sha256 == digest)
    return issue.model_copy(update={"file": shown_name(path.absolute())})
