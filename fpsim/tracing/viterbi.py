"""Viterbi's algorithm, where every change of state has one price."""

import numpy as np


def best_path(scores: np.ndarray, change: float) -> list[int]:
    """The state in each row of steps x states that has the highest total, less its changes.

    >>> best_path(np.array([[3, 0], [0, 1], [3, 0], [0, 5]]), change=2)
    [0, 0, 0, 1]
    """
    totals = scores.copy()
    for row in range(1, len(totals)):
        totals[row] += np.maximum(totals[row - 1], totals[row - 1].max() - change)
    path: list[int] = []
    for own in totals[::-1]:
        stays = path and own[path[-1]] >= own.max() - change
        path.append(path[-1] if stays else int(own.argmax()))
    return path[::-1]
