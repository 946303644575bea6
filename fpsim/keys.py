"""Secret keys and the streams drawn from them.

Stored campaigns depend on every byte here, so nothing uses a numpy generator, whose
streams may change. Golden vectors in the tests pin each method.
"""

import hashlib
import secrets
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Key:
    """32 secret bytes. Each use draws from SHAKE-256 under a label of its own."""

    secret: bytes = field(repr=False)

    @classmethod
    def generate(cls) -> "Key":
        """A key from the system's random source."""
        return cls(secrets.token_bytes(32))

    @classmethod
    def from_seed(cls, seed: int | str) -> "Key":
        """A guessable key, for simulation only."""
        return cls(hashlib.shake_256(f"fpsim seed {seed}".encode()).digest(32))

    def stream(self, label: str, size: int) -> bytes:
        return hashlib.shake_256(b"fpsim/1\0" + self.secret + label.encode()).digest(size)

    def derive(self, label: str) -> "Key":
        return Key(self.stream(f"key/{label}", 32))

    def permutation(self, label: str, size: int) -> np.ndarray:
        """Sorts 64-bit draws whose low bits hold their index, so that ties cannot arise."""
        low = np.uint64((1 << size.bit_length()) - 1)
        draws = np.frombuffer(self.stream(label, 8 * size), "<u8")
        tagged = (draws & ~low) | np.arange(size, dtype=np.uint64)
        return (np.sort(tagged) & low).astype(np.intp)

    def signs(self, label: str, size: int) -> np.ndarray:
        packed = np.frombuffer(self.stream(label, -(-size // 8)), np.uint8)
        return 1 - 2 * np.unpackbits(packed, count=size).astype(np.float32)

    def uniform(self, label: str, size: int) -> np.ndarray:
        """Numbers strictly between 0 and 1."""
        return (np.frombuffer(self.stream(label, 4 * size), "<u4") + 0.5) / 2**32

    def rng(self, label: str) -> np.random.Generator:
        """A numpy generator, for simulated attacks. Nothing stored may depend on it."""
        return np.random.default_rng(int.from_bytes(self.stream(label, 16), "little"))
