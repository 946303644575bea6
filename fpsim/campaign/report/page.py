"""Assembles a report, with previews of the leaked files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fpsim.campaign.campaign import Campaign
from fpsim.campaign.issuing.filenames import file_system_name, safe_path
from fpsim.campaign.report.disclosure import Disclosure, folder_name
from fpsim.campaign.report.repetition import repeating_command, versions
from fpsim.campaign.search.finding import Finding, LeakPiece
from fpsim.campaign.search.suspects import Suspect, as_list, collect_suspects, is_folder
from fpsim.campaign.storage.ledger import now
from fpsim.errors import InputError
from fpsim.media import Media
from fpsim.medium.files import Source, locate
from fpsim.support.files import PathLike, protect_inputs, write_text
from fpsim.support.text import decode_argument

if TYPE_CHECKING:
    from fpsim.reports.pages import Preview

_MOST_PREVIEWED_PIECES = 24  # so that a page stays small enough to send


def write_report(
    campaign: Campaign | None,
    finding: Finding | Sequence[Finding],
    suspect: Source | Sequence[Source],
    out: PathLike,
    include_host: bool = False,
    note: str | None = None,
    columns: str | Sequence[str] | None = None,
) -> None:
    """Writes a finding, or several, as one self-contained HTML page.

    Args:
        campaign: The campaign that traced it; None for those that the findings name.
        finding: What `campaign.trace` or `search` returned.
        suspect: The leaked file, or all that were searched. The page shows the marked ones.
        out: The page.
        include_host: Whether to show the clean host too, which is a secret.
        note: Text of your own, such as where and when the leak was found.
        columns: The headings of the accused's cells to show, in place of their e-mail address.
    """
    findings = [finding] if isinstance(finding, Finding) else list(finding)
    headings = None if columns is None else as_list(columns)
    writer = ReportWriter(campaign, as_list(suspect), include_host, note, headings)
    writer.write_one(findings, out)


@dataclass(frozen=True)
class _PieceSection:
    """What the page shows of one piece. `facts` are those of the host's file.

    `timeline` is the data URI of a picture of its segments, if the host is in variants.
    """

    piece: LeakPiece
    facts: dict[str, object]
    previews: list["Preview"]
    timeline: str | None


class ReportWriter:
    """Writes the reports of one search. The arguments are those of `write_report`."""

    def __init__(
        self,
        campaign: Campaign | None,
        sources: Sequence[Source],
        include_host: bool,
        note: str | None,
        columns: Sequence[str] | None,
    ) -> None:
        self._campaign = campaign
        self._sources = sources
        self._suspects = collect_suspects(sources)
        self._include_host = include_host
        self._note = decode_argument(note) if note else None
        self._disclosure = Disclosure(sources, columns)
        self._opened_campaigns: dict[str, Campaign] = {}
        self._previewed_pieces = 0  # on the page that is being written

    def write_one(self, findings: Sequence[Finding], out: PathLike) -> None:
        """Writes all the findings on one page."""
        self._disclosure.warn_of_unknown_columns(_in_all_campaigns(findings))
        protect_inputs(out, self._input_paths())
        write_text(out, self._render(findings))

    def write_each(self, findings: Sequence[Finding], folder: Path) -> None:
        """Writes a page for each finding, which says nothing of the others."""
        self._disclosure.warn_of_unknown_columns(_in_all_campaigns(findings))
        inputs = self._input_paths()
        protect_inputs(folder, inputs)
        pages_among_inputs = [path for path in inputs if path.suffix.lower() == ".html"]
        for finding, name in zip(findings, _page_names(findings), strict=True):
            path = folder / file_system_name(name)
            protect_inputs(path, pages_among_inputs)
            write_text(path, self._render([finding]))

    def _input_paths(self) -> list[Path]:
        """The files and the folder that a report must not overwrite."""
        sources = [suspect.source for suspect in self._suspects]
        paths = [locate(source) for source in sources if isinstance(source, str | os.PathLike)]
        if self._campaign:
            paths.append(self._campaign.folder)
        return paths

    def _render(self, findings: Sequence[Finding]) -> str:
        from fpsim.reports.pages import render

        self._previewed_pieces = 0
        originals = _in_all_campaigns(findings)
        shown = [self._disclosure.finding(replace(each, other_campaigns=[])) for each in originals]
        # Of several suspects, only the marked ones get a section.
        sections = [
            (finding, self._sections_of(original, finding))
            for original, finding in zip(originals, shown, strict=True)
            if len(findings) == 1 or finding.marked
        ]
        suspect_paths = self._paths_to_trace(findings)
        campaigns = {finding.campaign for finding in shown if finding.campaign}
        return render(
            "trace.html",
            subject=_subject(findings),
            findings=shown,
            sections=sections,
            names_campaigns=len({each.campaign for each in originals if each.campaign}) > 1,
            note=self._note,
            command=repeating_command(findings, campaigns, suspect_paths),
            versions=versions(),
            time=now(),
        )

    def _paths_to_trace(self, findings: Sequence[Finding]) -> list[str]:
        """The search's arguments if the page has all its findings, and else the page's files."""
        settings = findings[0].search
        has_all_of_several = settings and 1 < settings.suspects == len(findings)
        if not has_all_of_several and not (settings and settings.together):
            return [self._disclosure.path(finding.suspect_path) for finding in findings]
        return [
            folder_name(Path(str(source))) if is_folder(source) else Suspect.of(source).name
            for source in self._sources
        ]

    def _sections_of(self, original: Finding, shown: Finding) -> list[_PieceSection]:
        sections = []
        for piece, shown_piece in zip(original.pieces, shown.pieces, strict=True):
            host = self._load_host(original, piece)
            previews = self._previews(original, piece, host)
            timeline = _timeline(original, piece) if piece.marked and piece.segments else None
            sections.append(_PieceSection(shown_piece, host.facts(), previews, timeline))
        return sections

    def _load_host(self, finding: Finding, piece: LeakPiece) -> Media:
        """The piece's host, which may have been retired or replaced."""
        storage = self._campaign_of(finding).storage
        for entry in storage.entries:
            if (entry.name, entry.commitment) == (piece.host_path, piece.host_commitment):
                return storage.host(entry).media
        raise InputError(f"{storage.path} has no host {piece.host_path}; give the right campaign")

    def _campaign_of(self, finding: Finding) -> Campaign:
        """The given campaign, unless the finding is another's."""
        given = self._campaign
        if given and given.storage.entries[0].commitment == finding.commitment:
            return given
        folder = finding.campaign or ""
        if folder not in self._opened_campaigns:
            self._opened_campaigns[folder] = Campaign(folder)
        return self._opened_campaigns[folder]

    def _previews(self, finding: Finding, piece: LeakPiece, host: Media) -> list["Preview"]:
        """An unmarked suspect is not shown, since it may be the clean host."""
        from fpsim.reports.pages import preview

        has_previews = finding.marked or self._include_host
        if not has_previews or self._previewed_pieces == _MOST_PREVIEWED_PIECES:
            return []
        self._previewed_pieces += 1
        previews = []
        leak = self._suspect_of(piece) if _shows_leak(finding, piece) else None
        if leak:
            previews.append(preview("The leaked file", leak.load()))
        if self._include_host:
            previews.append(preview("The original", host))
        return previews

    def _suspect_of(self, piece: LeakPiece) -> Suspect | None:
        """The only suspect, or else the one with the piece's path and hash."""
        if len(self._suspects) == 1:
            return self._suspects[0]
        for suspect in self._suspects:
            if suspect.path == piece.suspect_path and suspect.sha256() == piece.suspect_sha256:
                return suspect
        return None


def _timeline(finding: Finding, piece: LeakPiece) -> str:
    from fpsim.reports.pages import data_uri
    from fpsim.reports.segments import timeline_png

    names = {user: finding.describe_user(user) for user in finding.users}
    return data_uri("image/png", timeline_png(piece.segments, names))


def _in_all_campaigns(findings: Sequence[Finding]) -> list[Finding]:
    return [each for finding in findings for each in finding.in_each_campaign]


def _page_names(findings: Sequence[Finding]) -> list[str]:
    """A file name for each suspect's page. Suspects in different folders can have one name."""
    names: dict[str, str] = {}  # by their spelling without case
    for finding in findings:
        name = safe_path(finding.suspect, "html")
        stem = name.removesuffix(".html")
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem} ({number}).html"
        names[name.casefold()] = name
    return list(names.values())


def _subject(findings: Sequence[Finding]) -> str:
    """The name of the only suspect, or else their number."""
    pieces = [piece for finding in _in_all_campaigns(findings) for piece in finding.pieces]
    count = max(len(findings), len({piece.suspect_sha256 for piece in pieces}))
    return findings[0].suspect if count == 1 else f"{count} files"


def _shows_leak(finding: Finding, piece: LeakPiece) -> bool:
    """A file is shown with the first of its pieces, if any of those is marked."""
    own_pieces = [each for each in finding.pieces if each.suspect_sha256 == piece.suspect_sha256]
    return own_pieces[0] is piece and any(each.marked for each in own_pieces)
