"""Strategies: collusions that act on the symbols of codewords, and not on samples.

They obey the marking assumption of Boneh and Shaw (1998), in its restricted-digit form: at each
position the forged word has a symbol that one of the colluders holds there. The named strategies
are the usual ones in the literature on Tardos codes. In the formulas, c is the number of
colluders, and k the number of them who hold a given symbol.

To add one, write a function of `(words, choice)` under `@register_strategy(name)`. It gets the
codewords as colluders x positions, and returns one symbol for each position.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fpsim.errors import require
from fpsim.support.registry import Registry

VECTOR_STRATEGY = "strategy"  # the name of the strategy that is given as a vector of probabilities


@dataclass(frozen=True)
class Choice:
    """What a strategy may use beside the words.

    Attributes:
        rng: The source of every random choice.
        probabilities: The vector that `by_probabilities` follows, or None for a named strategy.
    """

    rng: np.random.Generator
    probabilities: Sequence[float] | None = None


STRATEGIES: Registry[Callable[[np.ndarray, Choice], np.ndarray]] = Registry("strategy")
register_strategy = STRATEGIES.register


def forge(
    words: ArrayLike, kind: str | Sequence[float], rng: np.random.Generator | None = None
) -> np.ndarray:
    """The word that colluders forge by choosing one of their symbols at each position.

    Args:
        words: The colluders' codewords, one a row.
        kind: A strategy's name. For a binary code it may be c + 1 probabilities: of a 1 in the
            forgery, where 0 to c of the colluders hold a 1.
        rng: The source of every random choice.

    >>> forge([[0, 1, 1], [0, 0, 1], [1, 0, 1]], "minority").tolist()
    [1, 1, 1]
    """
    table = np.asarray(words)
    require(table.ndim == 2 and table.size, "a strategy needs at least one word")
    rng = rng or np.random.default_rng()
    if isinstance(kind, str):
        name = kind
        choice = Choice(rng)
    else:
        name = VECTOR_STRATEGY
        choice = Choice(rng, probabilities=kind)
    forged = np.asarray(STRATEGIES[name](table, choice))
    require(
        _obeys_marking_assumption(forged, table),
        f"the {name} strategy must choose one of the colluders' symbols at each position",
    )
    return forged.astype(table.dtype)


def _obeys_marking_assumption(forged: np.ndarray, words: np.ndarray) -> bool:
    if forged.shape != words.shape[1:]:
        return False
    held_by_a_colluder = (forged == words).any(axis=0)
    return bool(held_by_a_colluder.all())


@register_strategy("interleaving")
def interleaving(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The symbol of a colluder who is drawn anew at each position, so one with chance k / c."""
    return _pick_highest(words, np.zeros(1), choice.rng)


@register_strategy("majority")
def majority(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The symbol with the greatest k. A tie is drawn fairly."""
    return _pick_highest(words, _count_holders(words), choice.rng)


@register_strategy("minority")
def minority(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The symbol with the least k above 0. A tie is drawn fairly."""
    return _pick_highest(words, -_count_holders(words), choice.rng)


@register_strategy("coin-flip")
def coin_flip(words: np.ndarray, choice: Choice) -> np.ndarray:
    """Any of the symbols that are present, each with the same chance whatever its k."""
    sorted_symbols = np.sort(words, axis=0)
    is_first_of_its_value = np.ones(words.shape, bool)
    is_first_of_its_value[1:] = sorted_symbols[1:] != sorted_symbols[:-1]
    return _pick_highest(sorted_symbols, is_first_of_its_value, choice.rng)


@register_strategy("all-ones")
def all_ones(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The highest symbol that is present. In a binary code, that is a 1 wherever possible."""
    return words.max(axis=0)


@register_strategy("all-zeros")
def all_zeros(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The lowest symbol that is present. In a binary code, that is a 0 wherever possible."""
    return words.min(axis=0)


@register_strategy(VECTOR_STRATEGY)
def by_probabilities(words: np.ndarray, choice: Choice) -> np.ndarray:
    """For a binary code, a 1 with the chance `choice.probabilities[k]` where k colluders hold a 1.

    The marking assumption makes the first of those c + 1 probabilities 0, and the last 1.
    """
    require(words.max() <= 1, "a vector of probabilities needs a binary code; name a strategy")
    colluders, length = words.shape
    given = () if choice.probabilities is None else choice.probabilities
    chances = np.array(given, float)
    require(
        _is_strategy_vector(chances, colluders),
        f"a strategy for {colluders} colluders is {colluders + 1} probabilities, "
        "of which the first is 0 and the last 1",
    )
    holders_of_one = words.sum(axis=0)
    return choice.rng.random(length) < chances[holders_of_one]


def _is_strategy_vector(chances: np.ndarray, colluders: int) -> bool:
    if len(chances) != colluders + 1:
        return False
    are_probabilities = ((chances >= 0) & (chances <= 1)).all()
    return bool(are_probabilities and chances[0] == 0 and chances[-1] == 1)


def _count_holders(words: np.ndarray) -> np.ndarray:
    """For each colluder and position, how many colluders hold that same symbol there."""
    return np.array([(words == word).sum(axis=0) for word in words])


def _pick_highest(words: np.ndarray, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """At each position, the symbol of the colluder whose whole-number score is the highest.

    Noise below 1/2 breaks ties between colluders, and changes no other order. That is fair between
    symbols too, when tied symbols have equally many holders.
    """
    winners = (scores + rng.random(words.shape) / 2).argmax(axis=0)
    return words[winners, np.arange(words.shape[1])]
