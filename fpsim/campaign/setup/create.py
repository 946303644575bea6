"""Resolves every parameter of a new campaign, and writes all of it or nothing."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from fpsim import __version__
from fpsim.calibration.target_quality import new_carrier
from fpsim.campaign.setup.encode_variants import open_encoder
from fpsim.campaign.setup.host_files import HostFile, HostFiles, files_at
from fpsim.campaign.setup.host_options import check_options, check_options_apply, check_scheduler
from fpsim.campaign.setup.host_writer import HostLoader, HostWriter
from fpsim.campaign.setup.unfinished import UnfinishedWork
from fpsim.campaign.storage import paths
from fpsim.campaign.storage.adapters import newest_adapter
from fpsim.campaign.storage.checksums import encode_record, hash_files
from fpsim.campaign.storage.code import store_code
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.ledger import now
from fpsim.campaign.storage.recipients import NewRecipient, clean_name
from fpsim.campaign.storage.records import CampaignRecord, HostOptions
from fpsim.campaign.storage.staging import lock_campaign, new_campaign_folder, refuse_existing
from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.codes.constructions.boneh_shaw import BonehShaw, ConcatenatedBonehShaw
from fpsim.embedding import Embedding
from fpsim.embedding.basis import check_room
from fpsim.errors import InputError, require
from fpsim.keys import Key
from fpsim.media import parts_of
from fpsim.medium import Medium, medium_of
from fpsim.modulation import Modulation
from fpsim.support.files import PathLike, make_folder
from fpsim.support.logs import timed
from fpsim.support.registry import parse_spec
from fpsim.support.threads import Progress

logger = logging.getLogger(__name__)

_SPARE_USERS = 1000  # the least capacity that is left for later recipients by default


@dataclass(frozen=True, kw_only=True)
class CampaignSettings:
    """What a new campaign is asked to be. `Campaign.create` describes the fields.

    There are `users` recipients, who are these `people` or else only numbered.
    """

    people: Sequence[NewRecipient]
    users: int
    capacity: int | None
    colluders: int
    code_spec: str
    seed: int | None
    options: HostOptions


def create_campaign(
    folder: Path,
    host_paths: Sequence[PathLike],
    settings: CampaignSettings,
    scheduler: str | None,
    progress: Progress | None,
) -> list[dict[str, str]]:
    """Writes a new campaign, and returns the host files that it skipped."""
    check_options(settings.options)
    check_scheduler(settings.options, scheduler)
    require(settings.users >= 1, "users must be at least 1")
    require(
        settings.capacity is None or settings.capacity >= settings.users,
        f"the capacity is below the {settings.users:,} recipients; raise it",
    )
    host_files = HostFiles([file for path in host_paths for file in files_at(path)])
    if not settings.options.variants:
        _write_campaign(new_campaign_folder(folder), host_files, settings, progress)
        logger.info("created %s", folder)
        return host_files.report_skipped()

    work = UnfinishedWork(folder, host_files, settings)
    with open_encoder(scheduler) as encoder:
        if not work.resume():
            make_folder(folder.parent)
            _write_campaign(work.beginning(), host_files, settings, progress)
        with lock_campaign(work.path):
            refuse_existing(folder)  # another process may have finished it meanwhile
            campaign = StoredCampaign(work.path)
            encoder.encode(campaign.variant_hosts(work.path, campaign.entries), progress)
            refuse_existing(folder)
            work.become(folder)
    logger.info("created %s", folder)
    return work.skipped


def _write_campaign(
    new_folder: AbstractContextManager[Path],
    host_files: HostFiles,
    settings: CampaignSettings,
    progress: Progress | None,
) -> None:
    """Writes all but the encoded variants. The folder is made once the hosts have been checked."""
    options = settings.options
    load = lru_cache(1)(HostFile.load)  # so that a lone host is decoded only once
    with timed(logger, "opening %d host file(s)", len(host_files.usable())):
        largest_embedding = _check_hosts(host_files, load, settings)

    adapter = newest_adapter()
    key = Key.generate() if settings.seed is None else Key.from_seed(settings.seed)
    code_key = adapter.code_key(key)
    code = _choose_code(settings, largest_embedding, code_key)
    modulation = Modulation.of(code)
    check_room(largest_embedding, code, modulation)
    logger.info(
        "chose a %s code: n = %d, q = %d, capacity %d", code.kind, code.n, code.q, code.size
    )

    names = [clean_name(person.name) for person in settings.people]
    first_list = adapter.first_list(settings.users, names)
    with new_folder as staging:
        (staging / paths.KEY).write_text(key.secret.hex())
        record = CampaignRecord(
            format=adapter.number,
            created=now(),
            fpsim=__version__,
            seeded=settings.seed is not None,
            code=store_code(staging, code, modulation.name, code_key),
            files=hash_files(staging),
            options=options,
            first_list=first_list,
        )
        writer = HostWriter(record, adapter, key, code, settings.users, options, load)
        record = writer.write_hosts(host_files, staging / paths.HOSTS, 0, progress)
        (staging / paths.CAMPAIGN_RECORD).write_bytes(encode_record(record))
        with timed(logger, "writing the ledger"):
            adapter.create_ledger(staging, first_list, settings.people)


def _check_hosts(host_files: HostFiles, load: HostLoader, settings: CampaignSettings) -> Embedding:
    """Opens every file before any long work, and checks that the options apply to them.

    Returns an embedding in the host that has room for the most coordinates.
    """
    options = settings.options
    media: list[Medium] = []
    has_personal_copies = False
    largest: Embedding | None = None
    for file in host_files.usable():
        with host_files.skip_on_error(file):
            host = load(file)
            embedding = Embedding.unit(new_carrier(host, "plain"))
            if largest is None or embedding.room > largest.room:
                largest = embedding
            media += [medium_of(part) for part in parts_of(host)]
            has_personal_copies |= not (options.variants and medium_of(host).variants)
    host_files.require_usable()
    assert largest is not None
    check_options_apply(options, media)
    require(
        has_personal_copies or settings.code_spec == "auto",
        "a video in variants has a code of its own; leave --code out",
    )
    return largest


def _choose_code(settings: CampaignSettings, embedding: Embedding, key: Key) -> Code:
    """Builds the code. By default it has spare codewords, if the code and the host allow that."""
    kind, parameters = parse_spec(settings.code_spec)
    users = settings.users

    def code_of_size(size: int) -> Code:
        request = Request(size, settings.colluders, key, embedding.usual_room)
        code = build(kind, request, parameters)
        require(
            not isinstance(code, BonehShaw | ConcatenatedBonehShaw),
            "a campaign cannot store the blocks of the boneh-shaw code, without which a trace "
            "could name innocents; use it in an experiment, or choose tardos",
        )
        return code

    if settings.capacity is None:
        with suppress(InputError):
            code = code_of_size(users + max(users, _SPARE_USERS))
            check_room(embedding, code, Modulation.of(code))
            return code
    return code_of_size(settings.capacity or users)
