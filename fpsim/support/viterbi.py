"""The Viterbi algorithm, for the case that every change of state has the same penalty."""

import numpy as np


def best_path(scores: np.ndarray, change: float) -> list[int]:
    """The state at each step, on the path with the highest total score.

    Args:
        scores: The score of each state at each step, as steps x states.
        change: What each change of state takes off the total.

    >>> best_path(np.array([[3, 0], [0, 1], [3, 0], [0, 5]]), change=2)
    [0, 0, 0, 1]
    """
    totals = scores.copy()  # of the best path that ends in each state at each step
    for step in range(1, len(totals)):
        previous = totals[step - 1]
        totals[step] += np.maximum(previous, previous.max() - change)

    backward_path: list[int] = []
    for step_totals in totals[::-1]:
        if backward_path and step_totals[backward_path[-1]] >= step_totals.max() - change:
            backward_path.append(backward_path[-1])
        else:
            backward_path.append(int(step_totals.argmax()))
    return backward_path[::-1]
