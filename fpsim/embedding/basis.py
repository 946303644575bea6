"""Keyed orthonormal basis signals, and marking a copy with them (Section I)."""

from functools import cached_property

import numpy as np

from fpsim.codes import Code, Codebook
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
    """The orthonormal signals u_1 to u_n of one key and host, and the amplitude that scales them.

    A coordinate is the coefficient of one signal. The pilots come first, then the codeword's n,
    and then empty ones. Each signal is spread over all of the carrier's slots.

    Attributes:
        embedding: The carrier and the strength.
        key: The secret from which the signals are drawn.
        modulation: The map from a codeword to its coefficients.
        n: The number of signals that a codeword takes.
        amplitude: The factor on a codeword's coefficients, which is the same for all users.
        separation: The mean square difference between two users' copies.
        mixer: The orthonormal map from coordinates to slots (`spread`), and back (`gather`).
        tracks: The basis of each of the host's tracks, or None for one that stays unmarked.
    """

    def __init__(
        self,
        embedding: Embedding,
        code: Code,
        key: Key,
        modulation: str = "auto",
        dense: bool = False,
    ) -> None:
        self.embedding = embedding
        self.key = key
        self.modulation = Modulation.of(code, modulation)
        self.n = code.n * self.modulation.width
        law = code.law()
        energy = self.modulation.energy(law)
        require(energy, "every codeword is all zeros, which marks nothing; use another code")
        self._amplitudes = Amplitudes.share(
            embedding.strength, embedding.pilots, embedding.pilot_share, energy
        )
        self.amplitude = self._amplitudes.code
        self.separation = 2 * embedding.distortion * (1 - embedding.pilot_share) / energy
        self.separation *= self.modulation.variance(law)
        coordinates = embedding.pilots + self.n + SPARE_COORDINATES
        self.mixer = _choose_mixer(key, embedding.carrier.slots, coordinates, dense)
        self.tracks: list[Basis | None] = []
        for number, track in enumerate(embedding.tracks):
            track_key = key.derive(Subkey.TRACK.format(number=number))
            self.tracks.append(Basis(track, code, track_key, modulation) if track else None)

    @cached_property
    def pilot(self) -> np.ndarray:
        """The slots that all of this key's copies have in common."""
        return self.slots(np.empty(0))

    @cached_property
    def unit_signals(self) -> np.ndarray:
        """The pilot and each u_i with a mean square of 1, as slots x (1 + n). For a small n."""
        coordinates = np.pad(np.eye(self.n, dtype=np.float32), [(0, 0), (self.embedding.pilots, 0)])
        signals = np.column_stack([self.pilot, *map(self.mixer.spread, coordinates)])
        return signals / np.sqrt(np.mean(signals**2, axis=0))

    def slots(self, coefficients: np.ndarray) -> np.ndarray:
        """The pilot plus the sum of coefficient i times u_i, in the carrier's slots."""
        return self.mixer.spread(self._amplitudes.coordinates(coefficients))


def variant_basis(embedding: Embedding, variants: int, key: Key, modulation: str) -> Basis:
    """The signals of a host that is marked in variants. They are those of a code of one symbol."""
    one_symbol = Codebook(np.arange(variants)[:, None], variants)
    return Basis(embedding, one_symbol, key, modulation)


def _choose_mixer(key: Key, slots: int, coordinates: int, dense: bool) -> Dense | Scramble:
    if dense:
        return Dense(key, slots, coordinates)
    if coordinates <= slots:
        return Scramble(key, slots)
    return Shortened(key, slots, coordinates)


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
    """Like `embed`, for any n real coefficients. The host's tracks get the same ones."""
    copy = basis.embedding.carrier.mark(host, basis.slots(coefficients), basis.key)
    tracks = [
        embed_coefficients(track, track_basis, coefficients) if track_basis else track
        for track, track_basis in zip(host.tracks, basis.tracks, strict=True)
    ]
    return copy.with_tracks(tracks)
