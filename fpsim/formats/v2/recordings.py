"""The mark in a recording: format 1's cells, under the masking threshold of the downmix.

Each channel takes the mark as it takes the sound, so the mark sits where the sound does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from fpsim.formats.v1 import recordings as v1
from fpsim.formats.v1.constants import FRAMES_PER_BLOCK, Stream
from fpsim.formats.v2 import constants
from fpsim.formats.v2.masking import LOOK_BACK, Masking
from fpsim.keys import Key

_KEPT_BLOCKS = 1024  # of masks, which are the same for every copy: 50 minutes in 70 MB
_FINEST = 2.0**-24  # the last step of a float32 below 1


@dataclass(frozen=True)
class RecordingLayout(v1.RecordingLayout):
    """Format 1's layout of a recording's watermark, and the parameters of the perceptual mask.

    Attributes:
        edges: The bins at which the critical bands begin and end, from 0 to `high`.
        polarities: 1 or -1 for each channel. The downmix is the mean of the channels times these.
        ceilings: For each band, the soft limit on the masking threshold that a cell may use.
        scale: The factor that gives the mask a mean square of 1.
    """

    edges: list[int]
    polarities: list[int]
    ceilings: list[float]
    scale: float


class RecordingMark(v1.RecordingMark):
    """Turns slots into a signal in each channel, under the masking threshold of the downmix."""

    layout: RecordingLayout

    def __init__(self, read: v1.Read, channels: int, layout: RecordingLayout) -> None:
        super().__init__(read, channels, layout, shaped=True)
        self._masking = Masking(layout.edges)
        every_bin = np.repeat(np.arange(len(layout.edges) - 1), self._masking.widths)
        self.bands = every_bin[layout.low :]  # of each marked bin
        self.shares = (np.bincount(self.bands) / self.bins).astype(np.float32)  # of each band
        self.mixing = np.array(layout.polarities, np.float32) / channels
        self.band_mask = lru_cache(_KEPT_BLOCKS)(self._band_mask)
        self.gains = lru_cache(_KEPT_BLOCKS)(self._channel_gains)

    def _spectra(self, samples: np.ndarray) -> np.ndarray:
        """The MDCT of a vector, as frames x the bins below `high`."""
        from fpsim.formats.v2.kernels import fold

        folded = fold(np.array(samples, np.float32), self._window)
        return fft.dct(folded, 4, norm="ortho", overwrite_x=True)[:, : self.layout.high]

    def analyse(self, samples: np.ndarray) -> np.ndarray:
        """The cells of every whole frame of a vector, as frames x bins."""
        return self._spectra(samples)[:, self.layout.low :]

    def _around(self, block: int) -> np.ndarray:
        """The samples of a block's frames, and of `LOOK_BACK` frames before."""
        first, last = self.frame_range(block)
        hop = self.layout.hop
        return self._read((first - LOOK_BACK) * hop, (last + 1) * hop)

    def thresholds(self, block: int) -> np.ndarray:
        """The noise that the downmix hides in each cell, as frames x bands."""
        downmix = mixed(self._around(block), self.mixing)
        return self._masking.thresholds(self._spectra(downmix) ** 2)

    def _band_mask(self, block: int) -> np.ndarray:
        """The mark's strength in the downmix, as frames x bands."""
        power = under_ceiling(self.thresholds(block), self.layout.ceilings)
        return np.sqrt(power) * np.float32(self.layout.scale)

    def _mask(self, block: int) -> np.ndarray:
        return self.band_mask(block)[None, :, self.bands]

    def _channel_gains(self, block: int) -> np.ndarray:
        """Channels x frames x bands: the mask, times each channel's regression on the downmix."""
        if self._channels == 1:
            return self.band_mask(block)[None]
        # From the sound before the frame, or an onset in one channel would be heard early there.
        spectra = np.array([self._spectra(c)[:-LOOK_BACK] for c in self._around(block).T])
        downmix = np.einsum("c,cfk->fk", self.mixing, spectra)
        spread = self._masking.spread
        power = spread(downmix * downmix) + np.float32(constants.SILENCE)
        return self.band_mask(block) * np.array([spread(own * downmix) / power for own in spectra])

    def _signals(
        self, slots: np.ndarray, key: Key, start: int, stop: int, downmixed: bool
    ) -> np.ndarray:
        """Channels x samples of the fingerprint, in the whole hops that hold these samples."""
        from fpsim.formats.v2.kernels import lay_cells, sign_cells, unfold

        layout = self.layout
        hop = self.layout.hop
        first = start // hop - 1  # the frames from `first` to `last` touch these samples
        last = -(-stop // hop)
        cells = np.zeros((last - first, self.bins), np.float32)
        gains = np.zeros((1 if downmixed else self._channels, len(cells), len(self.shares)), "f4")
        blocks = range(max(first, 0) // FRAMES_PER_BLOCK, -(-last // FRAMES_PER_BLOCK))
        for block in (block for block in blocks if block < self.blocks):
            begin, end = self.frame_range(block)
            if (low := max(begin, first)) < (high := min(end, last)):
                here = slice(low - first, high - first)
                there = slice(low - begin, high - begin)
                stream = key.stream(
                    Stream.CELLS.format(block=block), there.stop * self.bins // 8 + 1
                )
                bits = np.unpackbits(np.frombuffer(stream, np.uint8))[there.start * self.bins :]
                place = low * self.bins % self.slots
                sign_cells(slots, self.slot_scale, place, bits, cells[here].ravel())
                own = self.band_mask(block)[None] if downmixed else self.gains(block)
                gains[:, here] = own[:, there]
        signals = np.empty((len(gains), (len(cells) - 1) * hop), np.float32)
        spectra = np.empty((len(cells), hop), np.float32)
        for signal, gain in zip(signals, gains, strict=True):
            lay_cells(cells, gain, self.bands, layout.low, spectra)
            unfold(fft.dct(spectra, 4, norm="ortho", overwrite_x=True), self._window, signal)
        return signals

    def signal(self, slots: np.ndarray, key: Key, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of the downmix's fingerprint, as 1 x samples."""
        signals = self._signals(slots, key, start, stop, downmixed=True)
        return signals[:, start % self.layout.hop :][:, : stop - start]

    def marked(self, slots: np.ndarray, key: Key, start: int, stop: int, step: float) -> np.ndarray:
        """Samples `start` to `stop` of a copy, rounded to multiples of `step` unless that is 0."""
        from fpsim.formats.v2.kernels import add_quantized

        hop = self.layout.hop
        copy = np.empty((stop - start, self._channels), np.float32)
        for first in range(start, stop, span := FRAMES_PER_BLOCK * hop):
            last = min(first + span, stop)
            host = np.require(self._read(first, last), np.float32, ["C", "W"])
            signals = self._signals(slots, key, first, last, downmixed=False)
            piece = copy[first - start : last - start]
            add_quantized(host, signals, first % hop, step, 1 - max(step, _FINEST), piece)
        return copy


def under_ceiling(thresholds: np.ndarray, ceilings: Sequence[float]) -> np.ndarray:
    """Softly limits the thresholds, or loud cells, which codecs keep worst, take most energy."""
    return thresholds / (1 + thresholds / np.array(ceilings, np.float32))


def mixed(samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`samples @ weights`, without the threads that a matrix product would leave spinning."""
    total = samples[:, 0] * weights[0]
    for channel in range(1, len(weights)):
        total += samples[:, channel] * weights[channel]
    return total
