"""Compiled loops that score codewords against a table."""

import numpy as np

from fpsim.support.compiling import compiled, inner


@compiled
def sum_rows(words: np.ndarray, table: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(words))
    for row in range(len(words)):
        total = 0.0
        for position in range(words.shape[1]):
            total += table[position, np.uint64(words[row, position])]
        totals[row] = total
    return totals


@compiled
def start(users: np.ndarray, counters: np.ndarray, totals: np.ndarray) -> int:
    for row in range(len(users)):
        counters[row, 0], counters[row, 1], totals[row] = users[row], 0, 0
    return len(users)


@compiled
def add_bytes(
    draws: np.ndarray, block: np.ndarray, counters: np.ndarray, totals: np.ndarray,
    alive: int, low: float, high: float,
) -> int:  # fmt: skip
    """Adds one block's scores to the totals, and drops the users between `low` and `high`."""
    flat, fours = block.ravel(), draws.view(np.uint32)  # loads are the limit, so take 4 draws each
    for row in range(alive):
        total = totals[row]
        for i in range(4):
            four, part = fours[np.uint64(4 * row + i)], np.float32(0)
            for k in range(4):
                part += flat[np.uint64(256 * (4 * i + k) + (four >> 8 * k & 255))]
            total += part
        totals[row] = total
    return _compact(counters, totals, alive, low, high)


@compiled
def add_pairs(
    draws: np.ndarray, block: np.ndarray, counters: np.ndarray, totals: np.ndarray,
    alive: int, low: float, high: float,
) -> int:  # fmt: skip
    """The same for draws of 16 bits."""
    q = block.shape[1]
    for row in range(alive):
        total = totals[row]
        for i in range(8):
            total += block[i, np.uint64(draws[np.uint64(8 * row + i)] * q >> 16)]
        totals[row] = total
    return _compact(counters, totals, alive, low, high)


@inner
def _compact(counters: np.ndarray, totals: np.ndarray, alive: int, low: float, high: float) -> int:
    """Moves the survivors to the front and points them at their next block, without branching."""
    kept, following = np.uint64(0), counters[0, 1] + 1
    for row in range(alive):
        total = totals[row]
        counters[kept, 0], counters[kept, 1], totals[kept] = counters[row, 0], following, total
        kept += np.uint64((total < low) | (total > high))
    return int(kept)
