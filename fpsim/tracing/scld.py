"""The paper's identifying algorithms, on an evidence vector (Section III)."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from fpsim.codes import Code, descendant
from fpsim.codes.codebook import pack_bits
from fpsim.errors import WorkLimitError
from fpsim.tracing.accusation import Accusation, Settings

MAX_LIST_CELLS = 2 * 10**8


def trace_scld(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Algorithm 1: list the covered words, then find the subset whose descendant is d.

    >>> from fpsim.codes import Codebook, parse_evidence
    >>> example = Codebook([[0, 0, 1], [1, 0, 1], [1, 1, 0]])
    >>> found = trace_scld(example, parse_evidence("***", 3), Settings(colluders=2))
    >>> found.users, found.list_size
    ([0, 2], 3)
    """
    listed = code.covered(evidence)
    try:
        supplies = _supplies(code, listed, evidence)
        fits = list(islice(_exact_subsets(supplies, settings), 2))
    except WorkLimitError:
        return out_of_work(len(listed))
    return conclude([listed[fit].tolist() for fit in fits], len(listed), settings)


def trace_frameproof(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Lemma 2(1), in O(nM): in a frameproof code the covered words are the coalition."""
    listed = code.covered(evidence)
    if len(listed) > settings.colluders:
        reason = f"the evidence covers more than {settings.colluders} codewords"
        return Accusation("inconclusive", list_size=len(listed), reason=reason)
    fits = len(listed) > 0 and explains(code, listed.tolist(), evidence)
    return conclude([listed.tolist()] if fits else [], len(listed), settings)


def trace_separable(code: Code, evidence: np.ndarray, settings: Settings) -> Accusation:
    """Lemma 2(2), in O(nM^t): compare the descendant of every coalition with d."""
    from fpsim.codes.definitions import coalition_count

    too_many = coalition_count(code.size, settings.colluders) > settings.work_limit
    if too_many or code.size * evidence.size > MAX_LIST_CELLS:
        return out_of_work(code.size)
    masks = pack_bits((code.table()[:, :, None] == np.arange(code.q)).reshape(code.size, -1))
    wanted = pack_bits(evidence.ravel())
    fits = []
    for size in range(settings.colluders):
        for head in map(list, combinations(range(code.size), size)):
            start = head[-1] + 1 if head else 0
            unions = masks[start:] | np.bitwise_or.reduce(masks[head])
            fits += [[*head, start + i] for i in np.flatnonzero((unions == wanted).all(axis=1))[:2]]
    return conclude(fits, code.size, settings)


def explains(code: Code, users: list[int], evidence: np.ndarray) -> bool:
    return np.array_equal(descendant(code.words(np.array(users)), code.q), evidence)


def conclude(fits: list[list[int]], list_size: int, settings: Settings) -> Accusation:
    """Accuses a coalition only if it is the only one that fits."""
    if len(fits) == 1:
        return Accusation.naming(fits[0], list_size)
    count = "several coalitions" if fits else "no coalition"
    reason = f"the evidence fits {count} of at most {settings.colluders}"
    return Accusation("inconclusive", list_size=list_size, reason=reason)


def out_of_work(list_size: int = 0) -> Accusation:
    reason = "the search reached its work limit"
    return Accusation("inconclusive", list_size=list_size, reason=reason, hit_work_limit=True)


def _supplies(code: Code, users: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Table [j, k]: whether listed user j holds the k-th (position, symbol) of the evidence."""
    positions, symbols = np.nonzero(evidence)
    if len(users) * len(positions) > MAX_LIST_CELLS:
        raise WorkLimitError
    return np.asarray(code.words(users)[:, positions] == symbols)


def _exact_subsets(supplies: np.ndarray, settings: Settings) -> Iterator[list[int]]:
    """Step 2, pruned: every subset of at most t listed users that supplies all the evidence.

    Someone must supply the rarest missing symbol, so the search branches on who does. Later
    branches exclude earlier choices, so that no subset comes twice.
    """
    work = 0

    def extend(chosen: list[int], rest: np.ndarray, missing: np.ndarray) -> Iterator[list[int]]:
        nonlocal work
        # A step costs about as much as reading 100 codewords, however few are left.
        if (work := work + 100 + len(rest) * (1 + len(missing) // 512)) > settings.work_limit:
            raise WorkLimitError
        places = settings.colluders - len(chosen)
        if not len(missing):
            yield chosen
            yield from ([*chosen, extra] for extra in (rest if places else ()))
            return
        offers = supplies[rest][:, missing]
        if not len(rest) or offers.sum(axis=1).max() * places < len(missing):
            return
        open_rows = np.ones(len(rest), bool)
        for row in np.flatnonzero(offers[:, offers.sum(axis=0).argmin()]):
            open_rows[row] = False
            yield from extend([*chosen, rest[row]], rest[open_rows], missing[~offers[row]])

    if len(supplies):
        yield from extend([], np.arange(len(supplies)), np.arange(supplies.shape[1]))
