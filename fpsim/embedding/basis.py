"""Keyed orthonormal basis signals, and marking a copy with them (Section I)."""

from math import sqrt

import numpy as np

from fpsim.codes import Code
from fpsim.embedding.design import EMPTIES, Embedding, design_embedding, mark
from fpsim.embedding.mixing import Dense, Scramble
from fpsim.errors import require
from fpsim.hosts import Media
from fpsim.keys import Key
from fpsim.modulation import Modulation


class Basis:
    """The signals u_1 to u_n of one key and host, with the one amplitude that serves all users.

    Coordinates come in the order pilots, code, empties.
    """

    def __init__(
        self,
        embedding: Embedding,
        code: Code,
        key: Key,
        modulation: str = "auto",
        dense: bool = False,
    ) -> None:
        self.embedding, self.key = embedding, key
        self.modulation = Modulation.of(code, modulation)
        self.n = check_room(embedding, code, self.modulation)
        slots, pilots, share = embedding.carrier.slots, embedding.pilots, embedding.pilot_share
        law = code.law()
        energy = self.modulation.energy(law)
        require(energy, "every codeword is all zeros, which marks nothing; use another code")
        self.amplitude = embedding.strength * sqrt((1 - share) / energy)
        # The mean square difference between two users' copies.
        self.separation = 2 * embedding.distortion * (1 - share) / energy
        self.separation *= self.modulation.variance(law)
        self.mixer = Dense(key, slots, pilots + self.n + EMPTIES) if dense else Scramble(key, slots)
        self._pilots = np.full(pilots, embedding.strength * sqrt(share / pilots), np.float32)

    def slots(self, coefficients: np.ndarray | None = None) -> np.ndarray:
        """The pilot plus the sum of coefficient i times u_i, in the carrier's slots."""
        scaled = self._pilots[:0] if coefficients is None else self.amplitude * coefficients
        return self.mixer.spread(np.concatenate([self._pilots, scaled], dtype=np.float32))


def check_room(embedding: Embedding, code: Code, modulation: Modulation) -> int:
    """The coordinates that a code takes, which must fit the host."""
    needed = code.n * modulation.width
    require(
        needed <= embedding.room,
        f"the host is too small: it holds a code of length {embedding.room:,}, and {code} needs "
        f"{needed:,}; use a larger host, or fewer users or colluders",
    )
    return needed


def keyed_basis(
    host: Media,
    code: Code,
    key: Key,
    *,
    psnr: float | None = None,
    snr: float | None = None,
    shaped: bool = False,
    modulation: str = "auto",
    dense: bool = False,
) -> Basis:
    """A basis for `code` on `host`, at 42 dB PSNR or 30 dB SNR unless told otherwise."""
    embedding = design_embedding(host, psnr=psnr, snr=snr, shaped=shaped)
    return Basis(embedding, code, key, modulation, dense)


def embed(host: Media, basis: Basis, word: np.ndarray) -> Media:
    """y = x + sum of c(i) u_i, rounded and clipped as its file would be."""
    return embed_coefficients(host, basis, basis.modulation.modulate(word))


def embed_coefficients(host: Media, basis: Basis, coefficients: np.ndarray) -> Media:
    return mark(host, basis.embedding.carrier, basis.slots(coefficients), basis.key)
