"""The ledger: who the recipients are, and which copies they were issued.

This module has what all formats share. `ledger_json` and `ledger_sql` store it.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime

from pydantic import BaseModel

from fpsim.campaign.storage.recipients import NewRecipient, Recipient, clean_name
from fpsim.campaign.storage.records import FirstList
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
        host_number: That host's number, which tells it from a host that replaced it.
    """

    user: int
    name: str | None
    file: str
    sha256: str
    time: str
    host: str | None = None
    host_number: int | None = None


# A file that was given out, and its settings ID: a text that stands for the host, the file format
# and the quality that it was made with. A file whose settings ID is right need not be made again.
LedgerRow = tuple[Issue, str]


class Ledger(ABC):
    """A campaign's recipients and the files that they were issued.

    Attributes:
        count: The number of recipients. Users 0 to `count` - 1 exist, but only those with a name
            take space.
        first_list: The recipients that `init` was given, if the ledger records that.
    """

    count: int
    first_list: FirstList | None = None

    @abstractmethod
    def check_rows(self) -> None:
        """Raises `DamagedError` if a row was lost. Unlike a change, this reads the whole file."""

    @abstractmethod
    def check_all(self) -> None:
        """Like `check_rows`, and also compares every row with its checksum."""

    @abstractmethod
    def recipient(self, user: int) -> Recipient:
        """The recipient with that number, whether they have a name or not."""

    @abstractmethod
    def stored_recipients(self, first_user: int = 0) -> Iterator[Recipient]:
        """Those who have a name or were ever retired, by number, from that user on."""

    @abstractmethod
    def recipient_called(self, name: str) -> Recipient | None:
        """The recipient who has or had exactly that name, if there is one."""

    @abstractmethod
    def recipients_at(self, address: str) -> list[Recipient]:
        """The recipients who have that e-mail address, which is given in lower case."""

    @abstractmethod
    def issues(self, user: int | None = None) -> list[Issue]:
        """The files that were issued to that user, or to anyone, oldest first."""

    @abstractmethod
    def owners(self, hashes: Collection[str]) -> dict[str, int]:
        """The user who was issued each file with one of these hashes. It reads every row."""

    @abstractmethod
    def settings_ids(self, user: int, sha256: str) -> set[str]:
        """The settings IDs of the user's files with that hash. It is empty if they have none."""

    @abstractmethod
    def record(self, rows: Sequence[LedgerRow]) -> None:
        """Adds files that were issued."""

    @abstractmethod
    def _insert_recipients(self, recipients: Sequence[Recipient]) -> None:
        """Stores recipients whom `enrol` has checked and numbered."""

    @abstractmethod
    def _update_recipient(self, recipient: Recipient) -> None:
        """Stores a recipient in place of the one with their number."""

    def everyone(self) -> Iterator[Recipient]:
        """Every recipient, by number. The result can still be read after the ledger has closed."""
        stored = {recipient.user: recipient for recipient in self.stored_recipients()}
        return (stored.get(user) or Recipient(user=user) for user in range(self.count))

    def enrol(self, people: Sequence[NewRecipient], capacity: int) -> list[Recipient]:
        """Gives these people the next numbers. It adds all of them, or none."""
        require(
            self.count + len(people) <= capacity,
            f"the campaign holds {capacity:,} recipients; start one with more --capacity",
        )
        by_name: dict[str, Recipient] = {}
        for user, person in enumerate(people, start=self.count):
            name = clean_name(person.name)
            _require_free(name, by_name.get(name) or self.recipient_called(name))
            columns = _clean_cells(person.columns)
            by_name[name] = Recipient(user=user, name=name, columns=columns)
        added = list(by_name.values())
        self._insert_recipients(added)
        self.count += len(added)
        return added

    def rename(self, recipient: Recipient, new_name: str) -> Recipient:
        """Gives a recipient another name. The old one stays theirs, and no one else can have it."""
        name = clean_name(new_name)
        if name == recipient.name:
            return recipient
        if name not in recipient.former_names:
            _require_free(name, self.recipient_called(name))
        renamed = recipient.model_copy(update={"name": name, "former_names": recipient.all_names()})
        self._update_recipient(renamed)
        return renamed

    def set_cells(self, recipient: Recipient, cells: dict[str, str]) -> Recipient:
        """Changes some of a recipient's cells, and keeps the others."""
        changed = recipient.model_copy(update={"columns": recipient.columns | _clean_cells(cells)})
        self._update_recipient(changed)
        return changed

    def set_retired(self, recipient: Recipient, retired: bool) -> Recipient:
        """Retires or reinstates a recipient. Their number and their word stay theirs."""
        changed = recipient.model_copy(update={"retired": retired})
        self._update_recipient(changed)
        return changed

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

    def find_each(self, users: Iterable[int | str]) -> list[Recipient]:
        """Like `find`, for several. A recipient who is given twice is listed once."""
        by_number = {recipient.user: recipient for recipient in map(self.find, users)}
        return list(by_number.values())

    def _find_by_number(self, user: int | None, text: str) -> Recipient:
        """`text` is the number as it was written, and `user` is None if it is no integer."""
        if user is None or not 0 <= user < self.count:
            raise InputError(f"there is no user {text}; users run from 0 to {self.count - 1}")
        return self.recipient(user)

    def _find_by_address(self, text: str) -> Recipient:
        """The only recipient with that address. If there is none, the error suggests a name."""
        found = self.recipients_at(text.casefold())
        found = [recipient for recipient in found if not recipient.retired] or found
        require(len(found) < 2, f"{len(found)} recipients share {text}; give a name or a number")
        if found:
            return found[0]
        names = [recipient.name for recipient in self.stored_recipients() if recipient.name]
        require(names, f"nobody is called {text!r}; give a number from 0 to {self.count - 1}")
        raise unknown("recipient", text, names)


def _clean_cells(cells: dict[str, str]) -> dict[str, str]:
    return {clean_name(heading): clean_name(cell) for heading, cell in cells.items()}


def _require_free(name: str, holder: Recipient | None) -> None:
    """Refuses a name that is empty, or that `holder` has or had. A word can be bound to it."""
    require(name, "a recipient's name is empty; give some text")
    if holder is None:
        return
    require(holder.name == name, f"{name!r} is a former name of {holder.label()}; make it differ")
    require(
        not holder.retired,
        f"{name!r} is already a recipient, and retired; reinstate them, or make the name differ",
    )
    raise InputError(f"{name!r} is already a recipient; make the name differ")


def _parse_user_number(text: str) -> int | None:
    """The integer that the text spells, even a negative one, or else None."""
    is_integer = text.removeprefix("-").isdecimal()
    return int(text) if is_integer and len(text) <= _LONGEST_USER_NUMBER else None
