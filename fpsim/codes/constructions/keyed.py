"""Keyed codes, whose words are a pseudorandom function of the user's number.

An innocent's word is then independent of any forgery, which is what bounds false accusation
(docs/guarantees.md). Stored campaigns depend on these words, so no change may alter one.
"""

from typing import Self

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from fpsim.codes.base import BATCH_SYMBOLS, MAX_CANDIDATES, Candidates, Code, Guarantee
from fpsim.codes.scores.tables import (
    LISTING_RATIO,
    Boundaries,
    UserFilter,
    by_variance,
    sequential_boundaries,
    standardise,
)
from fpsim.codes.scores.tails import upper_tail
from fpsim.errors import WorkLimitError, require
from fpsim.keys import Key

BOUNDED = Guarantee(
    "probabilistic",
    "a trace names an innocent with at most the set probability, whatever the colluders do",
)
_AES_BLOCK_BITS = 128
_MAX_COMPARED_EDGES = 64  # up to this q, comparing a draw with every edge is faster than a search

# Chosen limits on the work of searching a located code. No word depends on them.
# The tail bound is loose, so about a third as many groups pass the locator by chance as it allows.
_FALSE_GROUPS = 512  # the groups that may be expected to pass by chance
_FALSE_GROUPS_WHEN_QUICK = 0.05  # the same, in a quick search
_MAX_FALSE_GROUP_SHARE = 0.02  # of all groups: a threshold of about 3 standard deviations
_MAX_SCANNED_USERS = 16 * MAX_CANDIDATES  # in the groups that an evidence vector covers


class KeyedCode(Code):
    """A random q-ary code with uniform symbols, computed on demand.

    Block b of user j is the AES-256 encryption of the two little-endian 64-bit numbers (j, b). The
    blocks are cut into draws of k bits, and a draw d gives the symbol floor(d q / 2^k).

    Attributes:
        draw_bits: k, which is 8 if q divides 256, and else 16.

    >>> KeyedCode(Key.from_seed(1), users=10**9, q=4, positions=6)[123_456_789].shape
    (6,)
    """

    keyed = True
    guarantee = BOUNDED

    # The words. Stored campaigns depend on them.

    def __init__(self, key: Key, users: int, q: int, positions: int) -> None:
        require(2 <= q <= 2**16, "q must be 2 to 65,536")
        require(1 <= positions * q <= 2**26, "positions times q must be 1 to 67 million")
        super().__init__(n=positions, size=users, q=q)
        self._aes_key = key.stream("codewords", 32)
        self.draw_bits = 8 if 256 % q == 0 else 16

    @property
    def draw_type(self) -> np.dtype:
        return np.dtype(f"<u{self.draw_bits // 8}")

    def cipher(self) -> CipherContext:
        # Every input block is distinct, so ECB is the block cipher used as a keyed function.
        return Cipher(algorithms.AES(self._aes_key), modes.ECB()).encryptor()

    def draws(self, users: np.ndarray, positions: range | None = None) -> np.ndarray:
        """The pseudorandom integers behind the users' symbols, as users x positions."""
        positions = positions or range(self.n)
        draws_per_block = _AES_BLOCK_BITS // self.draw_bits
        first_block, skipped = divmod(positions.start, draws_per_block)
        block_count = -(-positions.stop // draws_per_block) - first_block
        counters = np.empty((len(users), block_count, 2), "<u8")
        counters[..., 0] = users[:, None]
        counters[..., 1] = first_block + np.arange(block_count)
        ciphertext = self.cipher().update(counters.tobytes())
        draws = np.frombuffer(ciphertext, self.draw_type)
        by_user = draws.reshape(len(users), block_count * draws_per_block)
        return by_user[:, skipped : skipped + len(positions)]

    def words(self, users: np.ndarray) -> np.ndarray:
        return (self.draws(users).astype(np.uint32) * self.q) >> self.draw_bits

    def law(self) -> np.ndarray:
        """The exact law, which is not quite uniform unless q divides the number of draws."""
        draw_values = 2**self.draw_bits
        first_draws = -(-np.arange(self.q + 1) * draw_values // self.q)  # ceil(s 2^k / q)
        return np.broadcast_to(np.diff(first_draws) / draw_values, (self.n, self.q))

    # Decoding aids.

    def _user_filter(self, table: np.ndarray, boundaries: Boundaries) -> UserFilter:
        from fpsim.codes.scores.block_filter import BlockFilter  # late, since it loads numba

        return BlockFilter(self.cipher(), self.draw_type, table, boundaries)


class NonUniformKeyedCode(KeyedCode):
    """A keyed code that turns each draw into a symbol by inverting its position's distribution.

    The n x q `law` is rounded to multiples of 2^-16.
    """

    _user_filter = Code._user_filter  # `BlockFilter` knows only uniform symbols

    def __init__(self, key: Key, users: int, law: np.ndarray) -> None:
        super().__init__(key, users, q=law.shape[1], positions=len(law))
        self.draw_bits = 16
        cumulative = np.cumsum(law, axis=1) / law.sum(axis=1, keepdims=True)
        self._upper_edges = np.rint(cumulative * 2**self.draw_bits).astype(np.int32)

    def words(self, users: np.ndarray) -> np.ndarray:
        return self._symbols(users, range(self.n))

    def _symbols(self, users: np.ndarray, span: range) -> np.ndarray:
        """The users' symbols at those positions."""
        draws = self.draws(users, span)
        upper_edges = self._upper_edges[span.start : span.stop]
        if self.q <= _MAX_COMPARED_EDGES:
            symbols = np.zeros(draws.shape, np.uint8)
            for edges in upper_edges.T[:-1].copy():
                symbols += draws >= edges
            return symbols
        # Each position is shifted to a range of its own, so that one search serves them all.
        positions = np.arange(len(span))
        shifts = 2**self.draw_bits * positions
        edges = (upper_edges + shifts[:, None]).ravel()
        entries = np.searchsorted(edges, draws + shifts, "right")
        return entries - self.q * positions

    def law(self) -> np.ndarray:
        return np.diff(self._upper_edges, axis=1, prepend=0) / 2**self.draw_bits

    def scores(self, table: np.ndarray, users: np.ndarray) -> np.ndarray:
        """It derives no symbol before the first row that scores, or after the last.

        A clip of a long film leaves most rows at 0.
        """
        from fpsim.codes.scores.kernels import score_words

        rows = np.flatnonzero(table.any(axis=1))
        if not len(rows) or not len(users):
            return np.zeros(len(users))
        span = range(rows[0], rows[-1] + 1)
        batches = np.array_split(users, -(-len(users) * len(span) // BATCH_SYMBOLS))
        own_table = table[span.start : span.stop]
        return np.concatenate([score_words(self._symbols(one, span), own_table) for one in batches])


class LocatedCode(Code):
    """A keyed code in two parts, so that tracing need not score every user.

    See docs/guarantees.md, "A billion users".

    Attributes:
        group: The number of consecutive users in a group.
        locator: The first part of the words, with one word for each group. It proposes groups.
        tag: The rest, with one word for each user, under an independent key. It alone convicts.
    """

    keyed = True
    guarantee = BOUNDED

    # The words. Stored campaigns depend on them.

    def __init__(
        self, key: Key, users: int, q: int, positions: int, locator: int, group: int
    ) -> None:
        """`locator` is the number of the positions that the locator takes."""
        require(0 < locator < positions, "the locator must take some, not all, of the positions")
        require(group >= 1, "a group holds at least 1 user")
        super().__init__(n=positions, size=users, q=q)
        self.group = group
        self.locator = KeyedCode(key.derive("locator"), self._group_count(users), q, locator)
        self.tag = KeyedCode(key.derive("tag"), users, q, positions - locator)

    def _group_count(self, users: int) -> int:
        return -(-users // self.group)

    def words(self, users: np.ndarray) -> np.ndarray:
        return np.hstack([self.locator.words(users // self.group), self.tag.words(users)])

    def law(self) -> np.ndarray:
        return np.vstack([self.locator.law(), self.tag.law()])

    def first(self, users: int) -> Self:
        subcode = super().first(users)
        subcode.locator = self.locator.first(self._group_count(users))
        return subcode

    # Decoding aids. Both find groups by the locator, and then read the tags of their members.

    def candidates(self, table: np.ndarray) -> Candidates:
        """The tags of the users whose group's locator scores high."""
        locator_table = standardise(table[: self.locator.n], self.locator.law())
        return Candidates(
            code=self.tag,
            table=table[self.locator.n :],
            users=lambda quick: self._members(self._locate_groups(locator_table, quick)),
            signal_share=self.tag.n / self.n,
        )

    def _locate_groups(self, table: np.ndarray, quick: bool) -> np.ndarray:
        """The groups whose scores pass thresholds that come from the standardised table alone.

        So each group is chosen by its own locator, and by no other word.
        """
        if not table.any():
            return np.empty(0, np.int64)
        false_groups = _FALSE_GROUPS_WHEN_QUICK if quick else _FALSE_GROUPS
        level_per_side = min(false_groups / self.locator.size, _MAX_FALSE_GROUP_SHARE) / 2
        law = self.locator.law()
        below = upper_tail(-table, law, level_per_side).cut
        above = upper_tail(table, law, level_per_side).cut
        # Dividing by the ratio makes the boundaries end at the thresholds themselves.
        boundaries = sequential_boundaries(below / LISTING_RATIO, above / LISTING_RATIO)
        return self.locator.sieve(table, by_variance(boundaries, table, law))

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        groups = self.locator.covered(evidence[: self.locator.n])
        if len(groups) * self.group > _MAX_SCANNED_USERS:
            raise WorkLimitError
        return self.tag.scan(evidence[self.locator.n :], self._members(groups))

    def _members(self, groups: np.ndarray) -> np.ndarray:
        users = (groups[:, None] * self.group + np.arange(self.group)).ravel()
        return users[users < self.size]
