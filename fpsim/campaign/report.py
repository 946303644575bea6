"""Findings as one page that a non-specialist can follow."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fpsim import __version__
from fpsim.campaign.campaign import Campaign, host_of
from fpsim.campaign.search.finding import Finding, Piece
from fpsim.campaign.search.suspects import Suspect, gather, listed
from fpsim.campaign.storage.ledger import now
from fpsim.medium.files import Source, locate
from fpsim.support.files import PathLike, protect_inputs, write_text
from fpsim.support.text import typed

if TYPE_CHECKING:
    from fpsim.reports.pages import Preview

_MOST_PREVIEWS = 24  # pieces, so that a page stays small enough to send


@dataclass(frozen=True)
class _Shown:
    piece: Piece
    facts: dict[str, object]  # the host's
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
    from fpsim.reports.pages import preview, render

    findings = [finding] if isinstance(finding, Finding) else list(finding)
    suspects = gather(listed(suspect))
    paths = [locate(s.source) for s in suspects if isinstance(s.source, str | os.PathLike)]
    protect_inputs(out, [*paths, *([campaign.folder] if campaign else [])])
    previewed = iter(range(_MOST_PREVIEWS))

    def shown(own: Finding, piece: Piece) -> _Shown:
        host, previews = (
            host_of(campaign or Campaign(own.campaign or ""), piece.host_path).media,
            [],
        )
        if (own.marked or include_host) and next(previewed, None) is not None:
            leak = _given(piece, suspects) if own.marked else None
            previews += [preview("The leaked file", leak.load())] if leak else []
            previews += [preview("The original", host)] if include_host else []
        return _Shown(piece, host.facts(), previews)

    detailed = findings if len(findings) == 1 else [own for own in findings if own.marked]
    page = render(
        "trace.html",
        findings=findings,
        sections=[(own, [shown(own, piece) for piece in own.pieces]) for own in detailed],
        note=typed(note) if note else None,
        version=__version__,
        time=now(),
    )
    write_text(out, page)


def _given(piece: Piece, suspects: list[Suspect]) -> Suspect | None:
    if len(suspects) == 1:
        return suspects[0]
    named = (suspect for suspect in suspects if suspect.path == piece.suspect_path)
    return next((suspect for suspect in named if suspect.sha256() == piece.suspect_sha256), None)
