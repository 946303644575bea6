"""Adds, replaces and retires a campaign's hosts. No host is ever removed, so its copies trace."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from fpsim.campaign.search.marked_hosts import MOST_THOROUGH_PAIRS, find_earlier_mark
from fpsim.campaign.setup.encode_variants import open_encoder
from fpsim.campaign.setup.host_files import HostFile, HostFiles, files_at
from fpsim.campaign.setup.host_options import check_options, check_options_apply, check_scheduler
from fpsim.campaign.setup.host_writer import HostLoader, HostWriter
from fpsim.campaign.setup.unfinished import UnfinishedWork
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import encode_record, read_record
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import CampaignRecord, HostEntry, HostOptions
from fpsim.campaign.storage.staging import lock_campaign, protect_and_flush, staging_folder
from fpsim.errors import InputError, require
from fpsim.media import parts_of
from fpsim.medium import Medium, medium_of
from fpsim.support.files import PRIVATE, PathLike, replacing, sha256_if_readable
from fpsim.support.threads import Progress

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class HostChange:
    """How hosts are added.

    Attributes:
        options: Some fields of `HostOptions`, in place of those that a new host would inherit.
            With 0 `variants`, a video gets none.
        scheduler: The address of a Dask scheduler that encodes the variants, if there is one.
        progress: Called with the work that is done, and all of it.
    """

    options: dict[str, Any]
    scheduler: str | None
    progress: Progress | None


def add_hosts(
    folder: Path, host_paths: Sequence[PathLike], change: HostChange
) -> tuple[list[HostEntry], list[dict[str, str]]]:
    """Adds all the new files that can be marked, or none. Returns them, and the skipped files."""
    with _locked(folder) as campaign:
        files = [file for path in host_paths for file in files_at(path)]
        new_files = [file for file in files if not _is_added_already(campaign, file)]
        require(
            new_files or not files,
            "these files have been added already; to issue a retired one again, name its file",
        )
        taken_names = [entry.name for entry in campaign.active_entries]
        host_files = HostFiles(new_files, taken_names)
        record, skipped = _write_hosts(campaign, host_files, campaign.record.options, change)
        _save(campaign, record)
    return record.hosts[len(campaign.entries) :], skipped


def replace_host(folder: Path, name: str, path: PathLike, change: HostChange) -> HostEntry:
    """Retires a host, and in the same change adds a file under its name and its options."""
    with _locked(folder) as campaign:
        old = campaign.find_entry(name)
        files = files_at(path)
        require(
            len(files) == 1 and not files[0].in_folder,
            f"{path} is a folder; give the one file that replaces {old.name}",
        )
        host_files = HostFiles([replace(files[0], name=old.name)])
        options = old.options or campaign.record.options
        record, _ = _write_hosts(campaign, host_files, options, change)
        _save(campaign, _with_retired(record, [old]))
    return record.hosts[-1]


def retire_hosts(folder: Path, names: Sequence[str]) -> list[HostEntry]:
    """Retires all of these hosts, or none."""
    with _locked(folder) as campaign:
        entries = [campaign.find_entry(name) for name in names]
        record = _with_retired(campaign.record, entries)
        _save(campaign, record)
    numbers = {entry.number for entry in entries}
    return [entry for entry in record.hosts if entry.number in numbers]


@contextmanager
def _locked(folder: Path) -> Iterator[StoredCampaign]:
    """Opens the campaign under its lock, since another process may have changed its hosts."""
    with lock_campaign(folder):
        campaign = StoredCampaign(folder)
        campaign.adapter.check_can_change_hosts(folder)
        yield campaign


def _save(campaign: StoredCampaign, record: CampaignRecord) -> None:
    with replacing(campaign.path / paths.CAMPAIGN_RECORD, PRIVATE) as new_record:
        new_record.write_bytes(encode_record(record))
    logger.info("%s now has %d hosts", campaign.path, len(record.hosts))


def _with_retired(record: CampaignRecord, retiring: Sequence[HostEntry]) -> CampaignRecord:
    hosts = [
        entry.model_copy(update={"retired": True}) if entry in retiring else entry
        for entry in record.hosts
    ]
    return record.model_copy(update={"hosts": hosts})


def _is_added_already(campaign: StoredCampaign, file: HostFile) -> bool:
    """Whether a file in a folder is a host of that name, even a retired one."""
    if not file.in_folder:
        return False
    namesakes = [entry for entry in campaign.entries if entry.name == file.name]
    hashes = {campaign.uncached_host(entry).sha256 for entry in namesakes}
    return bool(hashes) and sha256_if_readable(file.path) in hashes


def _write_hosts(
    campaign: StoredCampaign,
    host_files: HostFiles,
    inherited: HostOptions,
    change: HostChange,
) -> tuple[CampaignRecord, list[dict[str, str]]]:
    """Writes the new hosts' folders. Returns a record that lists them, and the skipped files."""
    options = inherited.model_copy(update=change.options)
    if change.options.get("variants") == 0:
        options = options.model_copy(update={"variants": None, "segment": None})
    check_options(options)
    check_scheduler(options, change.scheduler)
    hosts_folder = campaign.path / paths.HOSTS
    if not options.variants:
        with staging_folder(beside=hosts_folder) as staging:
            record = _stage_hosts(campaign, host_files, options, change, staging)
            protect_and_flush(staging)
            _move_hosts(staging, hosts_folder)
        return record, host_files.report_skipped()

    campaign.adapter.check_can_hold_variants(campaign.path)
    earlier_hosts = [entry.record for entry in campaign.entries]  # which the commitment covers
    work = UnfinishedWork(hosts_folder, host_files, (earlier_hosts, options))
    with open_encoder(change.scheduler) as encoder:
        if not work.resume():
            with work.beginning() as staging:
                record = _stage_hosts(campaign, host_files, options, change, staging)
                (staging / paths.CAMPAIGN_RECORD).write_bytes(encode_record(record))
        record = CampaignRecord.model_validate(read_record(work.path / paths.CAMPAIGN_RECORD))
        new_entries = record.hosts[len(campaign.entries) :]
        encoder.encode(campaign.variant_hosts(work.path, new_entries), change.progress)
    _move_hosts(work.path, hosts_folder)
    shutil.rmtree(work.path)
    # A host may have been retired since the work began.
    hosts = [*campaign.record.hosts, *new_entries]
    return campaign.record.model_copy(update={"hosts": hosts}), work.skipped


def _stage_hosts(
    campaign: StoredCampaign,
    host_files: HostFiles,
    options: HostOptions,
    change: HostChange,
    staging: Path,
) -> CampaignRecord:
    """Writes the new hosts into a folder that is laid out like the campaign's."""
    load = lru_cache(1)(HostFile.load)  # so that a lone host is decoded only once
    thorough = len(host_files.usable()) * len(campaign.entries) <= MOST_THOROUGH_PAIRS
    media = _check_new_hosts(campaign, host_files, load, thorough)
    check_options_apply(HostOptions(**change.options), media)

    recipients = campaign.count_recipients()
    writer = HostWriter(
        campaign.record, campaign.adapter, campaign.key, campaign.code, recipients, options, load
    )
    first_number = _next_host_number(campaign.path / paths.HOSTS)
    record = writer.write_hosts(host_files, staging / paths.HOSTS, first_number, change.progress)
    for entry in record.hosts[len(campaign.entries) :]:
        entry.known_unmarked = thorough
    return record


def _move_hosts(staging: Path, hosts_folder: Path) -> None:
    for new_folder in (staging / paths.HOSTS).iterdir():
        new_folder.rename(hosts_folder / new_folder.name)


def _check_new_hosts(
    campaign: StoredCampaign, host_files: HostFiles, load: HostLoader, thorough: bool
) -> list[Medium]:
    """Opens every file, and refuses one that is marked. Returns the media of their parts."""
    media: list[Medium] = []
    for file in host_files.usable():
        host = None
        with host_files.skip_on_error(file):
            host = load(file)
        if host is None:
            continue
        media += [medium_of(part) for part in parts_of(host)]
        if source := find_earlier_mark(campaign, campaign.entries, host, thorough):
            raise InputError(
                f"{file.given} already carries this campaign's mark, from a copy of {source.name}, "
                "and would frame that copy's recipient; give the unmarked original"
            )
    host_files.require_usable()
    return media


def _next_host_number(hosts_folder: Path) -> int:
    """A folder that no record lists still keeps its number, and so its signals, for ever."""
    numbers = [int(path.name) for path in hosts_folder.iterdir() if path.name.isdecimal()]
    return max(numbers) + 1
