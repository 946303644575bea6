"""Checks whether a code is separable and frameproof, and finds its list size.

The checks follow Definitions 1 and 2 of the paper, over all coalitions or over a random sample.
"""

from dataclasses import dataclass, field

import numpy as np

from fpsim.codes.base import Code
from fpsim.codes.coalitions import DescendantIndex, all_coalitions
from fpsim.codes.definitions import coalition_count, covers, descendant, format_evidence
from fpsim.errors import require

# Chosen limits on time and memory.
MAX_COALITIONS = 2 * 10**7
MAX_COMPARISONS = 5 * 10**10  # of a descendant with a codeword
MAX_MASK_BITS = 2 * 10**9  # in the bit masks of all words together
_MAX_VARIED_COALITIONS = 200  # the sampled coalitions whose neighbours are checked too
_MAX_SUBSTITUTES = 50  # the covered users who are swapped into each of those


@dataclass(frozen=True)
class Verification:
    """A code's properties, for coalitions of at most `colluders`.

    Attributes:
        n: The length of the code.
        M: Its number of words.
        q: The size of its alphabet.
        colluders: The largest coalition, t.
        method: `exhaustive` or `sampling`.
        coalitions: The number of coalitions that were checked.
        separable: Whether all descendants differ. After sampling, False is still certain, and None
            means that no counterexample turned up.
        frameproof: Whether every descendant covers its own members alone, with the same meanings.
        list_size: The most words that a descendant covers. After sampling, it is a lower bound.
        counterexamples: One for each of `separable` and `frameproof` that is False.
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
        """Definition 1: the code is separable, and no descendant covers more than L words."""
        return bool(self.separable) and self.list_size <= list_size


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
    exhaustive = samples is None
    coalitions = _coalitions_to_check(code.size, colluders, samples, seed)
    words = code.table()
    index = DescendantIndex(words, code.q, coalitions)
    if not exhaustive:
        index = DescendantIndex(words, code.q, _add_neighbours(index))

    counterexamples = _find_counterexamples(index, words, code.q)
    without_counterexample = True if exhaustive else None
    return Verification(
        code.n,
        code.size,
        code.q,
        colluders,
        method="exhaustive" if exhaustive else "sampling",
        coalitions=len(index.coalitions),
        separable=False if "separable" in counterexamples else without_counterexample,
        frameproof=False if "frameproof" in counterexamples else without_counterexample,
        list_size=int(index.covered_counts.max()),
        counterexamples=counterexamples,
    )


def within_reach(size: int, colluders: int, comparisons: int = MAX_COMPARISONS) -> bool:
    """Whether every coalition can be listed, and compared with every word, within the limits."""
    count = coalition_count(size, colluders)
    return count <= MAX_COALITIONS and count * size <= comparisons


def _coalitions_to_check(size: int, colluders: int, samples: int | None, seed: int) -> np.ndarray:
    """All coalitions, or `samples` whose members are drawn with replacement."""
    if samples is None:
        require(
            within_reach(size, colluders),
            f"an exhaustive check of M = {size:,} at t = {colluders} is out of reach; "
            "add --samples 10000 to check random coalitions, which proves nothing",
        )
        return all_coalitions(size, colluders)
    require(1 <= samples <= MAX_COALITIONS, f"samples must be 1 to {MAX_COALITIONS:,}")
    members = np.random.default_rng(seed).integers(size, size=(samples, colluders))
    return np.sort(members, axis=1).astype(np.int32)


def _add_neighbours(index: DescendantIndex) -> np.ndarray:
    """The sampled coalitions, and those in which a user whom they cover replaces one member.

    Two coalitions with the same descendant are rarely both drawn, but each covers the other.
    """
    coalitions = [index.coalitions]
    for row in index.framing_rows()[:_MAX_VARIED_COALITIONS]:
        members = index.coalitions[row]
        is_replaced = np.eye(len(members), dtype=bool)
        for user in index.covered(row)[:_MAX_SUBSTITUTES]:
            neighbours = np.where(is_replaced, user, members)
            coalitions.append(np.sort(neighbours).astype(np.int32))
    return np.concatenate(coalitions)


def _find_counterexamples(
    index: DescendantIndex, words: np.ndarray, q: int
) -> dict[str, dict[str, object]]:
    """The first two coalitions with the same descendant, and the first that frames someone."""
    counterexamples: dict[str, dict[str, object]] = {}

    collision = next(index.collisions(), None)
    if collision:
        evidence = descendant(words[collision[0]], q)
        counterexamples["separable"] = {
            "coalitions": collision[:2],
            "evidence": format_evidence(evidence),
        }

    framing_rows = index.framing_rows()
    if len(framing_rows):
        members = index.members(framing_rows[0])
        evidence = descendant(words[members], q)
        framed = np.setdiff1d(np.flatnonzero(covers(evidence, words)), members)
        counterexamples["frameproof"] = {
            "coalition": members,
            "framed": int(framed[0]),
            "evidence": format_evidence(evidence),
        }
    return counterexamples
