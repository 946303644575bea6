"""Score tables. `table[i, s]` scores symbol s at position i, and a word scores the sum."""

from collections.abc import Callable
from math import sqrt

import numpy as np

LISTED = 0.7  # of the score sought
SLACK, CAREFUL_SLACK = 2.25, 3.0  # deviations by which a partial score may lag
QUICK = 3.5  # deviations that a quick look asks of the first block

# Given the share of the positions seen, the score that a user must fall below or rise above.
Cuts = Callable[[float], tuple[float, float]]
# Of some users, those whose scores pass the cuts.
Keep = Callable[[np.ndarray], np.ndarray]


def standardised(table: np.ndarray, law: np.ndarray) -> np.ndarray:
    """Shifted and scaled, so that a random word scores mean 0 and deviation 1, or always 0."""
    centred = table.astype(float) - (law * table).sum(axis=1, keepdims=True)
    return centred / (sqrt(float((law * centred * centred).sum())) or 1)


def on_course(below: float, above: float, quick: bool = False, slack: float = SLACK) -> Cuts:
    """Keeps users on course for those scores. A partial score follows a Brownian bridge."""

    def cut(final: float, part: float) -> float:
        lagging = min(final * part - slack * sqrt(part * (1 - part)), LISTED * final * part)
        return max(lagging, QUICK * sqrt(part)) if quick else lagging

    return lambda part: (-cut(below, part), cut(above, part))


def at_the_end(low: float, high: float) -> Cuts:
    """Drops nobody before the last position."""
    return lambda part: (low, high) if part == 1 else (np.inf, -np.inf)
