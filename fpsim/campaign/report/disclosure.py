"""Takes out of a finding what a report must not pass on: private cells, and the owner's paths."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from fpsim.campaign.search.finding import AccusedRecipient, Finding
from fpsim.campaign.search.suspects import is_folder
from fpsim.campaign.storage.recipients import addresses_in, clean_name
from fpsim.errors import warn
from fpsim.medium.files import Source
from fpsim.support.files import shown_name

# The usual headings of a recipient's own address, as in `E-mail address` or `Work email`.
_ADDRESS_HEADING = re.compile(
    r"((work|primary|recipient)\W*)?(e\W?)?mail(\W*add?resse?)?|courriel|correo( electr.nico)?",
    re.I,
)


class Disclosure:
    """What one report shows.

    Args:
        sources: The suspects and the folders of them, as the search was given them.
        columns: The headings of the recipients' cells to show, or None for their e-mail address.
    """

    def __init__(self, sources: Sequence[Source], columns: Sequence[str] | None) -> None:
        self._folders = [Path(shown_name(str(source))) for source in sources if is_folder(source)]
        self._columns = None if columns is None else [clean_name(each) for each in columns]

    def path(self, suspect_path: str) -> str:
        """A suspect's path from the folder that was searched, or else only its name."""
        path = Path(suspect_path)
        for folder in self._folders:
            if path.is_relative_to(folder) and path.is_absolute() == folder.is_absolute():
                return Path(folder_name(folder), path.relative_to(folder)).as_posix()
        return path.name

    def finding(self, finding: Finding) -> Finding:
        """The finding as the report may show it."""
        path = self.path(finding.suspect_path)
        pieces = [
            replace(piece, suspect_path=self.path(piece.suspect_path)) for piece in finding.pieces
        ]
        return replace(
            finding,
            suspect_path=path,
            reason=finding.reason.replace(finding.suspect_path, path),
            campaign=folder_name(Path(finding.campaign)) if finding.campaign else None,
            accused=[self._recipient(recipient) for recipient in finding.accused],
            pieces=pieces,
        )

    def warn_of_unknown_columns(self, findings: Sequence[Finding]) -> None:
        """A misspelt heading would else leave its cells out in silence."""
        accused = [recipient for finding in findings for recipient in finding.accused]
        headings = {heading for recipient in accused for heading in recipient.columns}
        known = {"name", *(heading.casefold() for heading in headings)}
        for column in self._columns or ():
            if accused and column.casefold() not in known:
                choices = ", ".join(sorted(headings)) or "none"
                warn(
                    f"no accused recipient has anything in a column {column!r}; they have {choices}"
                )

    def _recipient(self, recipient: AccusedRecipient) -> AccusedRecipient:
        # A ledger can come from another system, and this class takes both kinds of slash.
        copies = [copy | {"file": _shown_copy(copy["file"])} for copy in recipient.copies]
        return replace(recipient, columns=self._cells(recipient.columns), copies=copies)

    def _cells(self, cells: dict[str, str]) -> dict[str, str]:
        if self._columns is None:
            return _address_cell(cells)
        wanted = {column.casefold() for column in self._columns}
        return {heading: cell for heading, cell in cells.items() if heading.casefold() in wanted}


def folder_name(folder: Path) -> str:
    """A folder's own name, even if it was given as `.`."""
    return shown_name(os.path.basename(os.path.abspath(folder)))


def _address_cell(cells: dict[str, str]) -> dict[str, str]:
    """The addresses under the first usual heading. One in any other cell may be someone else's."""
    for heading, cell in cells.items():
        addresses = addresses_in(cell)
        if addresses and _ADDRESS_HEADING.fullmatch(heading.replace("_", " ")):
            return {heading: ", ".join(addresses)}
    return {}


def _shown_copy(file: str) -> str:
    """A copy's name. That of a playlist would let the report's readers play the stream."""
    path = PureWindowsPath(file)
    return "A playlist for streaming" if path.suffix == ".m3u8" else path.name
