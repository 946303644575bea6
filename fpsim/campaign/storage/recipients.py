"""The people who get copies, and the one spelling in which their names are stored."""

import re
import unicodedata
from typing import NamedTuple

from pydantic import BaseModel

from fpsim.support.text import decode_argument

_WORD = re.compile(r"[^\s<>,;]+")  # splits a cell such as `Ann <a@x.org>; b@x.org`
_CONTROL_CATEGORY = "Cc"  # Unicode's category of control characters
_ZERO_WIDTH_SPACE = "\u200b"


class Recipient(BaseModel):
    """Someone who can be issued copies.

    Attributes:
        user: Their number in this copy of the campaign.
        name: Their name, or None if they are only numbered.
        columns: The other cells of their row in the list of recipients, by heading.
        former_names: The names that they had before, oldest first.
        retired: Whether they get no more copies. Those that they have still trace to them.
    """

    user: int
    name: str | None = None
    columns: dict[str, str] = {}
    former_names: list[str] = []
    retired: bool = False

    def all_names(self) -> list[str]:
        """Every name that they have had. The first is the one that they were enrolled under."""
        return [*self.former_names, self.name] if self.name else []

    def label(self) -> str:
        """How a message speaks of them."""
        return f"user {self.user} ({self.name})" if self.name else f"user {self.user}"

    def addresses(self) -> set[str]:
        """The e-mail addresses in their name and cells, in lower case."""
        cells = [self.name or "", *self.columns.values()]
        return {address.casefold() for cell in cells for address in addresses_in(cell)}


class NewRecipient(NamedTuple):
    """Someone who has no number yet. The fields are as in `Recipient`."""

    name: str
    columns: dict[str, str]


def addresses_in(text: str) -> list[str]:
    """The e-mail addresses in a text, as they are written."""
    return [word for word in _WORD.findall(text) if "@" in word[1:-1]]


def clean_name(name: str) -> str:
    """The text as one line in Unicode's NFC form, so that a typed name finds its recipient."""
    printable = "".join(
        character
        for character in decode_argument(name)
        if unicodedata.category(character) != _CONTROL_CATEGORY or character.isspace()
    )
    composed = unicodedata.normalize("NFC", printable)
    words = composed.replace(_ZERO_WIDTH_SPACE, "").split()
    return " ".join(words)
