"""One distribution: hosts, a key, a code and the recipients."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fpsim.campaign.issuing import copies as issuing
from fpsim.campaign.issuing import filenames
from fpsim.campaign.issuing.executors import press_for
from fpsim.campaign.search.finding import Finding
from fpsim.campaign.search.identify_host import identify_hosts
from fpsim.campaign.search.search import LeakSearch
from fpsim.campaign.search.suspects import Suspect, gather, is_folder, listed
from fpsim.campaign.setup import create as planning
from fpsim.campaign.setup.recipients_csv import Roster, read_roster
from fpsim.campaign.storage import records
from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.ledger import Issue, Recipient
from fpsim.codes import Code
from fpsim.embedding import embed
from fpsim.errors import require
from fpsim.media import Media
from fpsim.medium.files import Source
from fpsim.support.files import PathLike, files_under, is_campaign
from fpsim.support.threads import Progress
from fpsim.tracing import Observation, Settings


class Campaign:
    """Opens the campaign in a folder. Of several hosts, each is checked when it is first used."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._vault = vault = CampaignFolder(self.folder)
        with vault.reading():
            if len(vault.entries) == 1:
                vault.host(vault.entries[0]).check()
        # These two are known only to the call that read the files.
        self._roster: Roster | None = None
        self._skipped: list[dict[str, str]] = []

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
        """
        records.refuse_existing(Path(folder))
        require((users is None) != (recipients is None), "give either --users or --recipients")
        roster = _roster(recipients, name_column, encoding)
        if embedding == "perceptual":
            embedding = "shaped"  # the word that the stored options have for it
        options = records.Options(
            psnr=psnr, snr=snr, embedding=embedding, metadata=metadata, survive=listed(survive)
        )
        skipped = planning.create(
            Path(folder), listed(host), people=roster.people if roster else (),
            users=len(roster.people) if roster else int(users or 0), capacity=capacity,
            colluders=colluders, code=code, seed=seed, options=options, progress=progress,
        )  # fmt: skip
        campaign = cls(folder)
        campaign._roster, campaign._skipped = roster, skipped
        return campaign

    @property
    def host(self) -> Media:
        """The first host."""
        return self._vault.host(self._vault.entries[0]).media

    @property
    def code(self) -> Code:
        return self._vault.code

    @property
    def distortion(self) -> float:
        """One copy's mean square error, against which `noise:DB` is measured; the first host's."""
        return float(self._vault.glance(self._vault.entries[0]).record.embedding["distortion"])

    def summary(self) -> dict[str, Any]:
        """What the campaign gives its owner, with its first host's figures. It holds no secret."""
        code, hosts = self._vault.record.code, self.hosts()
        with self._vault.reading() as ledger:
            count = ledger.count
        shown = ("host", "embedding", "style", "quality", "visibility", "bears", "treatments")
        return {name: hosts[0][name] for name in shown} | {
            "recipients": count,
            "capacity": code.capacity,
            "colluders": code.colluders,
            "code": str(self.code),
            "reason": code.reason,
            "guarantee": str(self.code.guarantee),
            "bounded": self.code.keyed,
            "roster": self._roster.account() if self._roster else None,
            "commitment": hosts[0]["commitment"],
            "hosts": hosts,
            "skipped": self._skipped,
        }

    def hosts(self) -> list[dict[str, Any]]:
        """Each host's name, quality, and what it was seen to survive."""
        return [self._vault.glance(entry).summary() for entry in self._vault.entries]

    def add_hosts(self, *paths: PathLike, progress: Progress | None = None) -> list[dict[str, Any]]:
        """Adds files, or folders of them, under the options of `create`. Returns their figures."""
        with self._vault.reading() as ledger:
            users = ledger.count
        self._skipped = planning.add_hosts(
            self.folder, paths, self._vault.key, self.code, users, progress
        )
        before, self._vault = len(self._vault.entries), CampaignFolder(self.folder)
        return self.hosts()[before:]

    def recipients(self) -> Iterator[Recipient]:
        with self._vault.reading() as ledger:
            return ledger.everyone()

    def manifest(self) -> list[Issue]:
        with self._vault.reading() as ledger:
            return ledger.issued()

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
        roster, cells = _roster(recipients, name_column, encoding), dict(columns or {})
        people = [(name, cells) for name in names]
        people += [(name, cells | own) for name, own in roster.people] if roster else []
        with self._vault.editing() as ledger:
            return ledger.enrol(people, self._vault.record.code.capacity)

    def mark(self, user: int | str, host: str | None = None) -> Media:
        """A recipient's copy in memory. It does not enter the manifest."""
        (person,) = issuing.chosen_people(self._vault, [user])
        return self._vault.host(self._vault.entry(host)).mark(person.user)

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
            format: An extension; by default that of `embed`.
            quality: For a lossy format, as in `save`.
            label: What the manifest calls the file; by default the copy's own name.
        """
        vault = self._vault
        (person,) = issuing.chosen_people(vault, [user])
        (item,) = filenames.items(vault, [vault.entry(host)], format, quality, "")
        return issuing.issue_bytes(vault, person, item, label)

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
    ) -> list[Issue]:
        """Writes marked copies, and records them in the manifest.

        Args:
            users: Numbers, names or e-mail addresses; None for everyone.
            out: The folder for the copies. With several hosts, each recipient gets a folder in it.
            format: An extension, or one for each medium, as in `jpg:90,mp3:256`.
            quality: For a lossy format, as in `save`.
            name: A recipient's file or folder, with `{user}`, `{name}` or a column of the CSV.
            progress: Called with the files written so far, and their total.
            zip: Whether each recipient gets one archive.
            scheduler: The address of a Dask scheduler, whose workers then get the key.
        """
        vault = self._vault
        people = issuing.chosen_people(vault, users)
        items = filenames.items(vault, vault.entries, format, quality, name)
        targets = issuing.targets(vault, people, items, Path(out), name, zip)
        with press_for(vault, scheduler) as press:
            return issuing.issue_files(vault, targets, Path(out), press, progress)

    def forge(self, copies: Sequence[Media], choose: Callable[[np.ndarray], np.ndarray]) -> Media:
        """Marks the host with the word that `choose` makes of these copies' words, to simulate."""
        host = shown_in(self, copies[0])
        words = np.array([host.observe(copy).nearest_word() for copy in copies])
        return embed(host.media, host.basis, choose(words))

    def observe(self, suspect: Media) -> Observation:
        return shown_in(self, suspect).observe(suspect)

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
        return LeakSearch([self._vault], tracer, false_accusation, thresholds).one(
            Suspect.of(suspect)
        )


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
    """
    vaults = [vault for given in listed(campaigns) for vault in _vaults(given)]
    work = LeakSearch(vaults, tracer, false_accusation, thresholds, thorough, progress)
    found = gather(given := listed(suspects))
    if len(given) == 1 and not is_folder(given[0]):
        return [work.one(found[0])]
    return [work.together(found)] if together else work.each(found)


def shown_in(campaign: Campaign, media: Media) -> StoredHost:
    """The host that a file shows."""
    vault = campaign._vault
    if len(vault.entries) == 1:
        return vault.host(vault.entries[0])
    sightings = identify_hosts([vault], Suspect.of(media), media, thorough=False)
    require(sightings, f"this file shows no host of {campaign.folder}; check the campaign")
    return vault.host(sightings[0].host.entry)


def host_of(campaign: Campaign, path: str) -> StoredHost:
    return campaign._vault.host(campaign._vault.entry(path))


def _vaults(given: Campaign | PathLike) -> list[CampaignFolder]:
    if isinstance(given, Campaign):
        return [given._vault]
    folder = Path(given)
    own = not folder.is_dir() or any(
        os.path.lexists(folder / name) for name in (records.KEY, records.RECORD)
    )
    found = [] if own else [path for path in files_under(folder) if path.is_dir()]
    return [CampaignFolder(path) for path in found if is_campaign(path)] or [
        Campaign(folder)._vault
    ]


def _roster(path: PathLike | None, name_column: str | None, encoding: str | None) -> Roster | None:
    require(path or not (name_column or encoding), "--name-column and --encoding need --recipients")
    return read_roster(path, name_column, encoding) if path else None
