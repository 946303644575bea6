"""Adds, replaces and retires a campaign's hosts. No host is ever removed, so its copies trace."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from fpsim.campaign.search.marked_hosts import MOST_THOROUGH_PAIRS, find_earlier_mark
from fpsim.campaign.setup.host_files import HostFile, HostFiles, files_at
from fpsim.campaign.setup.host_options import check_options, check_options_apply
from fpsim.campaign.setup.host_writer import HostLoader, HostWriter
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.checksums import encode_record
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import CampaignRecord, HostEntry, HostOptions
from fpsim.campaign.storage.staging import lock_campaign, protect_and_flush, staging_folder
from fpsim.errors import InputError, require
from fpsim.media import parts_of
from fpsim.medium import Medium, medium_of
from fpsim.support.files import PRIVATE, PathLike, replacing, sha256_if_readable
from fpsim.support.threads import Progress

logger = logging.getLogger(__name__)

# Some fields of `HostOptions`, which take the place of those that a new host would inherit.
OptionChanges = dict[str, Any]


def add_hosts(
    folder: Path, host_paths: Sequence[PathLike], changes: OptionChanges, progress: Progress | None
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
        record = _write_hosts(campaign, host_files, campaign.record.options, changes, progress)
        _save(campaign, record)
    return record.hosts[len(campaign.entries) :], host_files.report_skipped()


def replace_host(
    folder: Path, name: str, path: PathLike, changes: OptionChanges, progress: Progress | None
) -> HostEntry:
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
        record = _write_hosts(campaign, host_files, options, changes, progress)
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
    changes: OptionChanges,
    progress: Progress | None,
) -> CampaignRecord:
    """Writes the new hosts' folders, and returns a record that lists them."""
    options = inherited.model_copy(update=changes)
    check_options(options)
    load = lru_cache(1)(HostFile.load)  # so that a lone host is decoded only once
    thorough = len(host_files.usable()) * len(campaign.entries) <= MOST_THOROUGH_PAIRS
    media = _check_new_hosts(campaign, host_files, load, thorough)
    check_options_apply(HostOptions(**changes), media)

    code = campaign.code
    colluders = min(code.colluders, campaign.count_recipients())
    writer = HostWriter(
        campaign.record, campaign.adapter, campaign.key, code, colluders, options, load
    )
    hosts_folder = campaign.path / paths.HOSTS
    with staging_folder(beside=hosts_folder) as staging:
        record = writer.write_hosts(host_files, staging, _next_host_number(hosts_folder), progress)
        protect_and_flush(staging)
        for new_folder in staging.iterdir():
            new_folder.rename(hosts_folder / new_folder.name)
    for entry in record.hosts[len(campaign.entries) :]:
        entry.known_unmarked = thorough
    return record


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
