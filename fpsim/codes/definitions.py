"""Coalitions, descendants and covers (Section II of the paper), and evidence vectors as text.

The paper's evidence vector d has a set of symbols d(i) at each position. Here it is n x q booleans:
`evidence[i, s]` says that symbol s is in d(i).
"""

import re
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from fpsim.errors import require

_BINARY_SETS = "?01*"  # how the sets {}, {0}, {1} and {0, 1} are written
_WRITTEN_SET = re.compile(r"\{[^}]*\}|[^\s,;{}()]+")  # `{0,1}`, or a word such as `0|1`
_MAX_DIGITS = 19  # a longer number is no symbol, and is not even converted


def coalition_count(size: int, colluders: int) -> int:
    """The number of sets of 1 to t of the M users.

    It is exact up to t = 64. Past that it is a lower bound, of at least 2^64.
    """
    largest = min(colluders, size, 64)
    return sum(comb(size, members) for members in range(1, largest + 1))


def descendant(words: ArrayLike, q: int = 2) -> np.ndarray:
    """The evidence vector of a coalition C, whose words are the rows.

    It is desc(C) = (C(1), ..., C(n)), where C(i) is the set of their symbols at position i.

    >>> format_evidence(descendant([[0, 1, 0], [0, 0, 1], [0, 1, 2]], q=3))
    '0 0|1 0|1|2'
    """
    table = np.asarray(words)
    n = table.shape[1]
    evidence = np.zeros((n, q), bool)
    evidence[np.arange(n), table] = True
    return evidence


def covers(evidence: np.ndarray, words: ArrayLike) -> np.ndarray:
    """Whether a(i) is in d(i) at every position, for one word a or for each row.

    >>> covers(parse_evidence("*01", 3), [[1, 0, 1], [1, 1, 1]]).tolist()
    [True, False]
    """
    positions = np.arange(len(evidence))
    symbol_is_covered = evidence[positions, np.asarray(words)]
    return np.asarray(symbol_is_covered.all(axis=-1))


def format_evidence(evidence: np.ndarray) -> str:
    """Writes binary evidence as `01*`, and any other as `0 0|1 2`. An empty set is `?`."""
    if evidence.shape[1] == 2:
        return "".join(_BINARY_SETS[zero + 2 * one] for zero, one in evidence.tolist())
    sets = ["|".join(map(str, np.flatnonzero(row))) for row in evidence]
    return " ".join(written or "?" for written in sets)


def parse_evidence(text: str, n: int, q: int = 2) -> np.ndarray:
    """Reads `01*`, or sets of symbols written `0 0|1 2` or `{0},{0,1},{2}`. `*` is all symbols."""
    sets = _WRITTEN_SET.findall(text)
    if len(sets) == 1 and n > 1:  # one character for each position
        sets = list(sets[0])
    require(
        len(sets) == n,
        f"the evidence has {len(sets)} positions and the code has {n}; give one for each",
    )
    evidence = np.zeros((n, q), bool)
    for position, written in enumerate(sets):
        if written == "*":
            evidence[position] = True
            continue
        for symbol in re.split(r"[|,\s]+", written.strip("{} ")):
            require(
                symbol.isdecimal() and len(symbol) <= _MAX_DIGITS and int(symbol) < q,
                f"evidence position {position + 1} is {written!r}; use symbols 0 to {q - 1} or *",
            )
            evidence[position, int(symbol)] = True
    return evidence
