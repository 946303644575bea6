"""Chooses the file format, the quality and the path with which recipients get each host."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fpsim.campaign.issuing.filenames import safe_path, without_extension
from fpsim.campaign.storage.folder import StoredCampaign
from fpsim.campaign.storage.host import StoredHost
from fpsim.campaign.storage.records import HostEntry
from fpsim.errors import InputError, require, unknown, warn, warnings_about
from fpsim.medium import medium_named
from fpsim.medium.files import named_format

_SAME = "same"  # in place of an extension: each host's own format
_DECIMAL_NUMBER = re.compile(r"\d+(\.\d+)?")


@dataclass(frozen=True)
class CopySpec:
    """How one host's copies are written, whoever gets them.

    Attributes:
        entry: The host.
        extension: The file format.
        quality: The setting of a lossy format, or None for its default.
        path: The copy's place in a recipient's folder or archive.
        host_bytes: The size of the host's file, if the copy is to have that file's format.
    """

    entry: HostEntry
    extension: str
    quality: float | None
    path: str
    host_bytes: int | None = None

    @property
    def is_own_format(self) -> bool:
        return self.host_bytes is not None

    @property
    def settings_id(self) -> str:
        """The text by which the ledger knows a copy that was made this way."""
        if self.is_own_format:
            return f"{self.entry.number}:{self.extension}:{_SAME}"
        quality = "" if self.quality is None else self.quality
        return f"{self.entry.number}:{self.extension}:{quality}"


class _FileFormat(NamedTuple):
    extension: str
    quality: float | None
    host_bytes: int | None = None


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
        format: `EXT` or `EXT:QUALITY`, or several with commas, one for each medium. `same`
            stands for the host's own format, in each medium that is given no other.
        quality: The quality of a format that is written without one.
        name_template: The copies' name. For a lone host, its extension can choose the format.
    """
    texts = [text.strip().lower().lstrip(".") for text in format.split(",")] if format else []
    wants_own_format = any(text.partition(":")[0] == _SAME for text in texts)
    texts = [text for text in texts if text != _SAME]
    require(
        not wants_own_format or ((quality is None or texts) and f"{_SAME}:" not in ",".join(texts)),
        "--format same takes each host's own quality; give none",
    )
    requested = _parse_formats(texts, quality, {entry.medium for entry in campaign.entries})
    default_quality = None if requested else quality
    is_lone_host = campaign.has_one_host_name
    # A copy's name depends on the hosts with the same stem, even on those that are not asked for.
    stems = {_stem_key(entry) for entry in entries}
    namesakes = [entry for entry in campaign.active_entries if _stem_key(entry) in stems]
    formats = []
    for entry in namesakes:
        host = campaign.host(entry)
        is_same = wants_own_format and entry.medium not in requested
        default_extension = named_format(host.media, name_template if is_lone_host else "")
        chosen = requested.get(entry.medium, _FileFormat(default_extension, default_quality))
        if is_same:
            chosen = _own_file_format(host) or chosen
        try:
            if entry in entries:
                with warnings_about(entry.name):
                    _check_format(host, chosen, is_same)
        except InputError as error:
            raise InputError(str(error) if is_lone_host else f"{entry.name}: {error}") from None
        formats.append(chosen)

    paths = _copy_paths(namesakes, [chosen.extension for chosen in formats])
    return [
        CopySpec(entry, chosen.extension, chosen.quality, path, chosen.host_bytes)
        for entry, chosen, path in zip(namesakes, formats, paths, strict=True)
        if entry in entries
    ]


def _own_file_format(host: StoredHost) -> _FileFormat | None:
    """The host's format, under the extension of its name if it has one."""
    if host.own_format is None:
        return None
    name = host.entry.name
    extension = name.removeprefix(without_extension(name)).lstrip(".") or host.own_format.extension
    return _FileFormat(extension, None, host.original.stat().st_size)


def _check_format(host: StoredHost, chosen: _FileFormat, wants_own_format: bool) -> None:
    """Refuses a format that cannot hold the host, and warns of what its copies will lack."""
    if chosen.host_bytes is None:
        host.check_writable(chosen.extension, chosen.quality)
        if wants_own_format:
            warn(f"its own format cannot be written, so it gets the default, {chosen.extension}")
        return
    assert host.own_format
    host.own_format.warn_of_losses(host.media)
    record = host.record
    failed = [each.chain for each in record.treatments if each.same_format and not each.survived]
    if failed:
        warn(f"in its own format, its mark may not survive {'; '.join(dict.fromkeys(failed))}")
    elif host.own_format.is_lossy and None in record.own_format_gains:
        warn("its mark's strength was not measured through its own format, and may be too faint")


def _stem_key(entry: HostEntry) -> str:
    return safe_path(without_extension(entry.name), "").casefold()


def _parse_formats(
    texts: list[str], quality: float | None, media: set[str]
) -> dict[str, _FileFormat]:
    """The formats that texts such as `jpg:90` and `mp3` ask for, by the name of their medium."""
    medium_of_extension: dict[str, str] = {}
    for medium in media:
        medium_of_extension |= dict.fromkeys(medium_named(medium).formats, medium)

    requested: dict[str, _FileFormat] = {}
    for text in texts:
        extension, colon, quality_text = text.partition(":")
        if extension not in medium_of_extension:
            raise unknown(
                f"{' or '.join(sorted(media))} format", extension, [*medium_of_extension, _SAME]
            )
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
