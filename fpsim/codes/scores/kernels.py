"""Compiled loops that score codewords against a table.

All but the first serve `BlockFilter`, and work in place on the first `active` rows of two arrays:

    counters    rows x 2 integers: a user, and the number of their next AES block
    totals      each row's partial score, in fixed point, since integers add fastest

Indices are cast to uint64, so that numba need not check them for negative values.
"""

import numpy as np

from fpsim.support.compiling import compiled, compiled_inner


@compiled
def score_words(words: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each row c of `words`, the sum over positions i of table[i, c(i)]."""
    totals = np.zeros(len(words))
    for row in range(len(words)):
        total = 0.0
        for position in range(words.shape[1]):
            total += table[position, np.uint64(words[row, position])]
        totals[row] = total
    return totals


@compiled
def load_users(users: np.ndarray, counters: np.ndarray, totals: np.ndarray) -> int:
    """Gives each user a row, at block 0 and with a score of 0. Returns the number of rows."""
    for row in range(len(users)):
        counters[row, 0] = users[row]
        counters[row, 1] = 0
        totals[row] = 0
    return len(users)


@compiled
def add_8_bit_block(
    draws: np.ndarray,
    block_table: np.ndarray,
    counters: np.ndarray,
    totals: np.ndarray,
    active: int,
    low: int,
    high: int,
) -> int:
    """Adds the scores of one block, and rejects the users between `low` and `high`.

    `draws` holds 16 bytes for each row. `block_table` is 16 x 256, with a score for each draw.
    Returns the number of rows that stay active.
    """
    flat_table = block_table.ravel()
    quads = draws.view(np.uint32)  # loads from memory limit the speed, so each takes four draws
    next_block = counters[0, 1] + 1
    kept = np.uint64(0)
    for row in range(active):
        total = np.int64(totals[row])
        for i in range(4):
            quad = quads[np.uint64(4 * row + i)]
            for k in range(4):
                draw = (quad >> (8 * k)) & 255
                total += flat_table[np.uint64(256 * (4 * i + k) + draw)]
        _move_row(counters, totals, row, kept, next_block, total)
        kept += np.uint64((total < low) | (total > high))
    return int(kept)


@compiled
def add_16_bit_block(
    draws: np.ndarray,
    block_table: np.ndarray,
    counters: np.ndarray,
    totals: np.ndarray,
    active: int,
    low: int,
    high: int,
) -> int:
    """The same for 8 draws of 16 bits. `block_table` is 8 x q, with a score for each symbol."""
    q = block_table.shape[1]
    next_block = counters[0, 1] + 1
    kept = np.uint64(0)
    for row in range(active):
        total = np.int64(totals[row])
        for i in range(8):
            symbol = (draws[np.uint64(8 * row + i)] * q) >> 16
            total += block_table[i, np.uint64(symbol)]
        _move_row(counters, totals, row, kept, next_block, total)
        kept += np.uint64((total < low) | (total > high))
    return int(kept)


@compiled_inner
def _move_row(
    counters: np.ndarray, totals: np.ndarray, row: int, to: int, next_block: int, total: int
) -> None:
    """Moves a row to the front, and points it at its next block.

    To avoid a branch, every row is moved, and a rejected one is overwritten by the next.
    """
    counters[to, 0] = counters[row, 0]
    counters[to, 1] = next_block
    totals[to] = total
