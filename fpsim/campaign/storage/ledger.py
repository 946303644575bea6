"""The ledger: who the recipients are, and which copies they were issued.

This module has what all formats share. `ledger_json` and `ledger_sql` store it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from pydantic import BaseModel

from fpsim.campaign.storage.recipients import NewRecipient, Recipient, clean_name
from fpsim.errors import InputError, require, unknown

_USER_NUMBER_LIMIT = 2**63  # SQLite's integers have 64 bits
_LONGEST_USER_NUMBER = 19  # characters, as many as that limit has; longer text is a name


def now() -> str:
    """The time in UTC, to the second, as the records spell it (ISO 8601)."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class Issue(BaseModel):
    """One file that was given out.

    Attributes:
        user: The recipient's number.
        name: The recipient's name, if they have one.
        file: The file's path, or the label that it was issued under.
        sha256: The file's hash.
        time: When it was made.
        host: The path of its host. It is None for an archive, and where a format stores none.
    """

    user: int
    name: str | None
    file: str
    sha256: str
    time: str
    host: str | None = None


# A file that was given out, and its settings ID: a text that stands for the host, the file format
# and the quality that it was made with. A file whose settings ID is right need not be made again.
LedgerRow = tuple[Issue, str]


class Ledger(ABC):
    """A campaign's recipients and the files that they were issued.

    Attributes:
        count: The number of recipients. Users 0 to `count` - 1 exist, but only those with a name
            take space.
    """

    count: int

    @abstractmethod
    def recipient(self, user: int) -> Recipient:
        """The recipient with that number, whether they have a name or not."""

    @abstractmethod
    def named_recipients(self) -> Iterator[Recipient]:
        """The recipients who have a name, in the order of their numbers."""

    @abstractmethod
    def recipient_called(self, name: str) -> Recipient | None:
        """The recipient with exactly that name, if there is one."""

    @abstractmethod
    def recipients_at(self, address: str) -> list[Recipient]:
        """The recipients who have that e-mail address, which is given in lower case."""

    @abstractmethod
    def issues(self, user: int | None = None) -> list[Issue]:
        """The files that were issued to that user, or to anyone, oldest first."""

    @abstractmethod
    def settings_ids(self, user: int, sha256: str) -> set[str]:
        """The settings IDs of the user's files with that hash. It is empty if they have none."""

    @abstractmethod
    def record(self, rows: Sequence[LedgerRow]) -> None:
        """Adds files that were issued."""

    @abstractmethod
    def _insert_recipients(self, recipients: Sequence[Recipient]) -> None:
        """Stores recipients whom `enrol` has checked and numbered."""

    def everyone(self) -> Iterator[Recipient]:
        """Every recipient, by number. The result can still be read after the ledger has closed."""
        named = {recipient.user: recipient for recipient in self.named_recipients()}
        return (named.get(user) or Recipient(user=user) for user in range(self.count))

    def enrol(self, people: Sequence[NewRecipient], capacity: int) -> list[Recipient]:
        """Gives these people the next numbers. It adds all of them, or none."""
        require(
            self.count + len(people) <= capacity,
            f"the campaign holds {capacity:,} recipients; start one with more --capacity",
        )
        by_name: dict[str, Recipient] = {}
        for user, person in enumerate(people, start=self.count):
            name = clean_name(person.name)
            require(name, "a recipient's name is empty; give some text")
            is_taken = name in by_name or self.recipient_called(name) is not None
            require(not is_taken, f"{name!r} is already a recipient; make the name differ")
            columns = {
                clean_name(heading): clean_name(cell) for heading, cell in person.columns.items()
            }
            by_name[name] = Recipient(user=user, name=name, columns=columns)
        added = list(by_name.values())
        self._insert_recipients(added)
        self.count += len(added)
        return added

    def find(self, who: int | str) -> Recipient:
        """The recipient with that number, name or e-mail address.

        The text `17` could be a number or a name. `#17` is always a number, and `name:17` a name.
        """
        require(
            isinstance(who, str) or abs(who) < _USER_NUMBER_LIMIT, "that user number is too large"
        )
        text = clean_name(str(who))
        user = _parse_user_number(text.removeprefix("#"))
        is_surely_number = not isinstance(who, str) or (user is not None and text.startswith("#"))
        if is_surely_number:
            return self._find_by_number(user, text)

        named = self.recipient_called(text) or self.recipient_called(text.removeprefix("name:"))
        if named:
            is_ambiguous = user is not None and 0 <= user < self.count and user != named.user
            require(
                not is_ambiguous,
                f"{text} is both a number and a name; write #{text} or name:{text}",
            )
            return named
        if user is None:
            return self._find_by_address(text)
        return self._find_by_number(user, text)

    def _find_by_number(self, user: int | None, text: str) -> Recipient:
        """`text` is the number as it was written, and `user` is None if it is no integer."""
        if user is None or not 0 <= user < self.count:
            raise InputError(f"there is no user {text}; users run from 0 to {self.count - 1}")
        return self.recipient(user)

    def _find_by_address(self, text: str) -> Recipient:
        """The only recipient with that address. If there is none, the error suggests a name."""
        found = self.recipients_at(text.casefold())
        require(len(found) < 2, f"{len(found)} recipients share {text}; give a name or a number")
        if found:
            return found[0]
        names = [recipient.name or "" for recipient in self.named_recipients()]
        require(names, f"nobody is called {text!r}; give a number from 0 to {self.count - 1}")
        raise unknown("recipient", text, names)


def _parse_user_number(text: str) -> int | None:
    """The integer that the text spells, even a negative one, or else None."""
    is_integer = text.removeprefix("-").isdecimal()
    return int(text) if is_integer and len(text) <= _LONGEST_USER_NUMBER else None
