"""Writes the files of a stream: every variant's segments once, and a playlist for each viewer.

As with any copy, a playlist is recorded in the ledger before it gets its name.
"""

import hashlib
import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.ledger import Issue, LedgerRow, now
from fpsim.campaign.storage.recipients import Recipient
from fpsim.campaign.storage.records import HostEntry
from fpsim.campaign.storage.variant_host import VariantHost
from fpsim.errors import require, warn, warnings_about
from fpsim.medium.variants import StreamingPackage
from fpsim.support.files import (
    flush,
    make_folder,
    replacing,
    sha256_if_readable,
    shown_name,
    temporary_name,
)
from fpsim.support.threads import Progress

logger = logging.getLogger(__name__)

_VIEWERS_PER_BATCH = 50  # who are recorded in one change of the ledger
_PUBLIC = 0o666  # before the umask, so that a web server may read the file


def streamed_entries(campaign: StoredCampaign, names: Sequence[str] | None) -> list[HostEntry]:
    """The hosts with those names, or else all active ones that have variants."""
    if names is None:
        entries = [entry for entry in campaign.require_active_entries() if entry.variants]
        require(entries, f"{campaign.path} has no video in variants; run init with --variants")
        return entries
    entries = [campaign.find_entry(name) for name in names]
    require(entries, "the list of hosts is empty; name some, or leave it out")
    for entry in entries:
        require(entry.variants, f"{entry.name} has no variants to stream; send it with embed")
    return entries


def issue_streams(
    campaign: StoredCampaign,
    recipients: Sequence[Recipient],
    entries: Sequence[HostEntry],
    out: Path,
    progress: Progress | None,
) -> list[Issue]:
    """Writes what `out` lacks, and returns the record of each viewer's playlist of each host."""
    require(
        not campaign.path.resolve().is_relative_to(out.resolve()),
        f"{out} holds the campaign, whose key would then be served; choose another --out",
    )
    _warn_of_retired_streams(campaign, out)
    make_folder(out)
    issues = []
    for entry in entries:
        host = campaign.host(entry)
        assert isinstance(host, VariantHost)
        with warnings_about(entry.name), host.open_package() as package:
            issues += _StreamWriter(campaign, host, package, out).write(recipients, progress)
    return sorted(issues, key=lambda issue: issue.user)


def _warn_of_retired_streams(campaign: StoredCampaign, out: Path) -> None:
    for entry in campaign.entries:
        if entry.retired and entry.variants:
            host = campaign.uncached_host(entry)
            assert isinstance(host, VariantHost)
            if host.is_streamed_in(out):
                warn(f"{out} still streams the retired {entry.name}; serve a new folder instead")


class _StreamWriter:
    """Writes the stream of one host."""

    def __init__(
        self, campaign: StoredCampaign, host: VariantHost, package: StreamingPackage, out: Path
    ) -> None:
        self._campaign = campaign
        self._host = host
        self._package = package
        self._out = out
        self._settings_id = f"{host.entry.number}:m3u8:"

    def write(self, recipients: Sequence[Recipient], progress: Progress | None) -> list[Issue]:
        """A shared file that exists is whole, since each is written under a hidden name."""
        existing = set(os.listdir(self._out))
        shared = self._package.shared_files()
        missing = [name for name in shared if name not in existing]
        logger.info("%d shared file(s) to write, of %d", len(missing), len(shared))
        report: Callable[[int, int], None] = progress or (lambda done, total: None)
        total = len(missing) + len(recipients)
        for done, name in enumerate(missing):
            report(done, total)
            self._write_file(name, shared[name]())

        issues: list[Issue] = []
        for start in range(0, len(recipients), _VIEWERS_PER_BATCH):
            report(len(missing) + start, total)
            issues += self._issue_batch(recipients[start : start + _VIEWERS_PER_BATCH])
        report(total, total)
        return issues

    def _write_file(self, name: str, data: bytes) -> None:
        with replacing(self._out / name, _PUBLIC) as part:
            part.write_bytes(data)

    def _issue_batch(self, recipients: Sequence[Recipient]) -> list[Issue]:
        """A playlist that is in its place, and in the ledger, is left as it is."""
        with self._campaign.read_ledger() as ledger:
            earlier = {recipient.user: ledger.issues(recipient.user) for recipient in recipients}
        issues = []
        rows: list[LedgerRow] = []
        final_paths: dict[Path, Path] = {}  # by the hidden path
        try:
            for recipient in recipients:
                path, data = self._write_all_but_main_playlist(recipient)
                issue = self._new_issue(recipient, path, data)
                same = [one for one in earlier[recipient.user] if _is_same_file(one, issue)]
                issues.append(same[0] if same else issue)
                if not same:
                    rows.append((issue, self._settings_id))
                if sha256_if_readable(path) != issue.sha256:
                    hidden = temporary_name(path)
                    final_paths[hidden] = path
                    hidden.write_bytes(data)
                    flush(hidden)
            if rows:
                with self._campaign.edit_ledger() as ledger:
                    ledger.record(rows)
            for hidden, path in final_paths.items():
                os.replace(hidden, path)
        finally:
            for hidden in final_paths:
                hidden.unlink(missing_ok=True)
        return issues

    def _write_all_but_main_playlist(self, recipient: Recipient) -> tuple[Path, bytes]:
        """Returns the path and the bytes of the main one. Only that leads to the others."""
        code = self._host.stored_code
        files = self._package.playlists(code.holder_of_word(recipient), code.word_of(recipient))
        main_name, main_data = files.popitem()
        for name, data in files.items():
            self._write_file(name, data)
        return self._out / main_name, main_data

    def _new_issue(self, recipient: Recipient, path: Path, data: bytes) -> Issue:
        return Issue(
            user=recipient.user,
            name=recipient.name,
            file=shown_name(path.absolute()),
            sha256=hashlib.sha256(data).hexdigest(),
            time=now(),
            host=self._host.entry.name,
            host_number=self._host.entry.number,
        )


def _is_same_file(first: Issue, second: Issue) -> bool:
    return (first.file, first.sha256) == (second.file, second.sha256)
