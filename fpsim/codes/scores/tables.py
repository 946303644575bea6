"""Score tables, and the boundaries by which users are screened against them.

A score table T has n x q entries. A word c scores S, the sum of T[i, c(i)] over its positions.
Screening is a sequential test: a user's symbols are read in order, and the user is rejected as soon
as the partial score lies between a lower and an upper boundary. It only chooses whom to put to the
conviction test, so the constants here trade time against missed colluders, and never affect the
bound on false accusation. They are tuned.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np

USERS_PER_CHUNK = 2**16  # screened at a time: more leave the cache, and fewer keep threads waiting
LISTING_RATIO = 0.7  # a user passes with this share of the score that is sought
USUAL_SLACK = 2.25  # standard deviations by which a partial score may lag
CAREFUL_SLACK = 3.0  # the same, in a search that must not lose weak colluders
_QUICK_DEVIATIONS = 3.5  # standard deviations that a quick search asks of every partial score
_LEAST_VARIANCE = 1e-6  # of a standardised score; with less, nothing has been read yet

# Takes the fraction of the positions read so far, and gives the lower and the upper boundary.
Boundaries = Callable[[float], tuple[float, float]]
# Takes some users, and gives those whose scores stay outside the boundaries.
UserFilter = Callable[[np.ndarray], np.ndarray]


def standardise(table: np.ndarray, law: np.ndarray) -> np.ndarray:
    """Shifts and scales a table, so that a random word's score has mean 0 and variance 1.

    If all words score the same, the result is all zeros.
    """
    centred = table.astype(float)
    centred -= np.einsum("is,is->i", law, centred)[:, None]
    deviation = sqrt(float(np.einsum("is,is,is->", law, centred, centred)))
    centred /= deviation or 1
    return centred


def sequential_boundaries(
    below: float, above: float, quick: bool = False, slack: float = USUAL_SLACK
) -> Boundaries:
    """Boundaries that keep the users whose standardised scores head for -`below` or `above`.

    Given the final score S, the partial score after a fraction f of the positions follows a
    Brownian bridge, with mean f S and variance f (1 - f). The boundary lies `slack` standard
    deviations short of that mean, and never beyond `LISTING_RATIO` times it.

    A `quick` search also asks that the partial score stand out by itself, which rejects nearly
    everyone after the first few symbols.
    """

    def boundary(final_score: float, fraction: float) -> float:
        bridge_deviation = sqrt(fraction * (1 - fraction))
        lagging = final_score * fraction - slack * bridge_deviation
        least_score = min(lagging, LISTING_RATIO * final_score * fraction)
        if quick:
            return max(least_score, _QUICK_DEVIATIONS * sqrt(fraction))
        return least_score

    def boundaries(fraction: float) -> tuple[float, float]:
        return -boundary(below, fraction), boundary(above, fraction)

    return boundaries


def by_variance(boundaries: Boundaries, table: np.ndarray, law: np.ndarray) -> Boundaries:
    """The same boundaries, with progress measured in the score's variance and not in positions.

    Erased or noisy positions add little to a score, so a user must not be rejected for lagging
    there. The table must be standardised.
    """
    variance_so_far = np.cumsum(np.einsum("is,is,is->i", law, table, table))

    def rescaled(fraction: float) -> tuple[float, float]:
        variance = variance_so_far[round(fraction * len(table)) - 1]
        if variance < _LEAST_VARIANCE:
            return np.inf, -np.inf  # no score lies between these
        return boundaries(float(variance / variance_so_far[-1]))

    return rescaled


def at_the_end(low: float, high: float) -> Boundaries:
    """Boundaries that keep final scores below `low` or above `high`, and reject nobody earlier."""

    def boundaries(fraction: float) -> tuple[float, float]:
        if fraction == 1:
            return low, high
        return np.inf, -np.inf  # no score lies between these

    return boundaries
