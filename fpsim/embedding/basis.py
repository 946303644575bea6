"""Keyed orthonormal basis signals, and marking a copy with them (Section I)."""

from functools import cached_property

import numpy as np

from fpsim.codes import Code
from fpsim.embedding.dense import Dense
from fpsim.embedding.parameters import Embedding
from fpsim.errors import require
from fpsim.formats.v1.mixing import Amplitudes, Scramble
from fpsim.formats.v2.constants import SPARE_COORDINATES, Subkey
from fpsim.formats.v2.mixing import Shortened
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.modulation import Modulation


class Basis:
    """The signals u_1 to u_n of one key and host, with the one amplitude that serves all users.

    Coordinates come in the order pilots, code, empties. `tracks` are the bases of the tracks.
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
        self.n = code.n * self.modulation.width
        slots, pilots, share = embedding.carrier.slots, embedding.pilots, embedding.pilot_share
        law = code.law()
        energy = self.modulation.energy(law)
        require(energy, "every codeword is all zeros, which marks nothing; use another code")
        self._amplitudes = Amplitudes.share(embedding.strength, pilots, share, energy)
        self.amplitude = self._amplitudes.code
        # The mean square difference between two users' copies.
        self.separation = 2 * embedding.distortion * (1 - share) / energy
        self.separation *= self.modulation.variance(law)
        self.mixer = _mixer(key, slots, pilots + self.n + SPARE_COORDINATES, dense)
        self.tracks: list[Basis | None] = [
            Basis(track, code, key.derive(Subkey.TRACK.format(number=i)), modulation)
            if track
            else None
            for i, track in enumerate(embedding.tracks)
        ]

    @cached_property
    def pilot(self) -> np.ndarray:
        """The slots that all of this key's copies have in common."""
        return self.slots(np.empty(0))

    def slots(self, coefficients: np.ndarray) -> np.ndarray:
        """The pilot plus the sum of coefficient i times u_i, in the carrier's slots."""
        return self.mixer.spread(self._amplitudes.coordinates(coefficients))


def _mixer(key: Key, slots: int, coordinates: int, dense: bool) -> Dense | Scramble:
    if dense:
        return Dense(key, slots, coordinates)
    return Scramble(key, slots) if coordinates <= slots else Shortened(key, slots, coordinates)


def check_room(embedding: Embedding, code: Code, modulation: Modulation) -> None:
    """Refuses a code whose basis signals cannot all be orthogonal in this host."""
    needed = code.n * modulation.width
    require(
        needed <= embedding.room,
        f"the host is too small: it holds a code of length {embedding.room:,}, and {code} needs "
        f"{needed:,}; use a larger host, or fewer users or colluders",
    )


def embed(host: Media, basis: Basis, word: np.ndarray) -> Media:
    """y = x + sum of c(i) u_i, rounded and clipped as its file would be.

    Args:
        host: The original x.
        basis: The signals u_i, from `keyed_basis`.
        word: The recipient's codeword c, as `code[user]`.
    """
    return embed_coefficients(host, basis, basis.modulation.modulate(word))


def embed_coefficients(host: Media, basis: Basis, coefficients: np.ndarray) -> Media:
    copy = basis.embedding.carrier.mark(host, basis.slots(coefficients), basis.key)
    tracks = zip(host.tracks, basis.tracks, strict=True)
    return copy.with_tracks([embed_coefficients(t, b, coefficients) if b else t for t, b in tracks])
