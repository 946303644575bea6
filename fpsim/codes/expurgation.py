"""Random coding with expurgation (Theorems 2, 4 and 5 of the paper), at a finite M.

`ensemble` says how long the words must be. The verifier's modules are imported late, since they
load numba.
"""

from dataclasses import replace
from math import ceil, exp

import numpy as np

from fpsim.codes.base import MAX_TABLE_SYMBOLS, Guarantee, property_name, symbol_type
from fpsim.codes.codebook import Codebook
from fpsim.codes.ensemble import Ensemble
from fpsim.errors import InputError, require
from fpsim.keys import Key

# Chosen limits on the work.
_MAX_COMPARISONS = 2 * 10**9  # of a descendant with a codeword, in one expurgation
_MAX_BINARY_COLLUDERS = 40
_MAX_Q_ARY_COLLUDERS = 12
_BIASES_TRIED = 25
_MAX_ATTEMPTS = 20  # codes that are drawn in search of one that keeps enough words
_MAX_ATTEMPTS_AT_FIXED_LENGTH = 3
_GROWTH_DIVISOR = 20  # each attempt that fails adds 1/20 to the length
_SHRINK_DIVISOR = 30  # each step of the search for the shortest code takes 1/30 off


def random_code(
    key: Key,
    users: int,
    colluders: int,
    list_size: int,
    *,
    separable: bool = True,
    q: int = 2,
    bias: float | None = None,
    length: int | None = None,
    failure: float = 1e-6,
    shortest: bool = False,
) -> Codebook:
    """A random t-SCLD with list size L, or a t-HLD if not `separable`.

    Where every coalition can be listed, this draws spare words and deletes one from each bad set,
    which verifies the property. Otherwise it draws words so long that a bad set is unlikely.

    Args:
        key: What the words are drawn from.
        users: The number of codewords M.
        colluders: The design size t.
        list_size: The list size L.
        separable: Whether the descendants of different coalitions must differ.
        q: The size of the alphabet.
        bias: The probability of a 1 in a binary code; by default, that of the shortest code.
        length: The length n; by default, the one that the expected number of bad sets asks for.
        failure: The most that the probability of a bad set may be, if the code is not verified.
        shortest: Whether to try shorter lengths until one fails, if the code is verified.

    >>> print(random_code(Key.from_seed(1), users=40, colluders=2, list_size=3).guarantee)
    2-SCLD with list size 3, verified exhaustively
    """
    from fpsim.codes.verification import within_reach

    t = min(colluders, users)
    max_t = _MAX_BINARY_COLLUDERS if q == 2 else _MAX_Q_ARY_COLLUDERS
    require(2 <= q <= 2**16, "q must be 2 to 65,536")
    require(t <= max_t, f"random codes of this alphabet go up to t = {max_t}; use the keyed code")
    require(list_size >= t, f"a list holds the coalition; set list_size to at least {t}")
    require(bias is None or (q == 2 and 0 < bias < 1), "bias needs q = 2 and a value in (0, 1)")
    require(0 < failure < 1, "failure is a probability; give a value between 0 and 1")
    require(length is None or length >= 1, "length must be at least 1")

    spare_words = users // 2 + 4
    exhaustive = within_reach(users + spare_words, t, _MAX_COMPARISONS)
    if exhaustive:
        size = users + spare_words
        bad_sets = spare_words / 2  # by Markov's inequality, the spares then suffice half the time
    else:
        size = users
        bad_sets = failure
    any_list_size = separable and list_size >= users  # spare words must not count against it
    ensemble = Ensemble(size, t, q, bias or 0.5, size if any_list_size else list_size, separable)
    if q == 2 and not bias:
        ensemble = _with_best_bias(ensemble, bad_sets)

    n = length or ensemble.length(bad_sets)
    require(
        size * n <= MAX_TABLE_SYMBOLS,
        f"a random code for {users:,} users is too large to store; use keyed or reed-solomon",
    )
    name = property_name(colluders, list_size, users, separable)
    if exhaustive:
        words = _draw_verified_words(key, ensemble, users, n, fixed_length=length is not None)
        if shortest and length is None:
            words = _shorten(key, ensemble, words)
        guarantee = Guarantee("verified", f"{name}, verified exhaustively")
    else:
        words = _draw_words(key, ensemble, n)
        guarantee = _probabilistic_guarantee(name, ensemble, n)

    code = Codebook(words, q, colluders)
    code.list_size = min(list_size, users)
    code.guarantee = guarantee
    return code


def _with_best_bias(ensemble: Ensemble, bad_sets: float) -> Ensemble:
    """The binary ensemble with the bias, from a grid, that needs the shortest words."""
    biases = np.geomspace(0.3 / (ensemble.t + 1), 0.5, _BIASES_TRIED).tolist()
    ensembles = (replace(ensemble, p=p) for p in biases)
    return min(ensembles, key=lambda biased: biased.length(bad_sets))


def _probabilistic_guarantee(name: str, ensemble: Ensemble, n: int) -> Guarantee:
    """What can be said of an unverified code of length n, whose property is called `name`."""
    risk = exp(min(0, ensemble.log_bad_sets(n)))
    if risk < 1:
        return Guarantee("probabilistic", f"{name}, except with probability at most {risk:.2g}")
    return Guarantee("none", f"too short for any guarantee of being {name}")


def _draw_words(key: Key, ensemble: Ensemble, n: int) -> np.ndarray:
    """One code of the ensemble, as M x n symbols."""
    words = np.empty((ensemble.size, n), symbol_type(ensemble.q))
    for position in range(n):
        draws = key.uniform(f"random/{n}/{position}", ensemble.size)
        if ensemble.q == 2:
            words[:, position] = draws < ensemble.p
        else:
            words[:, position] = draws * ensemble.q  # the assignment rounds down
    return words


def _draw_verified_words(
    key: Key, ensemble: Ensemble, users: int, n: int, fixed_length: bool
) -> np.ndarray:
    """Draws and expurgates codes until one keeps a word for each user. Each is a little longer."""
    for attempt in range(_MAX_ATTEMPTS):
        words = _expurgate(_draw_words(key.derive(str(attempt)), ensemble, n), ensemble)
        if len(words) >= users:
            return words[:users]
        if not fixed_length:
            n += ceil(n / _GROWTH_DIVISOR)
        elif attempt + 1 == _MAX_ATTEMPTS_AT_FIXED_LENGTH:
            raise InputError(f"length {n} leaves {len(words)} of {users} words; raise the length")
    raise InputError(
        f"no such code turned up in {_MAX_ATTEMPTS} draws; leave the bias to its default"
    )


def _shorten(key: Key, ensemble: Ensemble, words: np.ndarray) -> np.ndarray:
    """Draws ever shorter codes, and returns the last that keeps as many words as `words` has."""
    users, n = words.shape
    while n > 1:
        n -= ceil(n / _SHRINK_DIVISOR)
        shorter = _expurgate(_draw_words(key, ensemble, n), ensemble)
        if len(shorter) < users:
            break
        words = shorter[:users]
    return words


def _expurgate(words: np.ndarray, ensemble: Ensemble) -> np.ndarray:
    """Deletes repeated words, and then one word from each bad set that is still whole."""
    from fpsim.codes.coalitions import DescendantIndex, all_coalitions

    _, first_occurrences = np.unique(words, axis=0, return_index=True)
    words = words[np.sort(first_occurrences)]
    index = DescendantIndex(words, ensemble.q, all_coalitions(len(words), ensemble.t))
    kept = np.ones(len(words), bool)

    for row in np.flatnonzero(index.covered_counts > ensemble.list_size).tolist():
        members = index.members(row)
        if kept[members].all() and kept[index.covered(row)].sum() > ensemble.list_size:
            kept[members[-1]] = False

    if ensemble.separable:
        for coalitions in index.collisions():
            _break_collision(coalitions, kept)
    return words[kept]


def _break_collision(coalitions: list[list[int]], kept: np.ndarray) -> None:
    """Clears entries of `kept`, until at most one of these coalitions has all its members."""
    while True:
        whole = [members for members in coalitions if kept[members].all()]
        if len(whole) < 2:
            return
        in_only_one = set(whole[0]) ^ set(whole[1])
        kept[max(in_only_one)] = False
