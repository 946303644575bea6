"""Step 1 of Algorithm 1: the codewords that an evidence vector covers."""

from math import prod

import numpy as np

from fpsim.codes import Code, Codebook, Concatenated, covers
from fpsim.codes.codebook import pack
from fpsim.codes.frameproof import ReedSolomon
from fpsim.codes.keyed import LocatedCode
from fpsim.tracing.accusation import WorkLimitError

MAX_CANDIDATES = 2**22


def cover_list(code: Code, evidence: np.ndarray) -> np.ndarray:
    """The users whose words the evidence covers, in order.

    >>> from fpsim.codes import parse_evidence
    >>> cover_list(Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]]), parse_evidence("*01", 3)).tolist()
    [0, 1]
    """
    if not evidence.any(axis=1).all():
        return np.empty(0, np.int64)
    if isinstance(code, Codebook) and code.q == 2:
        return _packed(code, evidence)
    if isinstance(code, Concatenated):
        return cover_list(code.outer, code.fold(1.0 - evidence) == 0)
    if isinstance(code, ReedSolomon):
        positions = np.argsort(evidence.sum(axis=1), kind="stable")[: code.dimension]
        choices = [np.flatnonzero(evidence[i]) for i in positions]
        if prod(map(len, choices)) <= min(code.size, MAX_CANDIDATES):
            users = code.users_through(positions, choices)
            return users[covers(evidence, code.words(users))]
    if isinstance(code, LocatedCode):
        groups = cover_list(code.locator, evidence[: code.locator.n])
        if len(groups) * code.group > 16 * MAX_CANDIDATES:
            raise WorkLimitError
        return _scan(code.tag, evidence[code.locator.n :], code.members(groups))
    return _scan(code, evidence)


def _packed(code: Codebook, evidence: np.ndarray) -> np.ndarray:
    """A word is covered if it matches the evidence wherever that holds a single symbol."""
    decided, ones = pack(evidence[:, 0] ^ evidence[:, 1]), pack(~evidence[:, 0])
    step = 2**16  # keeps the temporaries in cache
    users = np.concatenate([
        start + np.flatnonzero(code.columns[0, start : start + step] & decided[0] == ones[0])
        for start in range(0, code.size, step)
    ])  # fmt: skip
    for column, mask, wanted in zip(code.columns[1:], decided[1:], ones[1:], strict=True):
        users = users[column[users] & mask == wanted]
    return users


def _scan(code: Code, evidence: np.ndarray, users: np.ndarray | None = None) -> np.ndarray:
    from fpsim.tracing.sieve import sieve

    if evidence.all() and (code.size if users is None else len(users)) > MAX_CANDIDATES:
        raise WorkLimitError
    return sieve(code, evidence.astype(float), lambda seen: (-1.0, seen - 0.5), users)
