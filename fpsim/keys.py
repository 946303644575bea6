"""Secret keys, and the pseudorandom streams that are drawn from them.

Stored campaigns depend on every byte here (docs/campaigns.md, "Streams"), so nothing that is stored
comes from a numpy generator, whose streams may change. Golden values in the tests pin each method.
"""

import hashlib
import secrets
from dataclasses import dataclass, field

import numpy as np

_KEY_BYTES = 32


@dataclass(frozen=True)
class Key:
    """A secret key. Each use draws from SHAKE-256 under a label of its own.

    Streams with different labels are independent, and one label always gives the same stream.

    Attributes:
        secret: The key's 32 bytes. They are left out of its repr.
    """

    secret: bytes = field(repr=False)

    @classmethod
    def generate(cls) -> "Key":
        """A key from the system's random source."""
        return cls(secrets.token_bytes(_KEY_BYTES))

    @classmethod
    def from_seed(cls, seed: int | str) -> "Key":
        """A guessable key, for simulation only."""
        return cls(hashlib.shake_256(f"fpsim seed {seed}".encode()).digest(_KEY_BYTES))

    def stream(self, label: str, size: int) -> bytes:
        """The first `size` bytes of the stream with this label."""
        return hashlib.shake_256(b"fpsim/1\0" + self.secret + label.encode()).digest(size)

    def derive(self, label: str) -> "Key":
        """A subkey, whose streams are independent of this key's other streams."""
        return Key(self.stream(f"key/{label}", _KEY_BYTES))

    def permutation(self, label: str, size: int) -> np.ndarray:
        """A pseudorandom order of the numbers 0 to `size` - 1.

        It sorts 64-bit draws whose low bits are replaced by their index, so that no two are equal.
        """
        index_mask = np.uint64((1 << size.bit_length()) - 1)
        draws = np.frombuffer(self.stream(label, 8 * size), "<u8")
        indexed_draws = (draws & ~index_mask) | np.arange(size, dtype=np.uint64)
        return (np.sort(indexed_draws) & index_mask).astype(np.intp)

    def signs(self, label: str, size: int) -> np.ndarray:
        """Values of +1 and -1, as float32: one for each bit of the stream."""
        byte_count = -(-size // 8)
        packed = np.frombuffer(self.stream(label, byte_count), np.uint8)
        return 1 - 2 * np.unpackbits(packed, count=size).astype(np.float32)

    def uniform(self, label: str, size: int) -> np.ndarray:
        """Uniform numbers strictly between 0 and 1, from 32 bits each."""
        return (np.frombuffer(self.stream(label, 4 * size), "<u4") + 0.5) / 2**32

    def rng(self, label: str) -> np.random.Generator:
        """A numpy generator, for simulated attacks. Nothing stored may depend on it."""
        seed = int.from_bytes(self.stream(label, 16), "little")
        return np.random.default_rng(seed)
