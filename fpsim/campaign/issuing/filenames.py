"""What each recipient's files are called, and in which formats they come."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

from fpsim.campaign.storage.folder import CampaignFolder
from fpsim.campaign.storage.ledger import Recipient
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import InputError, require, unknown
from fpsim.medium import files, medium_named

_FIELD = re.compile(r"\{([^{}:]*)(?::(0?\d{1,2})d?)?\}")
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|\u202a-\u202e\u2066-\u2069]')
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_STEM = 200  # bytes, which leaves room for an extension on every file system


@dataclass(frozen=True)
class Item:
    """One host as recipients get it. `path` is its place in their folder or archive."""

    entry: HostEntry
    extension: str
    quality: float | None
    path: str

    @property
    def recipe(self) -> str:
        return f"{self.entry.number}:{self.extension}:{self.quality or ''}"


def items(
    vault: CampaignFolder,
    entries: Sequence[HostEntry],
    format: str | None,
    quality: float | None,
    name: str,
) -> list[Item]:
    """`format` is `EXT` or `EXT:QUALITY`, or several with commas: one for each medium."""
    asked = _formats(format, quality, {entry.medium for entry in entries})
    chosen = []
    for entry in entries:
        media = vault.host(entry).media
        usual = files.named_format(media, name if len(entries) == 1 else "")
        extension, own = asked.get(entry.medium, (usual, None if asked else quality))
        try:
            files.check_writable(media, extension, own)
        except InputError as error:
            raise InputError(f"{entry.name}: {error}" if len(entries) > 1 else str(error)) from None
        chosen.append((entry, extension, own))

    # Of a.jpg and a.png, each keeps its own extension too.
    stems = [str(PurePosixPath(entry.name).with_suffix("")) for entry in entries]
    short = [f"{stem}.{extension}" for stem, (_, extension, _) in zip(stems, chosen, strict=True)]
    uses = Counter(path.casefold() for path in short)
    found = [
        Item(
            entry,
            extension,
            own,
            path if uses[path.casefold()] == 1 else f"{entry.name}.{extension}",
        )
        for (entry, extension, own), path in zip(chosen, short, strict=True)
    ]
    require(
        len({item.path.casefold() for item in found}) == len(found),
        "two hosts would get the same file name; choose another --format",
    )
    return found


def _formats(
    format: str | None, quality: float | None, media: set[str]
) -> dict[str, tuple[str, float | None]]:
    owners = {extension: name for name in media for extension in medium_named(name).formats}
    asked: dict[str, tuple[str, float | None]] = {}
    for text in format.split(",") if format else ():
        extension, colon, written = text.strip().lower().lstrip(".").partition(":")
        if extension not in owners:
            raise unknown(f"{' or '.join(sorted(media))} format", extension, owners)
        require(not colon or re.fullmatch(r"\d+(\.\d+)?", written), f"write {text} as jpg:90 is")
        require(owners[extension] not in asked, "give one format for each medium, as in jpg,mp3")
        asked[owners[extension]] = extension, float(written) if colon else quality
    require(quality is None or len(asked) < 2, "give each format its quality, as in jpg:90,mp3:256")
    return asked


def file_names(people: Sequence[Recipient], template: str, extension: str) -> list[str]:
    """Fills in `{user}`, `{name}`, `{ext}` and the CSV's columns. Each result is a plain name.

    Without an extension, they name folders.
    """
    require(
        not _UNSAFE.search(_FIELD.sub("", template)), "the name template must be a plain file name"
    )
    blank = {heading: "" for person in people for heading in person.columns}

    def fill(person: Recipient, match: re.Match[str]) -> str:
        own = {"user": str(person.user), "name": person.name or str(person.user), "ext": extension}
        fields = blank | person.columns | own
        if match[1] not in fields:
            raise unknown("template field", match[1], fields)
        return _UNSAFE.sub("_", fields[match[1]]).rjust(int(match[2] or 0), "0")

    names, suffix = [], f".{extension}" if extension else ""
    for person in people:
        stem = _FIELD.sub(partial(fill, person), template).removesuffix(suffix)
        stem = stem.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore").strip()
        risky = not stem or stem[0] in ".-" or _RESERVED.match(stem)
        names.append(on_disk(f"{'_' if risky else ''}{stem}{suffix}"))
    require(
        len({name.casefold() for name in names}) == len(names),
        "two recipients would get the same file name; put {user} in the name template",
    )
    return names


def on_disk(name: str) -> str:
    """Through bytes, since a bare locale cannot spell an accent in a path."""
    return os.fsdecode(name.encode())
