"""Lists coalitions and compares their descendants, for the verifier and for expurgation.

A list of coalitions is an array with a row for each, whose users are in rising order. A smaller
coalition fills its row by repeating members. Importing this module loads numba.
"""

from collections.abc import Iterator

import numpy as np

from fpsim.codes.codebook import pack_bits
from fpsim.support.compiling import compiled
from fpsim.support.threads import thread_map

_THREAD_TASKS = 8  # the parts into which the coalitions are split, to be shared among threads
_HASH_MULTIPLIER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, as in Fibonacci hashing
_HASH_SHIFT = 29  # mixes the high bits of a product into the low ones


def all_coalitions(size: int, colluders: int) -> np.ndarray:
    """Every set of 1 to t of the M users, smallest first."""
    width = min(colluders, size)
    by_size = [np.arange(size, dtype=np.int32)[:, None]]
    while len(by_size) < width:
        by_size.append(_extend_coalitions(by_size[-1], size))
    padded = [np.pad(rows, [(0, 0), (0, width - rows.shape[1])], "edge") for rows in by_size]
    return np.concatenate(padded)


def _extend_coalitions(coalitions: np.ndarray, size: int) -> np.ndarray:
    """Each coalition with one more member, for every user who comes after its last one."""
    later_users = size - 1 - coalitions[:, -1]
    first_rows = np.cumsum(later_users) - later_users
    offsets = np.arange(later_users.sum()) - np.repeat(first_rows, later_users)
    repeated = np.repeat(coalitions, later_users, axis=0)
    new_members = (repeated[:, -1] + 1 + offsets).astype(np.int32)
    return np.column_stack([repeated, new_members])


class DescendantIndex:
    """The descendants of some coalitions: which are equal, and how many words each covers.

    A word is held as a bit mask, with a bit for each pair of a position and a symbol. A descendant
    is then the OR of its members' masks, and it covers the words that have no bit outside it.

    Attributes:
        coalitions: The coalitions, one in each row. Methods take the index of a row.
        coalition_sizes: The number of different members in each.
        covered_counts: The number of words that each descendant covers, its members' included.
    """

    def __init__(self, words: np.ndarray, q: int, coalitions: np.ndarray) -> None:
        self.coalitions = coalitions
        self._masks = _symbol_masks(words, q)
        tasks = np.array_split(coalitions, _THREAD_TASKS)
        results = thread_map(lambda task: _hash_and_count(self._masks, task), tasks)
        self._hashes = np.concatenate([hashes for hashes, _ in results])
        self.covered_counts = np.concatenate([counts for _, counts in results])
        self.coalition_sizes = 1 + (np.diff(coalitions, axis=1) != 0).sum(axis=1)

    def members(self, row: int) -> list[int]:
        return sorted(set(self.coalitions[row].tolist()))

    def covered(self, row: int) -> np.ndarray:
        """The users whose words this coalition's descendant covers."""
        has_bit_outside = (self._masks & ~self._descendant(row)).any(axis=1)
        return np.flatnonzero(~has_bit_outside)

    def framing_rows(self) -> np.ndarray:
        """The coalitions whose descendants cover a word that is not their own."""
        return np.flatnonzero(self.covered_counts > self.coalition_sizes)

    def collisions(self) -> Iterator[list[list[int]]]:
        """Yields each group of different coalitions that have the same descendant."""
        order = np.argsort(self._hashes, kind="stable")
        hashes = self._hashes[order]
        repeated_hashes = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
        for value in repeated_hashes:
            rows = order[hashes.searchsorted(value) : hashes.searchsorted(value, "right")]
            # Equal hashes may be a coincidence, so the descendants themselves decide.
            groups: dict[bytes, set[tuple[int, ...]]] = {}
            for row in rows:
                group = groups.setdefault(self._descendant(row).tobytes(), set())
                group.add(tuple(self.members(row)))
            for group in groups.values():
                if len(group) > 1:
                    yield [list(members) for members in sorted(group)]

    def _descendant(self, row: int) -> np.ndarray:
        return np.bitwise_or.reduce(self._masks[self.coalitions[row]])


def _symbol_masks(words: np.ndarray, q: int) -> np.ndarray:
    """Each word as packed bits, one for each pair of a position and a symbol that is in use."""
    n = words.shape[1]
    pairs = words + q * np.arange(n)
    in_use = np.zeros(n * q, bool)
    in_use[pairs] = True
    bit_of_pair = np.cumsum(in_use) - 1
    bits = np.zeros((len(words), int(in_use.sum())), bool)
    np.put_along_axis(bits, bit_of_pair[pairs], True, axis=1)
    return pack_bits(bits)


@compiled
def _hash_and_count(masks: np.ndarray, coalitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each coalition, a 64-bit hash of its descendant, and how many words that covers."""
    hashes = np.empty(len(coalitions), np.uint64)
    counts = np.zeros(len(coalitions), np.int32)
    descendant = np.empty(masks.shape[1], np.uint64)
    for row in range(len(coalitions)):
        digest = np.uint64(0)
        for column in range(len(descendant)):
            descendant[column] = 0
            for member in coalitions[row]:
                descendant[column] |= masks[member, column]
            digest = (digest ^ descendant[column]) * np.uint64(_HASH_MULTIPLIER)
            digest ^= digest >> np.uint64(_HASH_SHIFT)
        hashes[row] = digest

        for user in range(len(masks)):
            for column in range(len(descendant)):
                if masks[user, column] & ~descendant[column]:
                    break
            else:  # no bit lies outside the descendant
                counts[row] += 1
    return hashes, counts
