"""The public interface of a campaign: its hosts, key, code and recipients."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.campaign.issuing.attachments import read_attachments
from fpsim.campaign.issuing.copies import issue_bytes, issue_files
from fpsim.campaign.issuing.copy_specs import choose_copy_specs
from fpsim.campaign.issuing.destinations import refuse_folder_of_hosts, warn_of_retired_recipients
from fpsim.campaign.issuing.executors import open_executor
from fpsim.campaign.issuing.outputs import find_recipients, plan_outputs
from fpsim.campaign.issuing.streams import issue_streams, streamed_entries
from fpsim.campaign.search.finding import Finding
from fpsim.campaign.search.identify_host import host_shown_in
from fpsim.campaign.search.read_suspect import SuspectReader
from fpsim.campaign.search.search import LeakSearch
from fpsim.campaign.search.suspects import Suspect, as_list, collect_suspects, is_folder
from fpsim.campaign.setup.change_hosts import HostChange, add_hosts, replace_host, retire_hosts
from fpsim.campaign.setup.change_recipients import add_recipients, rename_recipient, set_retired
from fpsim.campaign.setup.create import CampaignSettings, create_campaign
from fpsim.campaign.setup.host_options import given_options
from fpsim.campaign.setup.recipients_csv import read_optional_recipients
from fpsim.campaign.storage.folder import StoredCampaign, open_campaigns
from fpsim.campaign.storage.ledger import Issue
from fpsim.campaign.storage.recipients import NewRecipient, Recipient
from fpsim.campaign.storage.records import HostOptions
from fpsim.campaign.storage.staging import refuse_existing
from fpsim.campaign.summary import AddedHosts, InputReport, summarise_campaign, summarise_hosts
from fpsim.codes import Code
from fpsim.errors import require
from fpsim.media import Media
from fpsim.medium.files import Source
from fpsim.medium.region import Region
from fpsim.support.files import PathLike, protect_inputs
from fpsim.support.logs import timed
from fpsim.support.threads import Progress
from fpsim.tracing import Observation, Settings

logger = logging.getLogger(__name__)


class Campaign:
    """Opens the campaign in a folder. Of several hosts, each is checked when it is first used.

    The object follows what other processes do to the campaign, and a change of working directory.
    """

    def __init__(self, folder: PathLike) -> None:
        self._storage = StoredCampaign(Path(folder))
        self._storage.check()
        self._inputs = InputReport()  # only for the fields `roster` and `skipped` of `summary`

    @classmethod
    def create(
        cls,
        folder: PathLike,
        host: PathLike | Sequence[PathLike],
        *,
        colluders: int,
        users: int | None = None,
        recipients: PathLike | None = None,
        psnr: float | None = None,
        snr: float | None = None,
        code: str = "auto",
        embedding: str = "perceptual",
        capacity: int | None = None,
        seed: int | None = None,
        name_column: str | None = None,
        encoding: str | None = None,
        survive: str | Sequence[str] = (),
        metadata: str = "credits",
        progress: Progress | None = None,
        variants: int | None = None,
        segment: float | None = None,
        scheduler: str | None = None,
    ) -> "Campaign":
        """Starts a campaign in a new folder.

        Args:
            folder: Where to keep it. It must not exist.
            host: The file to distribute, a folder of them, or a list of both.
            colluders: The coalition size to design for.
            users: How many numbered recipients there are, unless they come from `recipients`.
            recipients: A CSV with a column of names.
            psnr: The quality of pictures and video in dB; by default the highest that survives.
            snr: The same for sound.
            code: `KIND` or `KIND:key=value,key=value`.
            embedding: `perceptual`, which hides the mark under a mask, or `plain`. `shaped` is
                another spelling of `perceptual`.
            capacity: The most recipients that there will ever be.
            seed: Makes the key guessable, for simulation only.
            name_column: The heading of the names in `recipients`, if it is no usual one.
            encoding: The encoding of `recipients`, if it is not UTF-8.
            survive: Chains of steps that the mark must survive, in place of the everyday ones.
            metadata: `credits`, which copies then keep, or `none`.
            progress: Called with the work that is done, and all of it.
            variants: If given, each video is encoded now in so many variants, from 2 to 16, and
                its copies are spliced from those. After a kill, the same call resumes.
            segment: The seconds of each segment of those variants; 1 by default.
            scheduler: The address of a Dask scheduler, whose workers then encode them.
        """
        refuse_existing(Path(folder))
        require((users is None) != (recipients is None), "give either --users or --recipients")
        recipient_list = read_optional_recipients(recipients, name_column, encoding)
        options = HostOptions(
            **given_options(psnr, snr, embedding, survive, metadata, variants, segment)
        )
        people = recipient_list.people if recipient_list else []
        settings = CampaignSettings(
            people=people,
            users=len(people) if recipient_list else int(users or 0),
            capacity=capacity,
            colluders=colluders,
            code_spec=code,
            seed=seed,
            options=options,
        )
        skipped = create_campaign(Path(folder), as_list(host), settings, scheduler, progress)
        campaign = cls(folder)
        campaign._inputs = InputReport(recipient_list, skipped)
        return campaign

    @property
    def folder(self) -> Path:
        return self._storage.path

    @property
    def storage(self) -> StoredCampaign:
        """The campaign's open contents, for fpsim's own modules. They hold the key."""
        if not self._storage.is_current():
            self._storage = StoredCampaign(self.folder)
        return self._storage

    @property
    def host(self) -> Media:
        """The first host that is not retired."""
        storage = self.storage
        return storage.host(storage.require_active_entries()[0]).media

    @property
    def code(self) -> Code:
        """The code, in which `code[user]` is the word of each recipient who is now enrolled.

        If `host` is in variants, this is its own code, with a position for each segment.
        """
        storage = self.storage
        return storage.enrolled_code((storage.active_entries or storage.entries)[0])

    @property
    def distortion(self) -> float:
        """The mean square error of a copy of `host`. `noise:DB` is measured against it."""
        storage = self.storage
        return storage.uncached_host(storage.require_active_entries()[0]).distortion

    def summary(self) -> dict[str, Any]:
        """What the campaign gives its owner, with its first host's figures. It holds no secret."""
        return summarise_campaign(self.storage, self._inputs)

    def hosts(self) -> list[dict[str, Any]]:
        """Each host's name, quality, and what it was seen to survive. Retired ones are listed."""
        storage = self.storage
        return summarise_hosts(storage, storage.entries)

    def add_hosts(
        self,
        *paths: PathLike,
        psnr: float | None = None,
        snr: float | None = None,
        embedding: str | None = None,
        survive: str | Sequence[str] = (),
        metadata: str | None = None,
        progress: Progress | None = None,
        variants: int | None = None,
        segment: float | None = None,
        scheduler: str | None = None,
    ) -> AddedHosts:
        """Adds files, or the new files of folders, and returns their figures.

        The options are those of `create`. One that is left out is as the campaign was created.
        With `variants=0`, a video gets none.
        """
        changes = given_options(psnr, snr, embedding, survive, metadata, variants, segment)
        entries, skipped = add_hosts(self.folder, paths, HostChange(changes, scheduler, progress))
        self._inputs = replace(self._inputs, skipped=skipped)
        return AddedHosts(summarise_hosts(self.storage, entries), skipped)

    def replace_host(
        self,
        name: str,
        path: PathLike,
        *,
        psnr: float | None = None,
        snr: float | None = None,
        embedding: str | None = None,
        survive: str | Sequence[str] = (),
        metadata: str | None = None,
        progress: Progress | None = None,
        variants: int | None = None,
        segment: float | None = None,
        scheduler: str | None = None,
    ) -> dict[str, Any]:
        """Retires a host, adds a file under its name, and returns the new host's figures.

        The options are those of `create`. One that is left out is as the old host had it.
        """
        changes = given_options(psnr, snr, embedding, survive, metadata, variants, segment)
        entry = replace_host(self.folder, name, path, HostChange(changes, scheduler, progress))
        return summarise_hosts(self.storage, [entry])[0]

    def retire_hosts(self, *names: str) -> list[dict[str, Any]]:
        """Issues no more copies of these hosts. Those that were issued still trace."""
        entries = retire_hosts(self.folder, names)
        return summarise_hosts(self.storage, entries)

    def recipients(self) -> Iterator[Recipient]:
        """Every recipient, by number."""
        with self.storage.read_checked_ledger() as ledger:
            return ledger.everyone()

    def manifest(self) -> list[Issue]:
        """Every file that was issued, oldest first."""
        with self.storage.read_checked_ledger() as ledger:
            return ledger.issues()

    def add(
        self,
        *names: str,
        columns: Mapping[str, str] | None = None,
        recipients: PathLike | None = None,
        name_column: str | None = None,
        encoding: str | None = None,
    ) -> list[Recipient]:
        """Adds all of these recipients, or none.

        Args:
            *names: Their names.
            columns: Further cells for each of them, such as `{"email": ...}`.
            recipients: A CSV of more, read as `create` reads it, with the next two.
            name_column: The heading of its names.
            encoding: Its encoding.
        """
        recipient_list = read_optional_recipients(recipients, name_column, encoding)
        cells = dict(columns or {})
        people = [NewRecipient(name, cells) for name in names]
        if recipient_list:
            for person in recipient_list.people:
                people.append(NewRecipient(person.name, cells | person.columns))
        return add_recipients(self.storage, people)

    def rename(
        self, user: int | str, name: str, *, columns: Mapping[str, str] | None = None
    ) -> Recipient:
        """Corrects a recipient's name. Their copies, earlier ones too, then trace to the new one.

        It must be the same person. For a successor, `retire` the one and `add` the other.
        `columns` corrects their cells too, as in `{"email": ...}`.
        """
        return rename_recipient(self.storage, user, name, dict(columns or {}))

    def retire(self, *users: int | str) -> list[Recipient]:
        """Issues no more copies to these recipients. Those that they have still trace to them."""
        return set_retired(self.storage, users, retired=True)

    def reinstate(self, *users: int | str) -> list[Recipient]:
        """Undoes `retire`."""
        return set_retired(self.storage, users, retired=False)

    def mark(self, user: int | str, host: str | None = None) -> Media:
        """A recipient's copy in memory. It does not enter the manifest."""
        storage = self.storage
        (recipient,) = find_recipients(storage, [user])
        stored_host = storage.host(storage.find_entry(host))
        return stored_host.mark(stored_host.stored_code.word_of(recipient))

    def issue(
        self,
        user: int | str,
        host: str | None = None,
        *,
        format: str | None = None,
        quality: float | None = None,
        label: str | None = None,
    ) -> bytes:
        """A recipient's copy as a file's bytes. It is in the manifest before it is returned.

        Args:
            user: A number, a name or an e-mail address.
            host: Its name or path, if the campaign has several.
            format: An extension, or `same` for the host's own; by default that of `embed`.
            quality: For a lossy format, as in `save`.
            label: What the manifest calls the file; by default the copy's own name.
        """
        storage = self.storage
        (recipient,) = find_recipients(storage, [user])
        (spec,) = choose_copy_specs(storage, [storage.find_entry(host)], format, quality)
        return issue_bytes(storage, recipient, spec, label)

    def embed(
        self,
        users: Iterable[int | str] | None,
        out: PathLike,
        *,
        format: str | None = None,
        quality: float | None = None,
        name: str = "{user}",
        progress: Progress | None = None,
        zip: bool = False,
        scheduler: str | None = None,
        hosts: str | Sequence[str] | None = None,
        attach: PathLike | Sequence[PathLike] = (),
    ) -> list[Issue]:
        """Writes marked copies, and records them in the manifest.

        Args:
            users: Numbers, names or e-mail addresses; None for everyone who is not retired.
            out: The folder for the copies. With several hosts, each recipient gets a folder in it.
            format: An extension, or one for each medium, as in `jpg:90,mp3:256`. `same` gives
                each copy its host's own format, name and about its size.
            quality: For a lossy format, as in `save`.
            name: A recipient's file or folder, with `{user}`, `{name}` or a column of the CSV.
            progress: Called with the files written so far, and their total.
            zip: Whether each recipient gets one archive.
            scheduler: The address of a Dask scheduler, whose workers then get the key.
            hosts: The names or paths of the hosts to send; by default all that are not retired.
            attach: Files that cannot be marked, such as a PDF. Each recipient's folder or archive
                gets them as they are, and they are neither recorded nor returned.
        """
        storage = self.storage
        recipients = find_recipients(storage, users)
        entries = storage.require_active_entries()
        if hosts is not None:
            entries = [storage.find_entry(host) for host in as_list(hosts)]
            require(entries, "the list of hosts is empty; name some, or leave it out")
        with timed(logger, "choosing the formats of %d host(s)", len(entries)):
            specs = choose_copy_specs(storage, entries, format, quality, name)
        protect_inputs(Path(out), [storage.path])
        refuse_folder_of_hosts(storage, Path(out))
        if users is None:
            warn_of_retired_recipients(storage, Path(out))
        attachments = read_attachments(storage, as_list(attach), specs)
        outputs = plan_outputs(
            recipients, specs, Path(out), name, zip, storage.has_one_host_name, attachments
        )
        with open_executor(storage, scheduler) as executor, timed(logger, "writing the copies"):
            return issue_files(storage, outputs, Path(out), executor, progress)

    def stream(
        self,
        users: Iterable[int | str] | None,
        out: PathLike,
        *,
        hosts: str | Sequence[str] | None = None,
        progress: Progress | None = None,
    ) -> list[Issue]:
        """Writes HLS for videos in variants, and records each viewer's playlist in the manifest.

        Args:
            users: Numbers, names or e-mail addresses; None for everyone who is not retired.
            out: The folder that a web server is to serve. It must not list the folder's files.
            hosts: The names or paths of the hosts to stream; by default all that have variants.
            progress: Called with the files written so far, and their total.
        """
        storage = self.storage
        entries = streamed_entries(storage, None if hosts is None else as_list(hosts))
        recipients = find_recipients(storage, users)
        protect_inputs(Path(out), [storage.path])
        refuse_folder_of_hosts(storage, Path(out))
        warn_of_retired_recipients(storage, Path(out))
        return issue_streams(storage, recipients, entries, Path(out), progress)

    def forge(self, copies: Sequence[Media], choose: Callable[[np.ndarray], np.ndarray]) -> Media:
        """Simulates an attack on symbols, by marking the host with a forged word.

        `choose` takes the words that are read in the copies (copies x n), and returns n symbols.
        """
        host = host_shown_in(self.storage, copies[0])
        words = np.array([host.observe(copy).nearest_word() for copy in copies])
        return host.mark(choose(words))

    def observe(self, suspect: Media) -> Observation:
        """What the detector of the host that a suspect shows sees in it."""
        return host_shown_in(self.storage, suspect).observe(suspect)

    def trace(
        self,
        suspect: Source,
        *,
        tracer: str = "auto",
        false_accusation: float = Settings.false_accusation,
        thresholds: tuple[float, float] | None = None,
    ) -> Finding:
        """Names the recipients whose copies went into a file.

        Args:
            suspect: The leak, as anything that `load` takes.
            tracer: `KIND`, or `KIND:key=value,key=value`.
            false_accusation: The most that the chance of naming any innocent may be.
            thresholds: LO and HI, for tracers that read the evidence vector.
        """
        leak_search = LeakSearch(
            SuspectReader([self.storage]), tracer, false_accusation, thresholds
        )
        return leak_search.trace_one(Suspect.of(suspect))


def search(
    campaigns: Campaign | PathLike | Sequence[Campaign | PathLike],
    suspects: Source | Sequence[Source],
    *,
    together: bool = False,
    thorough: bool = False,
    tracer: str = "auto",
    false_accusation: float = Settings.false_accusation,
    thresholds: tuple[float, float] | None = None,
    progress: Progress | None = None,
    host: str | Sequence[str] | None = None,
    region: Sequence[float] | None = None,
) -> list[Finding]:
    """Traces many files: a finding for each, in which a bad file has an `error`.

    Args:
        campaigns: A campaign, a folder of them, or a list.
        suspects: Files, folders of them, or anything else that `load` takes.
        together: Whether to pool them all into one finding.
        thorough: Whether to read every host, and not only those that a suspect resembles.
        tracer: As in `Campaign.trace`.
        false_accusation: The most that the chance of any innocent in any finding may be.
        thresholds: As in `Campaign.trace`.
        progress: Called with the suspects read so far, and their total.
        host: The name of the only host to read, or a list of such names.
        region: X, Y, W and H of the only part of each picture or frame to read, in pixels.
    """
    opened: list[StoredCampaign] = []
    for given in as_list(campaigns):
        opened += [given.storage] if isinstance(given, Campaign) else open_campaigns(Path(given))
    reader = SuspectReader(
        opened,
        thorough,
        hosts=() if host is None else as_list(host),
        region=None if region is None else Region.of(region),
    )
    leak_search = LeakSearch(reader, tracer, false_accusation, thresholds, progress)
    sources = as_list(suspects)
    files = collect_suspects(sources)
    if len(sources) == 1 and not is_folder(sources[0]):
        return [leak_search.trace_one(files[0])]
    if together:
        return [leak_search.trace_together(files)]
    return leak_search.trace_each(files)
