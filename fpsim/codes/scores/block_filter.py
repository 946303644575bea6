"""The fast path of the soft tracer: screening a keyed code's users one AES block at a time."""

from math import ceil, floor, log2

import numpy as np
from cryptography.hazmat.primitives.ciphers import CipherContext

from fpsim.codes.scores import kernels
from fpsim.codes.scores.tables import USERS_PER_CHUNK, Boundaries

_BLOCK_BYTES = 16  # of AES
_SCORE_BITS = 30  # a fixed-point score stays below 2 to this power, and so fits in int32
_NO_LIMIT = 2**31  # stands for an infinite boundary


class BlockFilter:
    """A sequential test that derives a user's next symbols only if they have not been rejected.

    One AES block gives 8 or 16 symbols, and most users are rejected after a few blocks, so most of
    the code is never computed. The symbols must be those of `KeyedCode.words`. A filter reuses its
    buffers, so each thread needs its own.

    Args:
        cipher: The code's block cipher.
        draw_type: The integer type of one draw, of 8 or 16 bits.
        table: The n x q score table.
        boundaries: What a partial score must stay outside of.
    """

    def __init__(
        self, cipher: CipherContext, draw_type: np.dtype, table: np.ndarray, boundaries: Boundaries
    ) -> None:
        n, q = table.shape
        symbols_per_block = _BLOCK_BYTES // draw_type.itemsize
        scale = _fixed_point_scale(table)
        fixed_point = np.rint(table * scale).astype(np.int64)
        padded = np.pad(fixed_point, [(0, -n % symbols_per_block), (0, 0)])
        if draw_type.itemsize == 1:
            if q < 256:
                padded = np.repeat(padded, 256 // q, axis=1)  # so that a draw itself is the index
            self._add_block = kernels.add_8_bit_block
        else:
            self._add_block = kernels.add_16_bit_block

        block_count = len(padded) // symbols_per_block
        self._block_tables = np.split(padded, block_count)
        self._block_boundaries = []
        for blocks_read in range(1, block_count + 1):
            fraction = min(blocks_read * symbols_per_block / n, 1)
            low, high = np.clip(np.multiply(boundaries(fraction), scale), -_NO_LIMIT, _NO_LIMIT)
            self._block_boundaries.append((ceil(low), floor(high)))

        self._cipher = cipher
        self._counters = np.empty((USERS_PER_CHUNK, 2), np.int64)
        self._totals = np.empty(USERS_PER_CHUNK, np.int32)
        # `update_into` asks for a spare block at the end.
        self._ciphertext = np.empty(_BLOCK_BYTES * (USERS_PER_CHUNK + 1), np.uint8)
        self._plaintext = self._counters.view(np.uint8).ravel().data
        self._draws = self._ciphertext.view(draw_type)

    def __call__(self, users: np.ndarray) -> np.ndarray:
        """Those of at most `USERS_PER_CHUNK` users who pass the boundaries after every block."""
        active = kernels.load_users(users, self._counters, self._totals)
        for table, (low, high) in zip(self._block_tables, self._block_boundaries, strict=True):
            plaintext = self._plaintext[: _BLOCK_BYTES * active]
            self._cipher.update_into(plaintext, self._ciphertext.data)
            active = self._add_block(
                self._draws, table, self._counters, self._totals, active, low, high
            )
            if not active:
                break
        return self._counters[:active, 0].copy()


def _fixed_point_scale(table: np.ndarray) -> float:
    """The largest power of 2 by which no score overflows. It keeps whole numbers exact."""
    largest_score = float(np.abs(table).max(axis=1).sum()) or 1
    return 2.0 ** (_SCORE_BITS - ceil(log2(largest_score)))
