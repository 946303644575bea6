"""What every code offers, stored or computed on demand."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from fpsim.codes.scores.tables import Cuts, Keep
from fpsim.errors import WorkLimitError, require
from fpsim.keys import Key
from fpsim.support.threads import in_threads

MAX_TABLE_SYMBOLS = 2**31
MAX_CANDIDATES = 2**22  # users whose words a search may hold
MAX_SIEVED_SYMBOLS, _SYMBOLS_TO_DROP = 2**33, 64  # about a minute; what dropping a user takes
_COMPARED = 64  # users
CHUNK = 2**16  # users sieved at a time: more leave the cache, and fewer keep threads waiting


@dataclass(frozen=True)
class Guarantee:
    """What a code promises, and on what grounds."""

    grounds: Literal["proved", "verified", "probabilistic", "none"]
    statement: str

    def __str__(self) -> str:
        return self.statement


@dataclass(frozen=True)
class Request:
    """What a construction is asked for.

    `room` is the number of basis signals that the host offers, if there is a host.
    `hard` says that the tracer will read the thresholded evidence vector.
    """

    users: int | None
    colluders: int | None
    key: Key
    room: int | None = None
    hard: bool = False

    def sizes(self) -> tuple[int, int]:
        """M and t, for constructions that need both."""
        require(self.users and self.colluders, "this code needs users=M and colluders=T")
        return self.users or 0, self.colluders or 0


@dataclass(frozen=True, eq=False)
class Candidates:
    """Where to look for high scorers: among `users` of `code`, or all of them, under `table`.

    That code has the same users as the one that proposed it. Only its words may convict.
    """

    code: "Code"
    table: np.ndarray
    users: Callable[[bool], np.ndarray | None] = lambda quick: None
    share: float = 1.0  # of the whole word's signal


class Code(ABC):
    """An (n, M, q) code (Section II), with M as `size`. User j holds `code[j]`."""

    kind = "custom"
    colluders = 1  # the design size t
    list_size: int | None = None  # the L that the construction claims
    guarantee = Guarantee("none", "no guarantee is known")
    keyed = False  # whether an innocent's codeword is independent of everyone else's
    modulation = "ook"
    orthogonal = False  # whether each user has a position of their own
    hard_tracer = "scld"  # the tracer that suits its evidence vectors
    reason = ""  # why `auto` chose it
    parameters: dict[str, Any] | None = None  # what rebuilds it; None if it must be stored

    def __init__(self, n: int, size: int, q: int) -> None:
        require(size < 2**62, "that code has more than 2^62 codewords; choose smaller parameters")
        self.n, self.size, self.q = n, size, q

    @abstractmethod
    def words(self, users: np.ndarray) -> np.ndarray:
        """The codewords of an array of users, one a row."""

    def __getitem__(self, user: int) -> np.ndarray:
        if not 0 <= user < self.size:
            raise IndexError(f"user {user} is outside 0 to {self.size - 1}")
        return self.words(np.array([user], np.int64))[0]

    def __len__(self) -> int:
        return self.size

    def __str__(self) -> str:
        return f"{self.kind} (n = {self.n:,}, M = {self.size:,}, q = {self.q:,})"

    def law(self) -> np.ndarray:
        """Table [i, s]: the chance that a random user holds symbol s at position i."""
        return np.full((self.n, self.q), 1 / self.q)

    def first(self, users: int) -> Self:
        """The subcode of the first users. It keeps every guarantee."""
        subcode = copy.copy(self)
        subcode.size = users
        return subcode

    def table(self) -> np.ndarray:
        require(
            self.size * self.n <= MAX_TABLE_SYMBOLS,
            f"{self} is too large to hold as a table; use fewer users",
        )
        return np.concatenate([self.words(users) for users in self.batches()])

    def agrees_with(self, other: "Code") -> bool:
        """Whether two codes have one size, and the same words for some users from end to end."""
        users = np.arange(_COMPARED) * (self.size // _COMPARED or 1) % self.size
        alike = (self.n, self.size, self.q) == (other.n, other.size, other.q)
        return alike and np.array_equal(self.words(users), other.words(users))

    def batches(self) -> Iterator[np.ndarray]:
        """All users, in groups whose codewords fit in a few megabytes."""
        step = max(1, 2**20 // self.n)
        for start in range(0, self.size, step):
            yield np.arange(start, min(start + step, self.size))

    def candidates(self, table: np.ndarray) -> Candidates:
        """Whom to score against an n x q table. A code with structure need not propose everyone."""
        return Candidates(self, table)

    def covered(self, evidence: np.ndarray) -> np.ndarray:
        """Step 1 of Algorithm 1: the users whose words the evidence covers, in order.

        >>> from fpsim.codes import Codebook, parse_evidence
        >>> Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]]).covered(parse_evidence("*01", 3)).tolist()
        [0, 1]
        """
        return self._covered(evidence) if evidence.any(axis=1).all() else np.empty(0, np.int64)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        return self.scan(evidence)

    def scan(self, evidence: np.ndarray, users: np.ndarray | None = None) -> np.ndarray:
        """`covered`, by reading the words of these users or of all."""
        if evidence.all() and (self.size if users is None else len(users)) > MAX_CANDIDATES:
            raise WorkLimitError
        # A covered word scores 1 at every position.
        return self.sieve(evidence.astype(float), lambda part: (-1.0, part * self.n - 0.5), users)

    def scores(self, table: np.ndarray, users: np.ndarray) -> np.ndarray:
        """The sum over positions i of table[i, c(i)], for each user's word c."""
        from fpsim.codes.scores.kernels import sum_rows

        step = max(1, 2**20 // self.n)
        starts = range(0, len(users), step)
        parts = [sum_rows(self.words(users[start : start + step]), table) for start in starts]
        return np.concatenate([np.empty(0), *parts])

    def sieve(self, table: np.ndarray, cuts: Cuts, users: np.ndarray | None = None) -> np.ndarray:
        """The users, of those given or of all, whose scores pass the cuts.

        Whether one passes depends on their own codeword alone. The bound on false accusation
        relies on that.
        """
        total = self.size if users is None else len(users)
        if total * min(self.n, _SYMBOLS_TO_DROP) > MAX_SIEVED_SYMBOLS:
            raise WorkLimitError
        starts = iter(range(0, total, CHUNK))  # shared, so a thread that starts late does less

        def share() -> list[np.ndarray]:
            keep = self._keeper(table, cuts)
            if users is None:
                return [keep(np.arange(start, min(start + CHUNK, total))) for start in starts]
            return [keep(users[start : start + CHUNK]) for start in starts]

        found = [part for parts in in_threads(share, -(-total // CHUNK)) for part in parts]
        return np.sort(np.concatenate([np.empty(0, np.int64), *found]))

    def _keeper(self, table: np.ndarray, cuts: Cuts) -> Keep:
        low, high = cuts(1)

        def keep(users: np.ndarray) -> np.ndarray:
            totals = self.scores(table, users)
            return users[(totals < low) | (totals > high)]

        return keep

    def claim(self, colluders: int, list_size: int, source: str) -> None:
        """Records that a theorem makes this a t-SCLD with list size L."""
        self.colluders, self.list_size = colluders, list_size
        name = property_name(colluders, list_size, self.size)
        self.guarantee = Guarantee("proved", f"{name}, proved ({source})")


def property_name(colluders: int, list_size: int, size: int, separable: bool = True) -> str:
    """The usual name of a t-SCLD or t-HLD with this list size (Lemma 1)."""
    if list_size <= colluders:
        return f"{colluders}-frameproof"
    if separable and list_size >= size:
        return f"{colluders}-separable"
    return f"{colluders}-{'SCLD' if separable else 'HLD'} with list size {list_size:,}"


def symbol_type(q: int) -> np.dtype:
    return np.min_scalar_type(q - 1)
