"""Scores users against a table of symbol scores, and drops hopeless ones early."""

from collections.abc import Callable

import numba
import numpy as np

from fpsim.codes import Code
from fpsim.codes.keyed import KeyedCode
from fpsim.threads import thread_count, thread_map
from fpsim.tracing.accusation import WorkLimitError

MAX_SYMBOLS = 2**33
_CHUNK = 2**16  # users at a time: more leave the cache, and fewer keep threads waiting

# Given the number of positions seen, the score that a user must fall below or rise above.
Cuts = Callable[[int], tuple[float, float]]


def scores(code: Code, table: np.ndarray, users: np.ndarray) -> np.ndarray:
    """The sum over positions i of table[i, c(i)], for each user's word c."""
    step = max(1, 2**20 // code.n)
    parts = [
        _sum_rows(code.words(users[start : start + step]), table)
        for start in range(0, len(users), step)
    ]
    return np.concatenate([np.empty(0), *parts])


def sieve(code: Code, table: np.ndarray, cuts: Cuts, users: np.ndarray | None = None) -> np.ndarray:
    """The users, of those given or of all, whose scores pass the cuts.

    Whether one passes depends on their own codeword alone. The bound on false accusation
    relies on that.
    """
    total = code.size if users is None else len(users)
    if total * min(code.n, 64) > MAX_SYMBOLS:
        raise WorkLimitError

    def share(first: int) -> list[np.ndarray]:
        keep = _keyed(code, table, cuts) if type(code) is KeyedCode else _plain(code, table, cuts)
        starts = range(first * _CHUNK, total, thread_total * _CHUNK)
        if users is None:
            return [keep(np.arange(start, min(start + _CHUNK, total))) for start in starts]
        return [keep(users[start : start + _CHUNK]) for start in starts]

    thread_total = min(thread_count(), -(-total // _CHUNK))
    found = [part for parts in thread_map(share, range(thread_total)) for part in parts]
    return np.sort(np.concatenate([np.empty(0, np.int64), *found]))


def _plain(code: Code, table: np.ndarray, cuts: Cuts) -> Callable[[np.ndarray], np.ndarray]:
    low, high = cuts(code.n)

    def keep(users: np.ndarray) -> np.ndarray:
        totals = scores(code, table, users)
        return users[(totals < low) | (totals > high)]

    return keep


def _keyed(code: KeyedCode, table: np.ndarray, cuts: Cuts) -> Callable[[np.ndarray], np.ndarray]:
    """Derives one AES block of symbols at a time, and only for users still in the running."""
    per_block = 128 // code.draw_bits
    padded = np.pad(table.astype(np.float32), [(0, -code.n % per_block), (0, 0)])
    if code.draw_bits == 8:
        padded = np.repeat(padded, 256 // code.q, axis=1)
    blocks = np.split(padded, len(padded) // per_block)
    limits = [cuts(min((b + 1) * per_block, code.n)) for b in range(len(blocks))]
    add = _add_bytes if code.draw_bits == 8 else _add_pairs
    cipher = code.cipher()
    counters, totals = np.empty((_CHUNK, 2), np.int64), np.empty(_CHUNK, np.float32)
    stream = np.empty(16 * _CHUNK + 16, np.uint8)
    plain, draws = counters.view(np.uint8).ravel().data, stream.view(code.draw_type)

    def keep(users: np.ndarray) -> np.ndarray:
        alive = _start(users, counters, totals)
        for block, (low, high) in zip(blocks, limits, strict=True):
            cipher.update_into(plain[: 16 * alive], stream.data)
            if not (alive := add(draws, block, counters, totals, alive, low, high)):
                break
        return counters[:alive, 0].copy()

    return keep


@numba.njit(cache=True, nogil=True)
def _sum_rows(words: np.ndarray, table: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(words))
    for row in range(len(words)):
        total = 0.0
        for position in range(words.shape[1]):
            total += table[position, np.uint64(words[row, position])]
        totals[row] = total
    return totals


@numba.njit(cache=True, nogil=True)
def _start(users: np.ndarray, counters: np.ndarray, totals: np.ndarray) -> int:
    for row in range(len(users)):
        counters[row, 0], counters[row, 1], totals[row] = users[row], 0, 0
    return len(users)


@numba.njit(cache=True, nogil=True)
def _add_bytes(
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


@numba.njit(cache=True, nogil=True)
def _add_pairs(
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


@numba.njit(cache=True, nogil=True)
def _compact(counters: np.ndarray, totals: np.ndarray, alive: int, low: float, high: float) -> int:
    """Moves the survivors to the front and points them at their next block, without branching."""
    kept, following = np.uint64(0), counters[0, 1] + 1
    for row in range(alive):
        total = totals[row]
        counters[kept, 0], counters[kept, 1], totals[kept] = counters[row, 0], following, total
        kept += np.uint64((total < low) | (total > high))
    return int(kept)
