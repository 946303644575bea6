"""Collusions under the marking assumption: at each position, one of the colluders' own symbols."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fpsim.errors import require
from fpsim.support.registry import Registry

VECTOR = "strategy"  # the kind that is given as a vector of probabilities


@dataclass(frozen=True)
class Choice:
    """What a strategy may use beside the words."""

    rng: np.random.Generator
    probabilities: Sequence[float] | None = None


STRATEGIES: Registry[Callable[[np.ndarray, Choice], np.ndarray]] = Registry("strategy")
register_strategy = STRATEGIES.register


def forge(
    words: ArrayLike, kind: str | Sequence[float], rng: np.random.Generator | None = None
) -> np.ndarray:
    """The word that colluders make of their own, symbol by symbol.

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
    name, probabilities = (kind, None) if isinstance(kind, str) else (VECTOR, kind)
    forged = np.asarray(
        STRATEGIES[name](table, Choice(rng or np.random.default_rng(), probabilities))
    )
    require(
        forged.shape == table.shape[1:] and (forged == table).any(axis=0).all(),
        f"the {name} strategy must choose one of the colluders' symbols at each position",
    )
    return forged.astype(table.dtype)


def _holders(words: np.ndarray) -> np.ndarray:
    """For each colluder and position, how many colluders hold that symbol."""
    return np.array([(words == word).sum(axis=0) for word in words])


def _best(words: np.ndarray, merits: np.ndarray, choice: Choice) -> np.ndarray:
    """The symbol of greatest merit. Tied symbols have as many holders, so a tie is fair."""
    return words[
        (merits + choice.rng.random(words.shape) / 2).argmax(axis=0), np.arange(words.shape[1])
    ]


@register_strategy("interleaving")
def interleaving(words: np.ndarray, choice: Choice) -> np.ndarray:
    return _best(words, np.zeros(1), choice)


@register_strategy("majority")
def majority(words: np.ndarray, choice: Choice) -> np.ndarray:
    return _best(words, _holders(words), choice)


@register_strategy("minority")
def minority(words: np.ndarray, choice: Choice) -> np.ndarray:
    return _best(words, -_holders(words), choice)


@register_strategy("coin-flip")
def coin_flip(words: np.ndarray, choice: Choice) -> np.ndarray:
    """Each symbol that is present has the same chance."""
    ranked = np.sort(words, axis=0)
    first = np.vstack([np.ones(words.shape[1], bool), ranked[1:] != ranked[:-1]])
    return _best(ranked, first, choice)


@register_strategy("all-ones")
def all_ones(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The highest symbol present."""
    return words.max(axis=0)


@register_strategy("all-zeros")
def all_zeros(words: np.ndarray, choice: Choice) -> np.ndarray:
    """The lowest symbol present."""
    return words.min(axis=0)


@register_strategy(VECTOR)
def by_vector(words: np.ndarray, choice: Choice) -> np.ndarray:
    chances = np.array(choice.probabilities if choice.probabilities is not None else (), float)
    require(words.max() <= 1, "a vector of probabilities needs a binary code; name a strategy")
    require(
        len(chances) == len(words) + 1 and (chances[0], chances[-1]) == (0, 1)
        and ((chances >= 0) & (chances <= 1)).all(),
        f"a strategy for {len(words)} colluders is {len(words) + 1} probabilities, "
        "of which the first is 0 and the last 1",
    )  # fmt: skip
    return choice.rng.random(words.shape[1]) < chances[words.sum(axis=0)]
