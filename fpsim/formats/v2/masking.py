"""How much noise a sound hides: Johnston's model of masking, with MPEG-1's rule for onsets.

J. D. Johnston, Transform coding of audio signals using perceptual noise criteria, IEEE Journal on
Selected Areas in Communications 6(2), 1988. The threshold in quiet is left out, since nobody knows
how loudly a copy will be played.
"""

from collections.abc import Sequence

import numpy as np

from fpsim.formats.v2 import constants

LOOK_BACK = 2  # frames: the nearest one that ends before a frame starts


class Masking:
    """Critical band b holds the bins from `edges[b]` to `edges[b + 1]`."""

    def __init__(self, edges: Sequence[int]) -> None:
        self.widths = np.diff(edges)
        self._starts = np.array(edges[:-1])
        bands = np.arange(len(self.widths))
        peak, slope, bend, shift = constants.SPREADING
        above = bands - bands[:, None] + shift  # [masker, masked]
        spreading = 10 ** ((peak + slope * above - bend * np.hypot(1, above)) / 10)
        self._spreading = (spreading / spreading.sum(axis=0) / self.widths).astype(np.float32)
        self._under_a_tone = (constants.UNDER_A_TONE + 1 + bands).astype(np.float32)

    def spread(self, powers: np.ndarray) -> np.ndarray:
        """From frames x bins to frames x bands: the power that reaches a bin of each band."""
        return np.einsum("fa,ab->fb", np.add.reduceat(powers, self._starts, 1), self._spreading)

    def thresholds(self, powers: np.ndarray) -> np.ndarray:
        """The noise that each bin of a band hides, for all frames but the first `LOOK_BACK`."""
        powers = powers + np.float32(constants.SILENCE)
        flatness = 10 * (np.log10(powers).mean(axis=1) - np.log10(powers.mean(axis=1)))
        tonal = np.minimum(flatness / np.float32(constants.PURE_TONE), 1)[:, None]
        under = tonal * self._under_a_tone + (1 - tonal) * np.float32(constants.UNDER_NOISE)
        own = self.spread(powers) * 10 ** (-under / 10)
        once, twice = constants.ONSET_RISES
        return np.minimum(own[2:], np.minimum(once * own[1:-1], twice * own[:-2]))
