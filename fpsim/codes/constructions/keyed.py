"""Codes whose words are a pseudorandom function of the user's number.

An innocent's word is then independent of any forgery, which is what bounds false accusation.
"""

from typing import Self

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from fpsim.codes.base import CHUNK, MAX_CANDIDATES, Candidates, Code, Guarantee
from fpsim.codes.scores.tables import LISTED, Cuts, Keep, on_course, standardised
from fpsim.codes.scores.tails import upper_tail
from fpsim.errors import WorkLimitError, require
from fpsim.keys import Key

# The groups that may be expected to pass the locator by chance, in a full look and a quick one.
# The tail bound is loose, so about a third as many do.
_STRAY_GROUPS = {False: 512, True: 0.05}
_LOOSEST = 0.02  # of the groups: about 3 deviations
_MOST_SCANNED = 16 * MAX_CANDIDATES
BOUNDED = Guarantee(
    "probabilistic",
    "a trace names an innocent with at most the set probability, whatever the colluders do",
)


class KeyedCode(Code):
    """A random q-ary code, computed on demand.

    Block b of user j is AES-256 of the two little-endian 64-bit numbers (j, b). It is cut into
    draws of 8 bits if q divides 256, else of 16, and a k-bit draw d gives floor(d q / 2^k).

    >>> KeyedCode(Key.from_seed(1), users=10**9, q=4, positions=6)[123_456_789].shape
    (6,)
    """

    keyed = True
    guarantee = BOUNDED

    def __init__(self, key: Key, users: int, q: int, positions: int) -> None:
        require(2 <= q <= 2**16, "q must be 2 to 65,536")
        require(1 <= positions * q <= 2**26, "positions times q must be 1 to 67 million")
        super().__init__(positions, users, q)
        self._secret = key.stream("codewords", 32)
        self.draw_bits = 8 if 256 % q == 0 else 16

    @property
    def draw_type(self) -> np.dtype:
        return np.dtype(f"<u{self.draw_bits // 8}")

    def cipher(self) -> CipherContext:
        # Every input block is distinct, so ECB is the block cipher used as a keyed function.
        return Cipher(algorithms.AES(self._secret), modes.ECB()).encryptor()

    def draws(self, users: np.ndarray) -> np.ndarray:
        blocks = -(-self.n * self.draw_bits // 128)
        counters = np.empty((len(users), blocks, 2), "<u8")
        counters[..., 0], counters[..., 1] = users[:, None], np.arange(blocks)
        stream = np.frombuffer(self.cipher().update(counters.tobytes()), self.draw_type)
        return stream.reshape(len(users), blocks * 128 // self.draw_bits)[:, : self.n]

    def words(self, users: np.ndarray) -> np.ndarray:
        return self.draws(users).astype(np.uint32) * self.q >> self.draw_bits

    def law(self) -> np.ndarray:
        edges = -(-np.arange(self.q + 1) * 2**self.draw_bits // self.q)
        return np.broadcast_to(np.diff(edges) / 2**self.draw_bits, (self.n, self.q))

    def _keeper(self, table: np.ndarray, cuts: Cuts) -> Keep:
        """Derives one AES block of symbols at a time, and only for users still in the running."""
        from fpsim.codes.scores import kernels

        per_block = 128 // self.draw_bits
        padded = np.pad(table.astype(np.float32), [(0, -self.n % per_block), (0, 0)])
        if self.draw_bits == 8:
            padded = np.repeat(padded, 256 // self.q, axis=1)
        blocks = np.split(padded, len(padded) // per_block)
        limits = [cuts(min((b + 1) * per_block / self.n, 1)) for b in range(len(blocks))]
        add = kernels.add_bytes if self.draw_bits == 8 else kernels.add_pairs
        cipher = self.cipher()
        counters, totals = np.empty((CHUNK, 2), np.int64), np.empty(CHUNK, np.float32)
        stream = np.empty(16 * CHUNK + 16, np.uint8)
        plain, draws = counters.view(np.uint8).ravel().data, stream.view(self.draw_type)

        def keep(users: np.ndarray) -> np.ndarray:
            alive = kernels.start(users, counters, totals)
            for block, (low, high) in zip(blocks, limits, strict=True):
                cipher.update_into(plain[: 16 * alive], stream.data)
                if not (alive := add(draws, block, counters, totals, alive, low, high)):
                    break
            return counters[:alive, 0].copy()

        return keep


class LocatedCode(Code):
    """A keyed code in two parts, so that tracing need not visit every user.

    The locator is shared by a group of consecutive users and proposes groups. The tag is the
    user's own, under an independent key, and alone convicts.
    """

    keyed = True
    guarantee = BOUNDED

    def __init__(self, key: Key, users: int, q: int, positions: int, locator: int, group: int):
        require(0 < locator < positions, "the locator must take some, not all, of the positions")
        require(group >= 1, "a group holds at least 1 user")
        super().__init__(positions, users, q)
        self.group = group
        self.locator = KeyedCode(key.derive("locator"), -(-users // group), q, locator)
        self.tag = KeyedCode(key.derive("tag"), users, q, positions - locator)

    def words(self, users: np.ndarray) -> np.ndarray:
        return np.hstack([self.locator.words(users // self.group), self.tag.words(users)])

    def law(self) -> np.ndarray:
        return np.vstack([self.locator.law(), self.tag.law()])

    def first(self, users: int) -> Self:
        subcode = super().first(users)
        subcode.locator = self.locator.first(-(-users // self.group))
        return subcode

    def members(self, groups: np.ndarray) -> np.ndarray:
        users = (groups[:, None] * self.group + np.arange(self.group)).ravel()
        return users[users < self.size]

    def candidates(self, table: np.ndarray) -> Candidates:
        """The groups whose locators score high. Each is chosen by its own word, and no other."""
        locator, law = self.locator, self.locator.law()
        located = standardised(table[: locator.n], law)

        def members(quick: bool) -> np.ndarray:
            if not located.any():
                return np.empty(0, np.int64)
            level = min(_STRAY_GROUPS[quick] / locator.size, _LOOSEST) / 2
            below, above = (upper_tail(sign * located, law, level).cut for sign in (-1, 1))
            return self.members(locator.sieve(located, on_course(below / LISTED, above / LISTED)))

        return Candidates(self.tag, table[locator.n :], members, share=self.tag.n / self.n)

    def _covered(self, evidence: np.ndarray) -> np.ndarray:
        groups = self.locator.covered(evidence[: self.locator.n])
        if len(groups) * self.group > _MOST_SCANNED:
            raise WorkLimitError
        return self.tag.scan(evidence[self.locator.n :], self.members(groups))
