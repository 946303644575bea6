"""Chooses the file format, the quality and the path with which recipients get each host."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fpsim.campaign.issuing.filenames import safe_path, without_extension
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import InputError, require, unknown
from fpsim.medium import medium_named
from fpsim.medium.files import check_writable, named_format

_DECIMAL_NUMBER = re.compile(r"\d+(\.\d+)?")


@dataclass(frozen=True)
class CopySpec:
    """How one host's copies are written, whoever gets them.

    Attributes:
        entry: The host.
        extension: The file format.
        quality: The setting of a lossy format, or None for its default.
        path: The copy's place in a recipient's folder or archive.
    """

    entry: HostEntry
    extension: str
    quality: float | None
    path: str

    @property
    def settings_id(self) -> str:
        """The text by which the ledger knows a copy that was made this way."""
        quality = "" if self.quality is None else self.quality
        return f"{self.entry.number}:{self.extension}:{quality}"


class _FileFormat(NamedTuple):
    extension: str
    quality: float | None


def choose_copy_specs(
    campaign: StoredCampaign,
    entries: Sequence[HostEntry],
    format: str | None,
    quality: float | None,
    name_template: str = "",
) -> list[CopySpec]:
    """A specification for each of these hosts. It refuses a format that cannot hold its host.

    Args:
        campaign: The hosts' campaign.
        entries: Some of its active hosts.
        format: `EXT` or `EXT:QUALITY`, or several with commas, one for each medium.
        quality: The quality of a format that is written without one.
        name_template: The copies' name. For a lone host, its extension can choose the format.
    """
    requested = _parse_formats(format, quality, {entry.medium for entry in campaign.entries})
    default_quality = None if requested else quality
    is_lone_host = campaign.has_one_host_name
    # A copy's name depends on the hosts with the same stem, even on those that are not asked for.
    stems = {_stem_key(entry) for entry in entries}
    namesakes = [entry for entry in campaign.active_entries if _stem_key(entry) in stems]
    formats = []
    for entry in namesakes:
        media = campaign.host(entry).media
        default_extension = named_format(media, name_template if is_lone_host else "")
        chosen = requested.get(entry.medium, _FileFormat(default_extension, default_quality))
        try:
            if entry in entries:
                check_writable(media, chosen.extension, chosen.quality)
        except InputError as error:
            raise InputError(str(error) if is_lone_host else f"{entry.name}: {error}") from None
        formats.append(chosen)

    paths = _copy_paths(namesakes, [chosen.extension for chosen in formats])
    return [
        CopySpec(entry, chosen.extension, chosen.quality, path)
        for entry, chosen, path in zip(namesakes, formats, paths, strict=True)
        if entry in entries
    ]


def _stem_key(entry: HostEntry) -> str:
    return safe_path(without_extension(entry.name), "").casefold()


def _parse_formats(
    format: str | None, quality: float | None, media: set[str]
) -> dict[str, _FileFormat]:
    """The formats that a text such as `jpg:90,mp3` asks for, by the name of their medium."""
    medium_of_extension: dict[str, str] = {}
    for medium in media:
        medium_of_extension |= dict.fromkeys(medium_named(medium).formats, medium)

    requested: dict[str, _FileFormat] = {}
    texts = format.split(",") if format else []
    for text in texts:
        extension, colon, quality_text = text.strip().lower().lstrip(".").partition(":")
        if extension not in medium_of_extension:
            raise unknown(f"{' or '.join(sorted(media))} format", extension, medium_of_extension)
        require(not colon or _DECIMAL_NUMBER.fullmatch(quality_text), f"write {text} as jpg:90 is")
        medium = medium_of_extension[extension]
        require(medium not in requested, "give one format for each medium, as in jpg,mp3")
        requested[medium] = _FileFormat(extension, float(quality_text) if colon else quality)
    require(
        quality is None or len(requested) < 2,
        "give each format its quality, as in jpg:90,mp3:256",
    )
    return requested


def _copy_paths(entries: list[HostEntry], extensions: list[str]) -> list[str]:
    """Each host's path, made safe and with its new extension.

    Hosts that would then share a path, such as a.jpg and a.png, keep their old extension too. Those
    that still would, such as a:b.png and a?b.png, get their numbers.
    """
    choices = []
    for entry, extension in zip(entries, extensions, strict=True):
        stem = without_extension(entry.name)
        stems = (stem, entry.name, f"{stem} ({entry.number})")
        choices.append([safe_path(each, extension) for each in stems])
    uses = Counter(path.casefold() for paths in choices for path in set(paths))
    chosen = []
    for paths in choices:
        unique = [path for path in paths if uses[path.casefold()] == 1]
        require(unique, "two hosts would get the same file name; choose another --format")
        chosen.append(unique[0])
    return chosen
