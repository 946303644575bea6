"""Writes marked copies, so that none exists that the ledger does not know.

Each batch is written under hidden names, recorded, and only then given its real names.
"""

import logging
import os
import shutil
import time
from collections.abc import Sequence
from math import floor, inf, log2
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile, ZipInfo

from fpsim.campaign.issuing.attachments import check_folders, copy_into_folders
from fpsim.campaign.issuing.copy_specs import CopySpec
from fpsim.campaign.issuing.destinations import DestinationCheck
from fpsim.campaign.issuing.executors import CopyExecutor, CopyTask, LocalExecutor
from fpsim.campaign.issuing.outputs import OutputFile
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.ledger import Issue, LedgerRow, now
from fpsim.campaign.storage.recipients import Recipient
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import warn
from fpsim.medium import medium_named
from fpsim.support.files import flush, make_folder, sha256, shown_name, temporary_name
from fpsim.support.folder_lock import lock_folder
from fpsim.support.text import decode_argument
from fpsim.support.threads import Progress, thread_map

# The log gives only counts, since a file's name can tell who its recipient is.
logger = logging.getLogger(__name__)

_ABOUT_THE_SAME_SIZE = 1.25  # times the host's: the most that the manual calls its size
_READABLE_BY_ALL = 0o644 << 16  # a member's mode, as ZIP stores it


def issue_files(
    campaign: StoredCampaign,
    outputs: Sequence[OutputFile],
    out: Path,
    executor: CopyExecutor,
    progress: Progress | None,
) -> list[Issue]:
    """Writes and records the files under `out`. Returns their records, recipient by recipient."""
    destinations = DestinationCheck(campaign, outputs)
    destinations.check(outputs)
    attachments = outputs[0].attachments if outputs else ()
    folders = list(dict.fromkeys(output.base_path for output in outputs if not output.is_archive))
    check_folders(attachments, folders)
    with campaign.read_ledger() as ledger:
        existing = [destinations.finished_copy(ledger, output) for output in outputs]
        extra_batch_size = campaign.adapter.extra_batch_size(ledger.count, len(outputs))
    issues: dict[int, Issue] = {}  # by the index of the output
    if _keeps_existing_files(campaign, outputs):
        issues = {index: issue for index, issue in enumerate(existing) if issue}
    remaining = [index for index in range(len(outputs)) if index not in issues]
    logger.info("%d file(s) to write, and %d already there", len(remaining), len(issues))

    make_folder(out)
    while remaining:
        if progress:
            progress(len(issues), len(outputs))
        batch_size = executor.batch_size(outputs[remaining[0]].specs) + extra_batch_size
        indices = remaining[:batch_size]
        remaining = remaining[batch_size:]
        batch = [outputs[index] for index in indices]
        new_issues = _issue_batch(campaign, batch, out, executor, destinations)
        issues.update(zip(indices, new_issues, strict=True))
        logger.debug("wrote and recorded %d of %d", len(issues), len(outputs))
    copy_into_folders(attachments, folders)
    if progress:
        progress(len(outputs), len(outputs))
    return _group_by_recipient(outputs, issues)


def issue_bytes(
    campaign: StoredCampaign, recipient: Recipient, spec: CopySpec, label: str | None
) -> bytes:
    """Makes one copy, records it under the label or else its own path, and returns its bytes."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "copy")
        word = campaign.stored_code_of(spec.entry).word_of(recipient)
        LocalExecutor(campaign).run([CopyTask(word, spec, path)])
        issue = _new_issue(recipient, path, decode_argument(label or spec.path), spec.entry)
        _warn_if_larger_than_host(spec, path)
        data = path.read_bytes()
    with campaign.edit_ledger() as ledger:
        ledger.record([(issue, spec.settings_id)])
    return data


def _keeps_existing_files(campaign: StoredCampaign, outputs: Sequence[OutputFile]) -> bool:
    """Files that are already right stay, but a lone picture or recording is written anew."""
    # Only an encoder that is slow, as those of video are, uses all cores for one file.
    is_slow_to_encode = medium_named(campaign.active_entries[0].medium).encoder_is_parallel
    has_archives = any(output.is_archive for output in outputs)
    return is_slow_to_encode or not campaign.has_one_host_name or has_archives


def _group_by_recipient(outputs: Sequence[OutputFile], issues: dict[int, Issue]) -> list[Issue]:
    by_user: dict[int, list[Issue]] = {}
    for index, output in enumerate(outputs):
        by_user.setdefault(output.recipient.user, []).append(issues[index])
    return [issue for group in by_user.values() for issue in group]


class _StagedFile:
    """An output file while it has a hidden name.

    Hidden files lie in `out` itself, not in a recipient's folder, which could be sent with them.

    Attributes:
        output: The file that it will become.
        tasks: The copy that it is, or the members that go into it.
        path: Its hidden path.
    """

    def __init__(self, campaign: StoredCampaign, output: OutputFile, out: Path) -> None:
        self.output = output
        self.tasks = []
        for spec in output.specs:
            word = campaign.stored_code_of(spec.entry).word_of(output.recipient)
            self.tasks.append(CopyTask(word, spec, temporary_name(out / "_")))
        self.path = temporary_name(out / "_") if output.is_archive else self.tasks[0].path

    def finish(self) -> list[LedgerRow]:
        """Completes the file once its tasks have run.

        Returns its rows for the ledger: those of an archive's members, and last its own.
        """
        output = self.output
        final_name = shown_name(output.path.absolute())
        for task in self.tasks:
            _warn_if_larger_than_host(task.spec, task.path)
        member_rows = self._write_archive(final_name) if output.is_archive else []
        flush(self.path)
        host = None if output.is_archive else output.specs[0].entry
        issue = _new_issue(output.recipient, self.path, final_name, host)
        return [*member_rows, (issue, output.settings_id)]

    def _write_archive(self, archive_name: str) -> list[LedgerRow]:
        """Moves the tasks' files into the archive, and returns their rows for the ledger."""
        rows = []
        with ZipFile(self.path, "w") as archive:
            for task in self.tasks:
                spec = task.spec
                _add_member(archive, task.path, spec.path)
                name = f"{archive_name}/{spec.path}"
                issue = _new_issue(self.output.recipient, task.path, name, spec.entry)
                rows.append((issue, spec.settings_id))
                task.path.unlink()
            for attachment in self.output.attachments:
                _add_member(archive, attachment.source, attachment.name)
        return rows

    def delete_hidden_files(self) -> None:
        self.path.unlink(missing_ok=True)
        for task in self.tasks:
            task.path.unlink(missing_ok=True)


def _issue_batch(
    campaign: StoredCampaign,
    batch: list[OutputFile],
    out: Path,
    executor: CopyExecutor,
    destinations: DestinationCheck,
) -> list[Issue]:
    """Writes some files, records them in one change of the ledger, and then names them."""
    staged_files = [_StagedFile(campaign, output, out) for output in batch]
    tasks = [task for staged in staged_files for task in staged.tasks]
    tasks.sort(key=lambda task: task.spec.entry.number)  # so that each host is opened only once
    try:
        executor.run(tasks)
        rows_of_files = thread_map(_StagedFile.finish, staged_files)
        with lock_folder(out):  # until the files have their names, so that the check stays true
            destinations.check(batch)  # another process may have written there meanwhile
            for folder in {output.path.parent for output in batch}:
                make_folder(folder)
            with campaign.edit_ledger() as ledger:
                ledger.record([row for rows in rows_of_files for row in rows])
            for staged in staged_files:
                os.replace(staged.path, staged.output.path)
                destinations.accept(staged.output.path)
    finally:
        for staged in staged_files:
            staged.delete_hidden_files()
    own_rows = [rows[-1] for rows in rows_of_files]
    return [issue for issue, _ in own_rows]


def _warn_if_larger_than_host(spec: CopySpec, path: Path) -> None:
    """The factor is rounded down, so that all of a host's copies give one warning."""
    factor = path.stat().st_size / (spec.host_bytes or inf)
    if factor > _ABOUT_THE_SAME_SIZE:
        least = max(_ABOUT_THE_SAME_SIZE, 2 ** floor(log2(factor)))
        warn(f"{spec.entry.name}: its copies are more than {least:g} times its size")


def _add_member(archive: ZipFile, path: Path, name: str) -> None:
    year_to_second = time.localtime()[:6]
    member = ZipInfo(name, year_to_second)
    member.external_attr = _READABLE_BY_ALL
    member.file_size = path.stat().st_size
    with open(path, "rb") as source, archive.open(member, "w") as destination:
        shutil.copyfileobj(source, destination)


def _new_issue(recipient: Recipient, path: Path, name: str, host: HostEntry | None) -> Issue:
    """The record of the file that is now at `path`, and will be known as `name`."""
    return Issue(
        user=recipient.user,
        name=recipient.name,
        file=name,
        sha256=sha256(path),
        time=now(),
        host=host.name if host else None,
        host_number=host.number if host else None,
    )
