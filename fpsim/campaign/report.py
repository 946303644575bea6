"""Writes findings as one HTML page that a non-specialist can follow."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fpsim import __version__
from fpsim.campaign.campaign import Campaign
from fpsim.campaign.search.finding import Finding, LeakPiece
from fpsim.campaign.search.suspects import Suspect, as_list, collect_suspects
from fpsim.campaign.storage.ledger import now
from fpsim.media import Media
from fpsim.medium.files import Source, locate
from fpsim.support.files import PathLike, protect_inputs, write_text
from fpsim.support.text import decode_argument

if TYPE_CHECKING:
    from fpsim.reports.pages import Preview

_MOST_PREVIEWED_PIECES = 24  # so that a page stays small enough to send


@dataclass(frozen=True)
class _PieceSection:
    """What the page shows of one piece. `facts` are those of the host's file."""

    piece: LeakPiece
    facts: dict[str, object]
    previews: list["Preview"]


def write_report(
    campaign: Campaign | None,
    finding: Finding | Sequence[Finding],
    suspect: Source | Sequence[Source],
    out: PathLike,
    include_host: bool = False,
    note: str | None = None,
) -> None:
    """Writes a finding, or several, as one self-contained HTML page.

    Args:
        campaign: The campaign that traced it; None for those that the findings name.
        finding: What `campaign.trace` or `search` returned.
        suspect: The leaked file, or all that were searched. The page shows the marked ones.
        out: The page.
        include_host: Whether to show the clean host too, which is a secret.
        note: Text of your own, such as where and when the leak was found.
    """
    from fpsim.reports.pages import render

    findings = [finding] if isinstance(finding, Finding) else list(finding)
    suspects = collect_suspects(as_list(suspect))
    protect_inputs(out, _input_paths(campaign, suspects))

    # Of several findings, only the marked ones get a section.
    detailed = findings if len(findings) == 1 else [each for each in findings if each.marked]
    builder = _SectionBuilder(campaign, suspects, include_host)
    sections = [(each, builder.sections_of(each)) for each in detailed]
    page = render(
        "trace.html",
        findings=findings,
        sections=sections,
        note=decode_argument(note) if note else None,
        version=__version__,
        time=now(),
    )
    write_text(out, page)


def _input_paths(campaign: Campaign | None, suspects: list[Suspect]) -> list[Path]:
    """The files and the folder that the report must not overwrite."""
    sources = [suspect.source for suspect in suspects]
    paths = [locate(source) for source in sources if isinstance(source, str | os.PathLike)]
    if campaign:
        paths.append(campaign.folder)
    return paths


class _SectionBuilder:
    """Describes the pieces of one page, and gives previews to the first of them."""

    def __init__(
        self, campaign: Campaign | None, suspects: list[Suspect], include_host: bool
    ) -> None:
        self._campaign = campaign
        self._suspects = suspects
        self._include_host = include_host
        self._previewed_pieces = 0

    def sections_of(self, finding: Finding) -> list[_PieceSection]:
        sections = []
        for piece in finding.pieces:
            host = self._load_host(finding, piece)
            previews = self._previews(finding, piece, host)
            sections.append(_PieceSection(piece, host.facts(), previews))
        return sections

    def _load_host(self, finding: Finding, piece: LeakPiece) -> Media:
        campaign = self._campaign or Campaign(finding.campaign or "")
        entry = campaign.storage.find_entry(piece.host_path)
        return campaign.storage.host(entry).media

    def _previews(self, finding: Finding, piece: LeakPiece, host: Media) -> list["Preview"]:
        """An unmarked suspect is not shown, since it may be the clean host."""
        from fpsim.reports.pages import preview

        has_previews = finding.marked or self._include_host
        if not has_previews or self._previewed_pieces == _MOST_PREVIEWED_PIECES:
            return []
        self._previewed_pieces += 1
        previews = []
        leak = self._suspect_of(piece) if finding.marked else None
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
