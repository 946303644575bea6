"""Random coding with expurgation (Theorems 2, 4 and 5), at a finite M."""

from dataclasses import replace
from math import ceil, exp

import numpy as np

from fpsim.codes.base import MAX_TABLE_SYMBOLS, Guarantee, property_name, symbol_type
from fpsim.codes.codebook import Codebook
from fpsim.codes.ensemble import Ensemble
from fpsim.errors import InputError, require
from fpsim.keys import Key

SURVEY_BUDGET = 2 * 10**9  # word comparisons in one expurgation
MAX_COLLUDERS = {"binary": 40, "q-ary": 12}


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

    Where every coalition can be listed, this draws spare words and deletes one from each bad
    set, which verifies the property. `shortest` then tries shorter lengths until one fails.
    Otherwise it draws words so long that a bad set exists with probability at most `failure`.

    >>> print(random_code(Key.from_seed(1), users=40, colluders=2, list_size=3).guarantee)
    2-SCLD with list size 3, verified exhaustively
    """
    from fpsim.codes.verification import within_reach

    t, most = min(colluders, users), MAX_COLLUDERS["binary" if q == 2 else "q-ary"]
    require(2 <= q <= 2**16, "q must be 2 to 65,536")
    require(t <= most, f"random codes of this alphabet go up to t = {most}; use the keyed code")
    require(list_size >= t, f"a list holds the coalition; set list_size to at least {t}")
    require(bias is None or (q == 2 and 0 < bias < 1), "bias needs q = 2 and a value in (0, 1)")
    require(0 < failure < 1, "failure is a probability; give a value between 0 and 1")
    require(length is None or length >= 1, "length must be at least 1")
    drawn = users + users // 2 + 4
    exhaustive = within_reach(drawn, t, SURVEY_BUDGET)
    unlimited = list_size >= users and separable
    size = drawn if exhaustive else users
    target = Ensemble(size, t, q, 0.5, size if unlimited else list_size, separable)
    bad_sets = (drawn - users) / 2 if exhaustive else failure
    biases = [bias] if bias else np.geomspace(0.3 / (t + 1), 0.5, 25).tolist() if q == 2 else [0.5]
    ensemble = min((replace(target, p=p) for p in biases), key=lambda e: e.length(bad_sets))
    n = length or ensemble.length(bad_sets)
    require(
        size * n <= MAX_TABLE_SYMBOLS,
        f"a random code for {users:,} users is too large to store; use keyed or reed-solomon",
    )
    name = property_name(colluders, list_size, users, separable)
    if exhaustive:
        words = _search(key, ensemble, users, n, fixed=length is not None, shortest=shortest)
        guarantee = Guarantee("verified", f"{name}, verified exhaustively")
    else:
        words = _draw(key, ensemble, n)
        risk = exp(min(0, ensemble.log_bad_sets(n)))
        guarantee = (
            Guarantee("probabilistic", f"{name}, except with probability at most {risk:.2g}")
            if risk < 1
            else Guarantee("none", f"too short for any guarantee of being {name}")
        )
    code = Codebook(words, q, colluders)
    code.list_size, code.guarantee = min(list_size, users), guarantee
    return code


def _draw(key: Key, ensemble: Ensemble, n: int) -> np.ndarray:
    words = np.empty((ensemble.size, n), symbol_type(ensemble.q))
    for position in range(n):
        draws = key.uniform(f"random/{n}/{position}", ensemble.size)
        words[:, position] = draws < ensemble.p if ensemble.q == 2 else draws * ensemble.q
    return words


def _search(
    key: Key, ensemble: Ensemble, users: int, n: int, fixed: bool, shortest: bool
) -> np.ndarray:
    for attempt in range(20):
        words = _expurgate(_draw(key.derive(str(attempt)), ensemble, n), ensemble)
        if len(words) >= users:
            break
        if fixed and attempt == 2:
            raise InputError(f"length {n} leaves {len(words)} of {users} words; raise the length")
        n += 0 if fixed else ceil(n / 20)
    else:
        raise InputError("no such code turned up in 20 draws; leave the bias to its default")
    while shortest and not fixed and (n := n - ceil(n / 30)) > 0:
        shorter = _expurgate(_draw(key, ensemble, n), ensemble)
        if len(shorter) < users:
            break
        words = shorter
    return words[:users]


def _expurgate(words: np.ndarray, ensemble: Ensemble) -> np.ndarray:
    """Deletes repeats, then one word from each bad set that is still whole."""
    from fpsim.codes.verification import Survey, all_coalitions

    words = words[np.sort(np.unique(words, axis=0, return_index=True)[1])]
    survey = Survey(words, ensemble.q, all_coalitions(len(words), ensemble.t))
    kept = np.ones(len(words), bool)
    for index in np.flatnonzero(survey.counts > ensemble.list_size).tolist():
        members = survey.members(index)
        if kept[members].all() and kept[survey.covered(index)].sum() > ensemble.list_size:
            kept[members[-1]] = False
    for group in survey.twins() if ensemble.separable else ():
        while len(whole := [members for members in group if kept[members].all()]) > 1:
            kept[max(set(whole[0]) ^ set(whole[1]))] = False
    return words[kept]
