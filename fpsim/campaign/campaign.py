"""One distribution: a host, a key, a code and the recipients."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from fpsim import __version__
from fpsim.campaign import store
from fpsim.campaign.finding import Culprit, Finding
from fpsim.campaign.issuing import file_names, issue_copies, now
from fpsim.campaign.ledger import Issue, Ledger, Recipient
from fpsim.campaign.planning import expected_coalitions
from fpsim.campaign.roster import clean_name, read_roster
from fpsim.codes import Code, Request
from fpsim.codes.building import build, parse_spec
from fpsim.embedding import Basis, embed
from fpsim.embedding.assessment import assess
from fpsim.embedding.basis import check_room
from fpsim.embedding.design import Embedding, design_embedding, require_detail
from fpsim.errors import InputError, require, unknown
from fpsim.extraction import extract
from fpsim.files import PathLike, protect_inputs, sha256
from fpsim.hosts import Media, load, media
from fpsim.keys import Key
from fpsim.modulation import Modulation
from fpsim.tracing import Observation, Settings, trace
from fpsim.tracing.tracers import TRACERS

MAX_COPIES = 10**6


class Campaign:
    """Opens the campaign in a folder, and checks that it is whole."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._record = store.open_record(self.folder)
        Ledger.read(self.folder)
        self._key = Key(bytes.fromhex((self.folder / "key").read_text()))

    @classmethod
    def create(
        cls,
        folder: PathLike,
        host: PathLike,
        *,
        colluders: int,
        users: int | None = None,
        recipients: PathLike | None = None,
        psnr: float | None = None,
        snr: float | None = None,
        code: str = "auto",
        embedding: str = "shaped",
        capacity: int | None = None,
        seed: int | None = None,
    ) -> "Campaign":
        """Starts a campaign for `users` numbered recipients, or for those in a CSV.

        `seed` makes the key guessable, and is for simulation only.
        """
        store.refuse_existing(Path(folder))
        require((users is None) != (recipients is None), "give either --users or --recipients")
        if embedding not in ("shaped", "plain"):
            raise unknown("embedding", embedding, ("shaped", "plain"))
        ledger = Ledger(count=users or 0)
        for name, columns in read_roster(recipients) if recipients else ():
            ledger.add(name, columns)
        require(ledger.count >= 1, "users must be at least 1")
        require(
            capacity is None or capacity >= ledger.count,
            f"the capacity is below the {ledger.count:,} recipients; raise it",
        )
        samples = load(host, whole=True)
        require_detail(samples)
        design = design_embedding(samples, psnr=psnr, snr=snr, shaped=embedding == "shaped")
        key = Key.generate() if seed is None else Key.from_seed(seed)
        chosen = _choose_code(code, design, key.derive("code"), ledger.count, capacity, colluders)
        basis = Basis(design, chosen, key.derive("basis"))
        bears = expected_coalitions(samples, basis, chosen)
        require(
            bears["lossless"] >= min(colluders, ledger.count),
            f"this host can bear about {bears['lossless']} colluders at this quality, "
            f"not {colluders}; ask for fewer, lower the quality, or use a larger host",
        )
        quality = assess(samples, basis, chosen)
        with store.new_folder(Path(folder)) as part:
            (part / "key").write_text(key.secret.hex())
            record = store.Record(
                created=now(), fpsim=__version__, seeded=seed is not None,
                host=store.save_host(part, samples, media.locate(host)),
                code=store.save_code(part, chosen, basis.modulation.name),
                embedding=design.describe(), quality=quality, bears=bears,
                files={file.name: sha256(file) for file in sorted(part.iterdir())},
            )  # fmt: skip
            store.write_sealed(part / store.RECORD, record)
            ledger.write(part)
        return cls(folder)

    @cached_property
    def host(self) -> Media:
        return store.load_host(self.folder, self._record)

    @cached_property
    def code(self) -> Code:
        return store.load_code(self.folder, self._record.code, self._key.derive("code"))

    @cached_property
    def _basis(self) -> Basis:
        design = Embedding.restore(self.host, self._record.embedding)
        return Basis(design, self.code, self._key.derive("basis"), self._record.code.modulation)

    @property
    def distortion(self) -> float:
        """One copy's mean square error, against which `noise:DB` is measured."""
        return float(self._record.embedding["distortion"])

    def summary(self) -> dict[str, Any]:
        """What the campaign gives its owner. It holds nothing secret."""
        record = self._record
        return {
            "host": record.host.name,
            "recipients": Ledger.read(self.folder).count,
            "capacity": record.code.capacity,
            "colluders": record.code.colluders,
            "code": str(self.code),
            "reason": record.code.reason,
            "guarantee": str(record.code.guarantee),
            "bounded": self.code.keyed,
            "embedding": "shaped" if record.embedding["shaped"] else "plain",
            "quality": record.quality,
            "bears": record.bears,
        }

    def recipients(self) -> Iterator[Recipient]:
        ledger = Ledger.read(self.folder)
        return map(ledger.recipient, range(ledger.count))

    def manifest(self) -> list[Issue]:
        return Ledger.read(self.folder).issued

    def add(self, *names: str) -> list[Recipient]:
        """Adds all of these recipients, or none."""
        capacity = self._record.code.capacity
        with Ledger.editing(self.folder) as ledger:
            require(
                ledger.count + len(names) <= capacity,
                f"the campaign holds {capacity:,} recipients; start one with more --capacity",
            )
            taken = {person.name for person in ledger.named.values()}
            for name in map(clean_name, names):
                require(name, "a recipient's name is empty; give some text")
                require(name not in taken, f"{name!r} is already a recipient; make the name differ")
                taken.add(name)
            return [ledger.add(clean_name(name), {}) for name in names]

    def mark(self, user: int | str) -> Media:
        """A recipient's copy in memory. It does not enter the manifest."""
        return embed(self.host, self._basis, self.code[Ledger.read(self.folder).find(user).user])

    def embed(
        self,
        users: Iterable[int | str] | None,
        out: PathLike,
        *,
        format: str | None = None,
        quality: float | None = None,
        name: str = "{user}",
        progress: Callable[[int, int], None] | None = None,
    ) -> list[Issue]:
        """Writes copies for these recipients, or for all, and records them in the manifest."""
        protect_inputs(out, [self.folder])
        ledger = Ledger.read(self.folder)
        require(
            users is not None or ledger.count <= MAX_COPIES, "that is too many copies; use --user"
        )
        wanted = (
            range(ledger.count) if users is None else [users] if isinstance(users, str) else users
        )
        people = list({person.user: person for person in map(ledger.find, wanted)}.values())
        host, basis, code = self.host, self._basis, self.code
        extension = (format or media.named_format(host, name)).lower().lstrip(".")
        media.check_writable(host, extension, quality)

        def write(user: int, path: Path) -> None:
            with open(path, "wb+") as file:
                media.write(embed(host, basis, code[user]), file, extension, quality)

        paths = [Path(out) / file for file in file_names(people, name, extension)]
        return issue_copies(self.folder, list(zip(people, paths, strict=True)), write, progress)

    def observe(self, suspect: Media) -> Observation:
        return extract(suspect, self.host, self._basis)

    def trace(
        self,
        suspect: PathLike,
        *,
        tracer: str = "auto",
        false_accusation: float = Settings.false_accusation,
        thresholds: tuple[float, float] | None = None,
    ) -> Finding:
        """Names the recipients whose copies went into a file."""
        TRACERS.check(tracer)
        Settings(self.code.colluders, false_accusation, thresholds)
        seen = self.observe(load(suspect))
        found = trace(
            self.code, seen, tracer, false_accusation=false_accusation, thresholds=thresholds
        )
        ledger, record = Ledger.read(self.folder), self._record
        issued = {issue.user for issue in ledger.issued}
        accused = [
            Culprit(
                a.user, ledger.recipient(a.user).name, a.weight, a.standard_error, a.error_bound,
                a.user in issued,
            )
            for a in found.accused
        ]  # fmt: skip
        bounded = self.code.keyed and all(a.error_bound is not None for a in accused)
        guarantee = str(record.code.guarantee)
        if not bounded:
            guarantee = (
                f"no bound on false accusation; the paper's guarantee ({guarantee}) needs at "
                f"most {record.code.colluders} colluders and correct evidence"
                if not self.code.keyed
                else "no bound on false accusation: this tracer has no conviction test"
            )
        return Finding(
            found.verdict, tracer, accused, found.list_size, found.reason, found.smallest_weight,
            false_accusation if bounded else None, guarantee, list(seen.undone), seen.marked,
            seen.gain, seen.coverage, Path(suspect).name, sha256(media.locate(suspect)),
            record.host.name, record.files[record.host.file],
        )  # fmt: skip


def _choose_code(
    spec: str, design: Embedding, key: Key, users: int, capacity: int | None, colluders: int
) -> Code:
    """With room for later recipients, unless the code or the host has none."""
    kind, settings = parse_spec(spec)

    def sized(size: int) -> Code:
        return build(kind, Request(size, colluders, key, design.usual_room), settings)

    if capacity is None:
        with suppress(InputError):
            roomy = sized(max(2 * users, users + 1000))
            check_room(design, roomy, Modulation.of(roomy))
            return roomy
    return sized(capacity or users)
