"""Who the recipients are, and which copies they were issued. Each format has its own file."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from pydantic import BaseModel

from fpsim.campaign.setup.recipients_csv import Person, clean_name
from fpsim.errors import require, unknown

MANIFEST = "manifest.csv"
ISSUE_COLUMNS = ("user", "name", "file", "sha256", "time")
_WORD = re.compile(r"[^\s<>,;]+")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Recipient(BaseModel):
    user: int
    name: str | None = None
    columns: dict[str, str] = {}

    def addresses(self) -> set[str]:
        """The e-mail addresses in any of their cells."""
        cells = [self.name or "", *self.columns.values()]
        return {
            word.casefold() for cell in cells for word in _WORD.findall(cell) if "@" in word[1:-1]
        }


class Issue(BaseModel):
    """One file that was given out. `host` is its host's path, or None for an archive."""

    user: int
    name: str | None
    file: str
    sha256: str
    time: str
    host: str | None = None


def manifest_heading(own: Sequence[str], headings: Iterable[str]) -> list[object]:
    return [*own, *(f"csv_{heading}" if heading in own else heading for heading in headings)]


def manifest_row(
    issue: Issue, person: Recipient, own: Sequence[str], headings: Iterable[str]
) -> list[object]:
    return [*(getattr(issue, name) for name in own), *(person.columns.get(h, "") for h in headings)]


class Ledger(ABC):
    """Users 0 to `count` - 1 exist. Only those with a name take space.

    A copy's `recipe` says how it was made, so that work that is done need not be done again.
    """

    count: int

    @abstractmethod
    def recipient(self, user: int) -> Recipient: ...

    @abstractmethod
    def named(self) -> Iterator[Recipient]:
        """Those with a name, by number."""

    @abstractmethod
    def called(self, name: str) -> Recipient | None: ...

    @abstractmethod
    def reached_at(self, address: str) -> list[Recipient]: ...

    @abstractmethod
    def issued(self, user: int | None = None) -> list[Issue]:
        """To that user or to anyone, oldest first."""

    @abstractmethod
    def recipes(self, user: int, sha256: str) -> set[str]:
        """Those of the user's copies with this hash. It is empty if they have none."""

    @abstractmethod
    def record(self, copies: Sequence[tuple[Issue, str]]) -> None:
        """Adds copies, each with its recipe."""

    @abstractmethod
    def _add(self, people: Sequence[Recipient]) -> None: ...

    def everyone(self) -> Iterator[Recipient]:
        """It can be read after the ledger has closed."""
        named = {person.user: person for person in self.named()}
        return (named.get(user) or Recipient(user=user) for user in range(self.count))

    def enrol(self, people: Sequence[Person], capacity: int) -> list[Recipient]:
        """Adds all of these people, or none."""
        require(
            self.count + len(people) <= capacity,
            f"the campaign holds {capacity:,} recipients; start one with more --capacity",
        )
        added: dict[str, Recipient] = {}
        for written, columns in people:
            require(name := clean_name(written), "a recipient's name is empty; give some text")
            require(
                name not in added and not self.called(name),
                f"{name!r} is already a recipient; make the name differ",
            )
            cells = {clean_name(heading): clean_name(cell) for heading, cell in columns.items()}
            added[name] = Recipient(user=self.count + len(added), name=name, columns=cells)
        self._add(list(added.values()))
        self.count += len(added)
        return list(added.values())

    def find(self, who: int | str) -> Recipient:
        """By number, name or e-mail address. `#17` is always a number, and `name:17` a name."""
        require(isinstance(who, str) or abs(who) < 2**63, "that user number is too large")
        text = clean_name(str(who))
        number = text.removeprefix("#")
        user = int(number) if number.removeprefix("-").isdecimal() and len(number) < 20 else None
        named = None
        if isinstance(who, str) and (user is None or text == number):
            named = self.called(text) or self.called(text.removeprefix("name:"))
            if not named and user is None:
                return self._by_address(text)
        exists = user is not None and 0 <= user < self.count
        if named:
            require(
                not exists or user == named.user,
                f"{text} is both a number and a name; write #{text} or name:{text}",
            )
            return named
        require(exists, f"there is no user {text}; users run from 0 to {self.count - 1}")
        return self.recipient(user or 0)

    def _by_address(self, text: str) -> Recipient:
        found = self.reached_at(text.casefold())
        require(len(found) < 2, f"{len(found)} recipients share {text}; give a name or a number")
        if found:
            return found[0]
        names = [person.name or "" for person in self.named()]
        require(names, f"nobody is called {text!r}; give a number from 0 to {self.count - 1}")
        raise unknown("recipient", text, names)
