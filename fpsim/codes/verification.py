"""Decides separability, frameproofness and list size from Definitions 1 and 2."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import comb

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.codebook import symbol_masks
from fpsim.codes.definitions import covers, descendant, format_evidence
from fpsim.errors import require
from fpsim.support.compiling import compiled
from fpsim.support.threads import thread_map

MAX_COALITIONS = 2 * 10**7
MAX_COMPARISONS = 5 * 10**10
MAX_MASK_BITS = 2 * 10**9


@dataclass(frozen=True)
class Verification:
    """A code's properties for coalitions of at most `colluders`.

    After sampling, False is still certain, None means that no counterexample turned up,
    and `list_size` is a lower bound.
    """

    n: int
    M: int
    q: int
    colluders: int
    method: str
    coalitions: int
    separable: bool | None
    frameproof: bool | None
    list_size: int
    counterexamples: dict[str, dict[str, object]] = field(default_factory=dict)

    def is_scld(self, list_size: int) -> bool:
        """Definition 1: separable, and no descendant covers more than L codewords."""
        return bool(self.separable) and self.list_size <= list_size


def coalition_count(size: int, colluders: int) -> int:
    """Exact up to t = 64. Past that it is a lower bound, of at least 2^64."""
    return sum(comb(size, k) for k in range(1, min(colluders, size, 64) + 1))


def within_reach(size: int, colluders: int, comparisons: int = MAX_COMPARISONS) -> bool:
    count = coalition_count(size, colluders)
    return count <= MAX_COALITIONS and count * size <= comparisons


def all_coalitions(size: int, colluders: int) -> np.ndarray:
    """Every set of 1 to t users, smallest first. Short sets repeat their last member."""
    width = min(colluders, size)
    level = np.arange(size, dtype=np.int32)[:, None]
    levels = [level]
    for _ in range(1, width):
        followers = size - 1 - level[:, -1]
        steps = np.arange(followers.sum()) - np.repeat(np.cumsum(followers) - followers, followers)
        level = np.repeat(level, followers, axis=0)
        level = np.column_stack([level, (level[:, -1] + 1 + steps).astype(np.int32)])
        levels.append(level)
    return np.concatenate([np.pad(v, [(0, 0), (0, width - v.shape[1])], "edge") for v in levels])


@compiled
def _hash_and_count(masks: np.ndarray, coalitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    hashes = np.empty(len(coalitions), np.uint64)
    counts = np.zeros(len(coalitions), np.int32)
    union = np.empty(masks.shape[1], np.uint64)
    for c in range(len(coalitions)):
        state = np.uint64(0)
        for w in range(len(union)):
            union[w] = 0
            for member in coalitions[c]:
                union[w] |= masks[member, w]
            state = (state ^ union[w]) * np.uint64(0x9E3779B97F4A7C15)
            state ^= state >> np.uint64(29)
        hashes[c] = state
        for user in range(len(masks)):
            for w in range(len(union)):
                if masks[user, w] & ~union[w]:
                    break
            else:
                counts[c] += 1
    return hashes, counts


class Survey:
    """The descendants of some coalitions: which are equal, and how many words each covers."""

    def __init__(self, words: np.ndarray, q: int, coalitions: np.ndarray) -> None:
        self.coalitions = coalitions
        self.masks = symbol_masks(words, q)
        parts = thread_map(lambda c: _hash_and_count(self.masks, c), np.array_split(coalitions, 8))
        self.hashes, self.counts = map(np.concatenate, zip(*parts, strict=True))
        self.sizes = 1 + (np.diff(coalitions, axis=1) != 0).sum(axis=1)

    def members(self, index: int) -> list[int]:
        return sorted(set(self.coalitions[index].tolist()))

    def union(self, index: int) -> np.ndarray:
        return np.bitwise_or.reduce(self.masks[self.coalitions[index]])

    def covered(self, index: int) -> np.ndarray:
        return np.flatnonzero(~(self.masks & ~self.union(index)).any(axis=1))

    def twins(self) -> Iterator[list[list[int]]]:
        """Groups of different coalitions with one descendant. Equal hashes are rechecked."""
        order = np.argsort(self.hashes, kind="stable")
        ranked = self.hashes[order]
        for value in np.unique(ranked[1:][ranked[1:] == ranked[:-1]]):
            groups: dict[bytes, set[tuple[int, ...]]] = {}
            for index in order[ranked.searchsorted(value) : ranked.searchsorted(value, "right")]:
                groups.setdefault(self.union(index).tobytes(), set()).add((*self.members(index),))
            yield from ([*map(list, sorted(g))] for g in groups.values() if len(g) > 1)


def verify(code: Code, colluders: int, samples: int | None = None, seed: int = 0) -> Verification:
    """Checks every coalition of at most t users, or only some random ones.

    Args:
        code: The code to examine.
        colluders: The largest coalition, t.
        samples: How many random coalitions to check; None for all coalitions.
        seed: Makes the sample repeatable.

    >>> from fpsim.codes import Codebook
    >>> found = verify(Codebook([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]), 2)  # Example 1
    >>> found.separable, found.frameproof, found.list_size
    (True, False, 3)
    """
    require(colluders >= 1, "colluders must be at least 1")
    require(
        code.size * code.n * min(code.q, code.size) <= MAX_MASK_BITS,
        f"{code} is too large to check, even by sampling; build it with fewer users",
    )
    if samples is None:
        require(
            within_reach(code.size, colluders),
            f"an exhaustive check of M = {code.size:,} at t = {colluders} is out of reach; "
            "add --samples 10000 to check random coalitions, which proves nothing",
        )
        coalitions = all_coalitions(code.size, colluders)
    else:
        require(1 <= samples <= MAX_COALITIONS, f"samples must be 1 to {MAX_COALITIONS:,}")
        drawn = np.random.default_rng(seed).integers(code.size, size=(samples, colluders))
        coalitions = np.sort(drawn, axis=1).astype(np.int32)
    words = code.table()
    survey = Survey(words, code.q, coalitions)
    if samples is not None:
        survey = Survey(words, code.q, _with_neighbours(survey))
    found = _counterexamples(survey, words, code.q)
    passed = True if samples is None else None
    return Verification(
        code.n,
        code.size,
        code.q,
        colluders,
        method="exhaustive" if samples is None else "sampling",
        coalitions=len(survey.coalitions),
        separable=False if "separable" in found else passed,
        frameproof=False if "frameproof" in found else passed,
        list_size=int(survey.counts.max()),
        counterexamples=found,
    )


def _with_neighbours(survey: Survey) -> np.ndarray:
    """Adds coalitions that swap a member for a covered user, since twins are rarely both drawn."""
    neighbours = [survey.coalitions]
    for index in np.flatnonzero(survey.counts > survey.sizes)[:200]:
        coalition = survey.coalitions[index]
        swap = np.eye(len(coalition), dtype=bool)
        for user in survey.covered(index)[:50]:
            neighbours.append(np.sort(np.where(swap, user, coalition)).astype(np.int32))
    return np.concatenate(neighbours)


def _counterexamples(survey: Survey, words: np.ndarray, q: int) -> dict[str, dict[str, object]]:
    found: dict[str, dict[str, object]] = {}
    if group := next(survey.twins(), None):
        evidence = descendant(words[group[0]], q)
        found["separable"] = {"coalitions": group[:2], "evidence": format_evidence(evidence)}
    if len(framing := np.flatnonzero(survey.counts > survey.sizes)):
        members = survey.members(framing[0])
        evidence = descendant(words[members], q)
        framed = np.setdiff1d(np.flatnonzero(covers(evidence, words)), members)
        found["frameproof"] = {
            "coalition": members,
            "framed": int(framed[0]),
            "evidence": format_evidence(evidence),
        }
    return found
