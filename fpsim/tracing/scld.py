"""The paper's identifying algorithms (Section III), on an evidence vector d of n x q booleans."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from fpsim.codes import Code, descendant
from fpsim.codes.codebook import pack_bits
from fpsim.codes.definitions import coalition_count
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import Accusation, Settings

MAX_MATRIX_ENTRIES = 2 * 10**8  # users times symbols of the evidence, at a byte each

# The work of one step of the search, in codewords read.
_STEP_OVERHEAD = 100  # a step costs about this much, however few users are left
_SYMBOLS_PER_CODEWORD = 512  # a longer word counts as several


def trace_scld(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Algorithm 1: lists the covered words, and then finds the subset whose descendant is d.

    >>> from fpsim.codes import Codebook, parse_evidence
    >>> example = Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]])
    >>> found = trace_scld(example, parse_evidence("***", 3), Settings(colluders=2))
    >>> found.users, found.list_size
    ([0, 2], 3)
    """
    listed = code.covered(evidence)
    try:
        search = _SetCoverSearch(_incidence_matrix(code, listed, evidence), settings)
        subsets = list(islice(search.subsets(), 2))  # a second shows that the first is not unique
    except WorkLimitError:
        return out_of_work(len(listed))
    coalitions = [listed[rows].tolist() for rows in subsets]
    return accuse_if_unique(coalitions, len(listed), settings)


def trace_frameproof(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Lemma 2(1), in O(nM): in a frameproof code the covered words are the coalition."""
    listed = code.covered(evidence)
    if len(listed) > settings.colluders:
        reason = f"the evidence covers more than {settings.colluders} codewords"
        return Accusation("inconclusive", list_size=len(listed), reason=reason)
    users = listed.tolist()
    coalitions = [users] if users and has_descendant(code, users, evidence) else []
    return accuse_if_unique(coalitions, len(users), settings)


def trace_separable(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Lemma 2(2), in O(nM^t): compares the descendant of every coalition with d."""
    too_slow = coalition_count(code.size, settings.colluders) > settings.work_limit
    too_large = code.size * evidence.size > MAX_MATRIX_ENTRIES
    if too_slow or too_large:
        return out_of_work(code.size)

    # With a bit for each position and symbol, a descendant is the OR of its members' masks.
    one_hot = code.table()[:, :, None] == np.arange(code.q)
    masks = pack_bits(one_hot.reshape(code.size, -1))
    evidence_mask = pack_bits(evidence.ravel())
    coalitions = []
    for prefix_size in range(settings.colluders):
        for prefix in map(list, combinations(range(code.size), prefix_size)):
            # All choices of the last member are tried at once.
            start = prefix[-1] + 1 if prefix else 0
            descendants = masks[start:] | np.bitwise_or.reduce(masks[prefix])
            matches = np.flatnonzero((descendants == evidence_mask).all(axis=1))
            for match in matches[:2]:  # two are enough to show that none is unique
                coalitions.append([*prefix, start + match])
    return accuse_if_unique(coalitions, code.size, settings)


def has_descendant(code: Code, users: list[int], evidence: np.ndarray) -> bool:
    """Whether the descendant of these users' words is exactly the evidence."""
    words = code.words(np.array(users))
    return np.array_equal(descendant(words, code.q), evidence)


def accuse_if_unique(coalitions: list[list[int]], list_size: int, settings: Settings) -> Accusation:
    """Given the coalitions that fit the evidence, accuses one only if there is no other."""
    if len(coalitions) == 1:
        return Accusation.naming(coalitions[0], list_size)
    how_many = "several coalitions" if coalitions else "no coalition"
    reason = f"the evidence fits {how_many} of at most {settings.colluders}"
    return Accusation("inconclusive", list_size=list_size, reason=reason)


def out_of_work(list_size: int = 0) -> Accusation:
    """The answer of a search that was given up."""
    reason = "the search reached its work limit"
    return Accusation("inconclusive", list_size=list_size, reason=reason, hit_work_limit=True)


def _incidence_matrix(code: Code, users: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Entry [j, k] says whether the j-th of the users holds the k-th symbol of the evidence."""
    positions, symbols = np.nonzero(evidence)
    if len(users) * len(positions) > MAX_MATRIX_ENTRIES:
        raise WorkLimitError
    return np.asarray(code.words(users)[:, positions] == symbols)


class _SetCoverSearch:
    """Step 2 of Algorithm 1, by branch and bound on the incidence matrix.

    The listed words hold no symbol outside the evidence. So a subset of them has the evidence as
    its descendant exactly if it holds every symbol of it: if its rows cover every column.
    """

    def __init__(self, incidence: np.ndarray, settings: Settings) -> None:
        self._incidence = incidence
        self._settings = settings
        self._work = 0

    def subsets(self) -> Iterator[list[int]]:
        """Yields sets of at most t rows that cover every column: at least two, if there are two."""
        row_count, column_count = self._incidence.shape
        if row_count:
            yield from self._extend([], np.arange(row_count), np.arange(column_count))

    def _extend(
        self, chosen: list[int], available: np.ndarray, missing: np.ndarray
    ) -> Iterator[list[int]]:
        """Adds `available` rows to the `chosen` ones, until no column is `missing`."""
        self._count_work(len(available), len(missing))
        free_places = self._settings.colluders - len(chosen)
        if not len(missing):
            yield chosen
            if free_places:  # one more listed word leaves the descendant as it is
                yield from ([*chosen, row] for row in available)
            return
        if not len(available):
            return
        holds = self._incidence[available][:, missing]
        most_per_row = holds.sum(axis=1).max()
        if most_per_row * free_places < len(missing):
            return

        # Someone must hold the rarest missing symbol, so the search branches on who does. Later
        # branches exclude earlier choices, so that no subset comes twice.
        rarest = holds.sum(axis=0).argmin()
        untried = np.ones(len(available), bool)
        for index in np.flatnonzero(holds[:, rarest]):
            untried[index] = False
            still_missing = missing[~holds[index]]
            yield from self._extend([*chosen, available[index]], available[untried], still_missing)

    def _count_work(self, rows: int, columns: int) -> None:
        self._work += _STEP_OVERHEAD + rows * (1 + columns // _SYMBOLS_PER_CODEWORD)
        if self._work > self._settings.work_limit:
            raise WorkLimitError
