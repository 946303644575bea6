"""The JSON records that describe a campaign and its hosts.

The names and the order of the fields are part of the stored formats (docs/campaigns.md). A record
holds every parameter as it was resolved, so nothing is derived again from a default.
"""

from typing import Any

from pydantic import BaseModel, ConfigDict

from fpsim.codes import Guarantee


class HostFacts(BaseModel):
    """What a host's file is. Its medium adds the fields that it needs to restore the samples.

    Attributes:
        name: The name of the file that was given.
        file: The name of that file in the host's folder.
        medium: `image`, `audio` or `video`.
        format: The kind of file, such as `JPEG`.
        shape: The shape of its samples, with the channel last.
    """

    model_config = ConfigDict(extra="allow")

    name: str
    file: str
    medium: str
    format: str
    shape: list[int]


class TreatmentRecord(BaseModel):
    """How the watermark fared under one treatment when its strength was calibrated.

    Attributes:
        part: The medium of what was treated: the host, or one of its tracks.
        chain: The processing steps, as in `resize:0.5,jpeg:85`.
        colluders: The size of the coalition that had to be traced.
        survived: Whether the watermark is strong enough for that.
        spare_db: How much fainter it could be, or None if the host cannot take the treatment.
        same_format: Whether the copies were sent in the host's own lossy format.
        left_out: Why it did not set the strength, `out of reach` or `too visible`, or else None.
    """

    part: str
    chain: str
    colluders: int
    survived: bool
    spare_db: float | None
    same_format: bool = False
    left_out: str | None = None


class CodeRecord(BaseModel):
    """A fingerprinting code: the one that a campaign's hosts share, or that of a host in variants.

    Attributes:
        kind: The name of its construction.
        n: The length of a codeword, in symbols.
        q: The size of the alphabet.
        capacity: The number of codewords, and so the most recipients.
        colluders: The coalition size t that it was designed for.
        list_size: The most codewords that a coalition's evidence can cover, if that is known.
        parameters: What the construction takes, or None if the words themselves are stored.
        guarantee: What the code promises, and on what grounds.
        modulation: The name of the map from symbols to coordinates.
        reason: Why this code was chosen, if fpsim chose it.
    """

    kind: str
    n: int
    q: int
    capacity: int
    colluders: int
    list_size: int | None
    parameters: dict[str, Any] | None
    guarantee: Guarantee
    modulation: str
    reason: str


class VariantsRecord(BaseModel):
    """How a host is encoded in variants, and how long its leaks must be.

    Attributes:
        code: Its own code, with a position for each segment and a symbol for each variant.
        segment: The length of a segment that was asked for, in seconds.
        seconds: The host's length.
        colluders: The coalition size that `seconds_needed` is for.
        after: The treatment that it is for.
        seconds_needed: The lengths that name `one_leaker`, `one_who_swaps` and `all_who_average`.
    """

    code: CodeRecord
    segment: float
    seconds: float
    colluders: int
    after: str
    seconds_needed: dict[str, float]


class HostRecord(BaseModel):
    """One host and its watermark. In format 1 these fields are part of the campaign's record.

    Attributes:
        format: The number of the campaign's format.
        host: The facts of the host's file.
        embedding: The watermark's parameters, from `Embedding.describe`.
        quality: The measured quality of a copy, by the name of the measure.
        bears: About how many colluders can be traced, by what they do to their blend.
        files: The SHA-256 of each of the host's files, by name.
        visibility: How visible or audible the watermark is, in words.
        treatments: What the watermark was tried against.
        own_format_gains: How many dB stronger the mark is in copies of the host's own format, in
            the host and then in each track. It is None for a part that was not measured so.
        variants: Its segments and its own code, if it is encoded in variants.
    """

    format: int
    host: HostFacts
    embedding: dict[str, Any]
    quality: dict[str, float]
    bears: dict[str, int]
    files: dict[str, str]
    visibility: str | None = None
    treatments: list[TreatmentRecord] = []
    own_format_gains: list[float | None] = [None]
    variants: VariantsRecord | None = None


class HostOptions(BaseModel):
    """How hosts are to be marked.

    Attributes:
        psnr: The quality of pictures and video in dB, or None for the highest that survives.
        snr: The same for sound.
        embedding: `plain`, or `shaped`, which here stands for the perceptual mask.
        survive: The treatments that the watermark must survive, in place of the default ones.
        metadata: `credits` if copies keep the host's credits, or else `none`.
        variants: The number of variants in which videos are encoded, or None to encode each copy.
        segment: The seconds of their segments, or None for the usual length.
    """

    psnr: float | None = None
    snr: float | None = None
    embedding: str = "shaped"
    survive: list[str] = []
    metadata: str = "none"
    variants: int | None = None
    segment: float | None = None


class HostEntry(BaseModel):
    """A host, as the campaign's record lists it.

    Attributes:
        number: It names the host's folder and its subkey, and is never used twice.
        name: The host's path among the files that recipients get, such as `stills/1.png`.
        medium: `image`, `audio` or `video`.
        record: The SHA-256 of the host's own record.
        commitment: The first commitment that covers the host.
        options: The options that it was marked under, if they are not those of `init`.
        folder: The name of the folder that it was found in, of which `name` is then a path.
        known_unmarked: Whether every earlier host's detector has read it, and found no mark.
        retired: Whether no more copies of it are issued. Those that were issued still trace.
        variants: The number of its variants, if it is encoded in variants.
    """

    number: int
    name: str
    medium: str
    record: str
    commitment: str | None = None
    options: HostOptions | None = None
    folder: str | None = None
    known_unmarked: bool = False
    retired: bool = False
    variants: int | None = None


class FirstList(BaseModel):
    """The recipients that `init` was given. Each holds the word of their number.

    Attributes:
        count: How many they are.
        names: The SHA-256 of their names, or None if they were only numbered.
    """

    count: int
    names: str | None


class CampaignRecord(BaseModel):
    """The content of `campaign.json`.

    Attributes:
        format: The number of the campaign's format, which it keeps for ever.
        created: When it was made, in ISO 8601.
        fpsim: The version of fpsim that made it.
        seeded: Whether the key came from a seed, and so is no secret.
        code: The fingerprinting code.
        files: The SHA-256 of each fixed file beside the record, by name.
        options: Those of `init`. Later hosts get the same, unless they are given their own.
        hosts: The hosts, in the order in which they were added.
        first_list: The first recipients. Formats 1 and 2 do not record them.
    """

    format: int
    created: str
    fpsim: str
    seeded: bool
    code: CodeRecord
    files: dict[str, str]
    options: HostOptions = HostOptions()
    hosts: list[HostEntry] = []
    first_list: FirstList | None = None
