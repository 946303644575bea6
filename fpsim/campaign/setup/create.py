"""Resolves every parameter of a new campaign or a new host, and writes their folders."""

import json
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from fpsim import __version__, formats
from fpsim.attacks.chain import suits
from fpsim.calibration.fit import calibrate_mark
from fpsim.calibration.requirements import Requirements, parse_treatment
from fpsim.calibration.target_quality import check_decibels, check_measures, new_carrier
from fpsim.campaign.setup.host_files import Source, Sources
from fpsim.campaign.setup.recipients_csv import Person
from fpsim.campaign.storage import code as stored_code
from fpsim.campaign.storage import records
from fpsim.campaign.storage.host import basis_key, index_entries, save_index
from fpsim.campaign.storage.ledger import now
from fpsim.campaign.storage.ledger_sql import SqlLedger
from fpsim.codes import Code, Request
from fpsim.codes.building import build
from fpsim.embedding import Embedding
from fpsim.embedding.basis import check_room
from fpsim.errors import InputError, require, unknown
from fpsim.formats.v1.constants import Subkey
from fpsim.formats.v2.commitment import commitment
from fpsim.keys import Key
from fpsim.media import Media, parts_of
from fpsim.medium import Medium, medium_of
from fpsim.modulation import Modulation
from fpsim.support.files import PRIVATE, PathLike, replacing, sha256, shown_name
from fpsim.support.registry import parse_spec
from fpsim.support.threads import Progress, thread_map

_SPARE_USERS = 1000  # the least room that is left for later recipients
_STEPS = 8  # about as many trials as one host takes, for the progress bar


def create(
    folder: Path,
    given: Sequence[PathLike],
    *,
    people: Sequence[Person],
    users: int,
    capacity: int | None,
    colluders: int,
    code: str,
    seed: int | None,
    options: records.Options,
    progress: Progress | None,
) -> list[dict[str, str]]:
    """Takes the arguments of `Campaign.create`, and returns the files that it left out."""
    _check(options)
    require(users >= 1, "users must be at least 1")
    require(
        capacity is None or capacity >= users,
        f"the capacity is below the {users:,} recipients; raise it",
    )
    sources, load = Sources.find(given), lru_cache(1)(Source.load)
    roomiest = _survey(sources, load, options)
    key = Key.generate() if seed is None else Key.from_seed(seed)
    code_key = key.derive(Subkey.CODE)
    chosen = _choose_code(code, roomiest, code_key, users, capacity, colluders)
    check_room(roomiest, chosen, modulation := Modulation.of(chosen))
    with records.new_folder(folder) as part:
        (part / records.KEY).write_text(key.secret.hex())
        record = records.Record(
            format=formats.NEWEST,
            created=now(),
            fpsim=__version__,
            seeded=seed is not None,
            code=stored_code.store(part, chosen, modulation.name, code_key),
            files=records.hashes_in(part),
            options=options,
        )
        writer = _Writer(record, key, chosen, min(colluders, users), progress)
        record = writer.with_hosts(sources, load, part / records.HOSTS, first=0)
        (part / records.RECORD).write_bytes(records.sealed(record))
        SqlLedger.start(part, users, people)
    return sources.account()


def add_hosts(
    folder: Path,
    given: Sequence[PathLike],
    key: Key,
    code: Code,
    users: int,
    progress: Progress | None,
) -> list[dict[str, str]]:
    """Adds all that can be marked, or none. Returns the files that it left out."""
    from filelock import FileLock

    with FileLock(folder / records.LOCK, mode=PRIVATE):
        record, hosts = records.open_record(folder), folder / records.HOSTS
        require(record.format > 1, f"{folder} has format 1, which holds one host; start another")
        sources = Sources.find(given, taken=[entry.name for entry in record.hosts])
        # A folder that no record lists keeps its number, and so its signals, for ever.
        first = 1 + max(int(own.name) for own in hosts.iterdir() if own.name.isdecimal())
        with records.private_folder(hosts) as part:
            writer = _Writer(record, key, code, min(code.colluders, users), progress)
            record = writer.with_hosts(sources, Source.load, part, first)
            records.make_lasting(part)
            for own in part.iterdir():
                own.rename(hosts / own.name)
        with replacing(folder / records.RECORD, PRIVATE) as file:
            file.write_bytes(records.sealed(record))
    return sources.account()


def _check(options: records.Options) -> None:
    choices = {"embedding": ("perceptual", "shaped", "plain"), "metadata": ("credits", "none")}
    for name, known in choices.items():
        if getattr(options, name) not in known:
            raise unknown(name, getattr(options, name), known)
    for decibels in (options.psnr, options.snr):
        if decibels is not None:
            check_decibels(decibels)
    for chain in options.survive:
        parse_treatment(chain)


def _survey(
    sources: Sources, load: Callable[[Source], Media], options: records.Options
) -> Embedding:
    """Opens every file before any long work. Returns a mark in the host that has the most room."""
    media: list[Medium] = []
    roomiest: Embedding | None = None
    for source in sources.files:
        with sources.trying(source):
            mark = Embedding.unit(new_carrier(host := load(source), "plain"))
            roomiest = mark if not roomiest or mark.room > roomiest.room else roomiest
            media += map(medium_of, parts_of(host))
    sources.require_some()
    check_measures({"psnr": options.psnr, "snr": options.snr}, media)
    for text in options.survive:
        require(
            any(suits(parse_treatment(text).chain, medium.name) for medium in media),
            f"{text!r} does not apply to {media[0].noun}; change --survive",
        )
    assert roomiest
    return roomiest


def _choose_code(
    spec: str, design: Embedding, key: Key, users: int, capacity: int | None, colluders: int
) -> Code:
    """With room for later recipients, unless the code or the host has none."""
    kind, settings = parse_spec(spec)

    def sized(size: int) -> Code:
        return build(kind, Request(size, colluders, key, design.usual_room), settings)

    if capacity is None:
        with suppress(InputError):
            roomy = sized(users + max(users, _SPARE_USERS))
            check_room(design, roomy, Modulation.of(roomy))
            return roomy
    return sized(capacity or users)


class _Writer:
    def __init__(
        self,
        record: records.Record,
        key: Key,
        code: Code,
        colluders: int,
        progress: Progress | None,
    ) -> None:
        self._record, self._key, self._code, self._colluders = record, key, code, colluders
        self._progress = progress

    def with_hosts(
        self, sources: Sources, load: Callable[[Source], Media], folder: Path, first: int
    ) -> records.Record:
        """Writes a folder for each host, and returns the record that lists them too."""
        steps = dict.fromkeys(sources.left, 0)

        def advance(source: Source, to: int) -> None:
            steps[source] = to
            if self._progress:
                self._progress(sum(steps.values()), _STEPS * len(steps))

        def write(job: tuple[int, Source]) -> records.HostEntry | None:
            (number, source), entry = job, None
            with sources.trying(source):
                entry = self._write(
                    source, load(source), number, folder / str(number),
                    tick=lambda: advance(source, min(steps[source] + 1, _STEPS - 1)),
                )  # fmt: skip
            advance(source, _STEPS)
            return entry

        entries = list(filter(None, thread_map(write, list(enumerate(steps, first)))))
        sources.require_some()
        record = self._record
        earlier = record.hosts[-1].commitment if record.hosts else None
        code, hashes = record.code.model_dump(mode="json"), [entry.record for entry in entries]
        digest = commitment(self._key, earlier, code, record.files, hashes)
        entries = [entry.model_copy(update={"commitment": digest}) for entry in entries]
        return record.model_copy(update={"hosts": [*record.hosts, *entries]})

    def _write(
        self, source: Source, host: Media, number: int, folder: Path, tick: Callable[[], None]
    ) -> records.HostEntry:
        medium, options = medium_of(host), self._record.options
        key = basis_key(self._key, self._record.format, number)
        requirements = Requirements(
            style="plain" if options.embedding == "plain" else "perceptual",
            psnr=options.psnr,
            snr=options.snr,
            survive=options.survive,
        )
        fitted = calibrate_mark(host, self._code, key, requirements, self._colluders, tick)
        folder.mkdir(parents=True)
        shutil.copyfile(source.path, original := folder / f"original.{host.format.lower()}")
        facts = records.HostFacts(
            name=shown_name(source.path.name),
            file=original.name,
            medium=host.medium,
            format=host.format,
            shape=list(host.shape),
            **medium.store(host, folder),
        )
        if options.metadata != "none":
            with open(original, "rb") as file:
                (folder / records.TAGS).write_text(json.dumps(medium.read_tags(file)))
        save_index(folder / records.INDEX, index_entries(host))
        record = records.HostRecord(
            format=self._record.format,
            host=facts,
            embedding=fitted.embedding.describe(),
            quality=fitted.quality,
            visibility=fitted.visibility,
            bears=fitted.bears,
            treatments=[records.Survival(**asdict(result)) for result in fitted.treatments],
            files=records.hashes_in(folder),
        )
        (path := folder / records.HOST_RECORD).write_bytes(records.sealed(record))
        return records.HostEntry(
            number=number, name=source.name, medium=host.medium, record=sha256(path)
        )
