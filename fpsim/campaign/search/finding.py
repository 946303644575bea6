"""The result of tracing a suspect against a campaign. Its fields are those of `trace --json`."""

from dataclasses import asdict, dataclass, field
from typing import Any

from fpsim.tracing.accusation import Verdict
from fpsim.tracing.segments.readings import SegmentReading
from fpsim.tracing.splices import Splice


@dataclass(frozen=True, kw_only=True)
class AccusedRecipient:
    """An accused user, with what the ledger knows of them.

    Attributes:
        user: Their number.
        name: Their name, if they have one.
        weight: Their estimated share of the leak.
        standard_error: The standard error of that share.
        error_bound: A bound on the chance that any innocent would score as high, if there is one.
        issued: Whether they were ever issued a copy of a host that they leaked.
        columns: The other cells of their row in the list of recipients.
        copies: The manifest's rows for those copies.
        former_names: The names that they had before they were renamed.
        retired: Whether they have been retired.
    """

    user: int
    name: str | None
    weight: float | None
    standard_error: float | None
    error_bound: float | None
    issued: bool
    columns: dict[str, str] = field(default_factory=dict)
    copies: list[dict[str, Any]] = field(default_factory=list)
    former_names: list[str] = field(default_factory=list)
    retired: bool = False


@dataclass(frozen=True, kw_only=True)
class AccusedInPiece:
    """A user whom one piece convicts by itself. The fields are as in `AccusedRecipient`.

    The weight is their share of that piece.
    """

    user: int
    name: str | None
    weight: float | None
    standard_error: float | None
    error_bound: float | None


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """What a search was asked for, beside its tracer, so that a finding can be repeated.

    Attributes:
        false_accusation: The setting for the whole command.
        suspects: The number of findings that shared it.
        together: Whether the suspects were pooled.
        thorough: Whether every host was read.
        thresholds: LO and HI, if they were given.
        hosts: The names of the only hosts that were read, if any were given.
        region: X, Y, W and H of the only part of the picture that was read, if one was given.
    """

    false_accusation: float
    suspects: int
    together: bool
    thorough: bool
    thresholds: tuple[float, float] | None
    hosts: list[str] = field(default_factory=list)
    region: tuple[int, int, int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class LeakPiece:
    """One host as one suspect shows it. A collage, or a pooled search, has several pieces.

    Attributes:
        suspect: The suspect's file name.
        suspect_path: Its path.
        suspect_sha256: Its hash.
        host: The host's file name.
        host_path: Its path among the files that recipients get.
        host_sha256: The hash of its original file.
        host_commitment: The first commitment that covers the host, if the format has any.
        marked: Whether the pilot or a codeword was found in this piece.
        outline: The corners of the region shown of a picture, as shares of the host's sides.
        stretches: The times shown of a recording or a video, and whose copies they came from.
        verdict: That of this piece's own trace.
        accused: The users whom that trace names. A faint piece may name nobody by itself.
        segments: What was read in each segment that it shows, if the host is in variants.
    """

    suspect: str
    suspect_path: str
    suspect_sha256: str
    host: str
    host_path: str
    host_sha256: str
    host_commitment: str | None
    marked: bool
    outline: list[tuple[float, float]]
    stretches: list[Splice]
    verdict: Verdict
    accused: list[AccusedInPiece]
    segments: list[SegmentReading] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Who leaked a suspect, or why nobody is named.

    The fields that describe one suspect or one host are those of the clearest piece.

    Attributes:
        verdict: The outcome, as in `Accusation`.
        tracer: The tracer that was asked for.
        accused: The recipients who are named.
        list_size: The length of the tracer's list of candidates.
        reason: Why the verdict is what it is, in words.
        smallest_weight: The least share of the leak that would have been detected.
        false_accusation: The bound that holds for the whole command, or None if there is none.
        guarantee: What the verdict rests on, in words.
        undone: The edits that registration reversed, in words.
        host_found: Whether the suspect shows a host.
        marked: Whether it carries the campaign's watermark.
        gain: The share of the watermark that survived.
        coverage: The share of the host that the suspect shows.
        suspect: The suspect's file name.
        suspect_path: Its path.
        suspect_sha256: Its hash.
        host: The host's file name.
        host_sha256: The hash of its original file.
        campaign: The campaign's folder.
        commitment: The campaign's first commitment, if its format has any.
        pieces: Each host that each suspect shows, clearest first.
        other_campaigns: A finding for each further campaign whose mark the suspect carries.
        seconds_needed: If a host's variants name nobody, about how much more of the leak would.
        search: The settings of the search.
        error: Why the suspect could not be read, if it could not.
    """

    verdict: Verdict
    tracer: str
    accused: list[AccusedRecipient] = field(default_factory=list)
    list_size: int = 0
    reason: str
    smallest_weight: float | None = None
    false_accusation: float | None = None
    guarantee: str = ""
    undone: list[str] = field(default_factory=list)
    host_found: bool = False
    marked: bool = False
    gain: float = 0.0
    coverage: float = 0.0
    suspect: str
    suspect_path: str = ""
    suspect_sha256: str
    host: str | None = None
    host_sha256: str | None = None
    campaign: str | None = None
    commitment: str | None = None
    pieces: list[LeakPiece] = field(default_factory=list)
    other_campaigns: list["Finding"] = field(default_factory=list)
    seconds_needed: float | None = None
    search: SearchSettings | None = None
    error: str | None = None

    @property
    def users(self) -> list[int]:
        """The numbers of the accused, in rising order."""
        return sorted(recipient.user for recipient in self.accused)

    @property
    def outcome(self) -> str:
        """The verdict for people to read. `no-fingerprint` must not pass for an acquittal."""
        if self.error:
            return "unreadable"
        if self.verdict == "no-fingerprint" and not self.host_found:
            return "not recognised"
        return self.verdict

    @property
    def in_each_campaign(self) -> list["Finding"]:
        """This finding, and then its `other_campaigns`."""
        return [self, *self.other_campaigns]

    def describe_user(self, user: int) -> str:
        """An accused user's name, or their number if they have none."""
        names = {recipient.user: recipient.name for recipient in self.accused}
        return names.get(user) or f"user {user}"

    def as_dict(self) -> dict[str, Any]:
        """The finding as JSON. It has `error` only if there was one."""
        fields = asdict(self)
        if self.error is None:
            del fields["error"]
        fields["other_campaigns"] = [other.as_dict() for other in self.other_campaigns]
        return fields
