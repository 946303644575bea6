"""The base class of all codes, whether their words are stored or computed on demand.

Stored campaigns are rebuilt from this module and from `constructions`, by
`fpsim.formats.v1.codewords`. So no change here may alter a word, a law or the numbering of users,
and this module imports no catalogue, default or tracer. The decoding aids may change freely.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from fpsim.codes.biases import BiasDistribution
from fpsim.codes.scores.tables import USERS_PER_CHUNK, Boundaries, UserFilter
from fpsim.errors import WorkLimitError, require
from fpsim.keys import Key
from fpsim.support.threads import in_threads

SEGMENTS_KIND = "segments"  # the kind of code whose positions are a film's segments
MAX_TABLE_SYMBOLS = 2**31  # the most symbols in a code that is held as a table
MAX_CANDIDATES = 2**22  # the most users whose words a search may hold
_MAX_SCREENED_SYMBOLS = 2**33  # reading this many takes about a minute
_SYMBOLS_TO_REJECT = 64  # about how many of a user's symbols are read before they are rejected
BATCH_SYMBOLS = 2**20  # the symbols that are derived at a time, which take a few megabytes
_COMPARED_USERS = 64  # the users whose words `agrees_with` compares


@dataclass(frozen=True)
class Guarantee:
    """What a code promises, and on what grounds.

    Attributes:
        grounds: `proved` by a theorem, `verified` for every coalition, `probabilistic` if it fails
            with a stated probability, or `none`.
        statement: The promise in words.
    """

    grounds: Literal["proved", "verified", "probabilistic", "none"]
    statement: str

    def __str__(self) -> str:
        return self.statement


@dataclass(frozen=True)
class Request:
    """What a construction is asked for.

    Attributes:
        users: The number of codewords M, if it was given.
        colluders: The design size t, if it was given.
        key: What a random code is drawn from.
        room: The number of basis signals that the host offers, if there is a host.
        hard: Whether the tracer will read hard decisions: the thresholded evidence vector.
        binary: Whether the watermark carries plain bits, for which a one-hot code is wasteful.
    """

    users: int | None
    colluders: int | None
    key: Key
    room: int | None = None
    hard: bool = False
    binary: bool = False

    def sizes(self) -> tuple[int, int]:
        """M and t, for constructions that need both."""
        require(self.users and self.colluders, "this code needs users=M and colluders=T")
        return self.users or 0, self.colluders or 0


def _everyone(quick: bool) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Candidates:
    """The users whom a tracer should score against a table, and the words to score them by.

    Attributes:
        code: The code whose words are scored: the whole code, or a part of it with the same users,
            such as its outer code. Only these words may convict.
        table: The score table for the positions and symbols of that code.
        users: Gives the users who are worth scoring, or None for all. Its argument says whether
            the search is a quick one, for strong colluders alone.
        signal_share: The share of a whole word's signal that lies in those positions.
    """

    code: "Code"
    table: np.ndarray
    users: Callable[[bool], np.ndarray | None] = _everyone
    signal_share: float = 1.0


class Code(ABC):
    """An (n, M, q) code, as Section II of the paper defines it. User j holds the word `code[j]`.

    A subclass need only give `words`. One with structure may also override the decoding aids, so
    that a tracer need not read every word.

    Attributes:
        n: The length of a word.
        size: The number of words, M.
        q: The size of the alphabet. Symbols run from 0 to q - 1.
        kind: The name of the construction.
        colluders: The design size t.
        list_size: The list size L that the construction claims, if it claims one.
        guarantee: What the code promises.
        keyed: Whether each user's symbols are independent of each other and of all other users',
            with exactly the probabilities of `law`. The bound on false accusation rests on that.
        modulation: The name of its usual modulation.
        orthogonal: Whether each user has a position of their own.
        hard_tracer: The tracer that suits its evidence vectors.
        reason: Why the kind `auto` chose this code.
        parameters: What rebuilds the code from its kind, or None if its words must be stored.
    """

    kind = "custom"
    colluders = 1
    list_size: int | None = None
    guarantee = Guarantee("none", "no guarantee is known")
    keyed = False
    modulation = "ook"
    orthogonal = False
    hard_tracer = "scld"
    reason = ""
    parameters: dict[str, Any] | None = None

    def __init__(self, n: int, size: int, q: int) -> None:
        require(size < 2**62, "that code has more than 2^62 codewords; choose smaller parameters")
        self.n = n
        self.size = size
        self.q = q

    def __len__(self) -> int:
        return self.size

    def __str__(self) -> str:
        return f"{self.kind} (n = {self.n:,}, M = {self.size:,}, q = {self.q:,})"

    def claim(self, colluders: int, list_size: int, source: str) -> None:
        """Records that the theorem named by `source` makes this a t-SCLD with list size L."""
        self.colluders = colluders
        self.list_size = list_size
        name = property_name(colluders, list_size, self.size)
        self.guarantee = Guarantee("proved", f"{name}, proved ({source})")

    # The words. Stored campaigns depend on them.

    @abstractmethod
    def words(self, users: np.ndarray) -> np.ndarray:
        """The codewords of an array of users, as users x n symbols."""

    def __getitem__(self, user: int) -> np.ndarray:
        if not 0 <= user < self.size:
            raise IndexError(f"user {user} is outside 0 to {self.size - 1}")
        return self.words(np.array([user], np.int64))[0]

    def law(self) -> np.ndarray:
        """An n x q table: the probability that a random user holds symbol s at position i."""
        return np.full((self.n, self.q), 1 / self.q)

    def bias_distribution(self) -> BiasDistribution:
        """What colluders may know of the law: the distribution that its rows come from."""
        return BiasDistribution.of_law(self.law())

    def first(self, users: int) -> Self:
        """The subcode of the first so many users. It keeps every guarantee."""
        subcode = copy.copy(self)
        subcode.size = users
        return subcode

    def table(self) -> np.ndarray:
        """All codewords, as M x n symbols."""
        require(
            self.size * self.n <= MAX_TABLE_SYMBOLS,
            f"{self} is too large to hold as a table; use fewer users",
        )
        return np.concatenate([self.words(users) for users in self.batches()])

    def batches(self) -> Iterator[np.ndarray]:
        """All users, in groups whose codewords fit in a few megabytes."""
        batch_size = max(1, BATCH_SYMBOLS // self.n)
        for start in range(0, self.size, batch_size):
            yield np.arange(start, min(start + batch_size, self.size))

    def agrees_with(self, other: "Code") -> bool:
        """Whether two codes have the same n, M and q, and the same words for a sample of users."""
        if (self.n, self.size, self.q) != (other.n, other.size, other.q):
            return False
        spacing = max(self.size // _COMPARED_USERS, 1)
        users = np.arange(_COMPARED_USERS) * spacing % self.size
        return np.array_equal(self.words(users), other.words(users))

    # Decoding aids for an evidence vector, which is n x q booleans.

    def covered(self, evidence: np.ndarray) -> np.ndarray:
        """Step 1 of Algorithm 1: the users whose words the evidence covers, in rising order.

        >>> from fpsim.codes import Codebook, parse_evidence
        >>> Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]]).covered(parse_evidence("*01", 3)).tolist()
        [0, 1]
        """
        if not evidence.any(axis=1).all():  # a position without a symbol covers no word
            return np.empty(0, np.int64)
        return self._covered(evidence)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        """The search behind `covered`, which a code with structure replaces by a faster one."""
        return self.scan(evidence)

    def scan(self, evidence: np.ndarray, users: np.ndarray | None = None) -> np.ndarray:
        """Finds the covered users by reading the words of those given, or of all."""
        user_count = self.size if users is None else len(users)
        if evidence.all() and user_count > MAX_CANDIDATES:
            raise WorkLimitError

        def covered_so_far(fraction: float) -> tuple[float, float]:
            # A covered word scores 1 at every position, and no word scores less than 0.
            return -1.0, fraction * self.n - 0.5

        return self.sieve(evidence.astype(float), covered_so_far, users)

    # Decoding aids for a score table, which is n x q numbers.

    def candidates(self, table: np.ndarray) -> Candidates:
        """Whom to score against the table. A code with structure need not propose everyone."""
        return Candidates(self, table)

    def scores(self, table: np.ndarray, users: np.ndarray) -> np.ndarray:
        """The score of each user's word c: the sum over positions i of table[i, c(i)]."""
        from fpsim.codes.scores.kernels import score_words

        batch_size = max(1, BATCH_SYMBOLS // self.n)
        scores = [np.empty(0)]
        for start in range(0, len(users), batch_size):
            batch = users[start : start + batch_size]
            scores.append(score_words(self.words(batch), table))
        return np.concatenate(scores)

    def sieve(
        self, table: np.ndarray, boundaries: Boundaries, users: np.ndarray | None = None
    ) -> np.ndarray:
        """The users, of those given or of all, whose scores lie outside the boundaries.

        Whether a user passes depends on the table and their own word alone. The bound on false
        accusation relies on that (docs/guarantees.md, "The whole trace").
        """
        user_count = self.size if users is None else len(users)
        if user_count * min(self.n, _SYMBOLS_TO_REJECT) > _MAX_SCREENED_SYMBOLS:
            raise WorkLimitError
        chunk_starts = range(0, user_count, USERS_PER_CHUNK)
        unclaimed = iter(chunk_starts)  # threads share it, so one that starts late does less

        def chunk_at(start: int) -> np.ndarray:
            stop = min(start + USERS_PER_CHUNK, user_count)
            return np.arange(start, stop) if users is None else users[start:stop]

        def screen_chunks() -> list[np.ndarray]:
            user_filter = self._user_filter(table, boundaries)
            return [user_filter(chunk_at(start)) for start in unclaimed]

        passed = [np.empty(0, np.int64)]
        for chunks in in_threads(screen_chunks, len(chunk_starts)):
            passed += chunks
        return np.sort(np.concatenate(passed))

    def _user_filter(self, table: np.ndarray, boundaries: Boundaries) -> UserFilter:
        """The filter that one thread of `sieve` applies. This one scores whole words."""
        low, high = boundaries(1)

        def user_filter(users: np.ndarray) -> np.ndarray:
            scores = self.scores(table, users)
            return users[(scores < low) | (scores > high)]

        return user_filter


def property_name(colluders: int, list_size: int, size: int, separable: bool = True) -> str:
    """The usual name of a t-SCLD, or a t-HLD if not `separable`, with this list size (Lemma 1)."""
    if list_size <= colluders:
        return f"{colluders}-frameproof"
    if separable and list_size >= size:
        return f"{colluders}-separable"
    family = "SCLD" if separable else "HLD"
    return f"{colluders}-{family} with list size {list_size:,}"


def symbol_type(q: int) -> np.dtype:
    """The smallest integer type that holds every symbol of an alphabet of q."""
    return np.min_scalar_type(q - 1)
