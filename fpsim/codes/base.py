"""What every code offers, stored or computed on demand."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from fpsim.errors import require
from fpsim.keys import Key

MAX_TABLE_SYMBOLS = 2**31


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


class Code(ABC):
    """An (n, M, q) code (Section II), with M as `size`. User j holds `code[j]`."""

    kind = "custom"
    colluders = 1  # the design size t
    list_size: int | None = None  # the L that the construction claims
    guarantee = Guarantee("none", "no guarantee is known")
    keyed = False  # whether an innocent's codeword is independent of everyone else's
    modulation = "ook"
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

    def batches(self) -> Iterator[np.ndarray]:
        """All users, in groups whose codewords fit in a few megabytes."""
        step = max(1, 2**20 // self.n)
        for start in range(0, self.size, step):
            yield np.arange(start, min(start + step, self.size))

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
