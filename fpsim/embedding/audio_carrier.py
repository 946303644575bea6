"""Where a fingerprint lives in a recording: a band of its modified cosine transform (MDCT)."""

from dataclasses import dataclass
from functools import lru_cache
from math import log2, sqrt

import numpy as np
from scipy import fft, ndimage

from fpsim.embedding.mixing import smooth_size
from fpsim.hosts.audio import Audio
from fpsim.hosts.distortion import reference_power
from fpsim.keys import Key

FRAMES_PER_BLOCK = 256
SILENT_RUN = 65  # zeros in a row that count as digital silence
_MOST_SLOTS = 2**17


@dataclass(frozen=True)
class AudioLayout:
    """Frame f covers samples f hop to (f + 2) hop, and bins `low` to `high` are its cells.

    Cell j, counted through the frames, carries slot j mod `slots` under a keyed sign.
    `level` is the host's root mean square.
    """

    hop: int
    frames: int
    low: int
    high: int
    slots: int
    level: float

    @classmethod
    def choose(cls, host: Audio) -> "AudioLayout":
        """Hops of about 12 ms, and 200 Hz to 8 kHz."""
        hop = 2 ** max(4, round(log2(host.rate / 86)))
        high = round(2 * hop * min(8000 / host.rate, 0.35))
        low = min(round(2 * hop * 200 / host.rate), high - 1)
        frames = max(host.length // hop - 1, 0)
        cells = frames * (high - low)
        slots = smooth_size(cells // max(1, -(-cells // _MOST_SLOTS)))
        return cls(hop, frames, low, high, slots, sqrt(reference_power(host)))


class AudioCarrier:
    """Turns slots into a signal, the same in every channel unless shaped to hide under the host."""

    def __init__(self, host: Audio, layout: AudioLayout, shaped: bool) -> None:
        self.layout, self.shaped, self.slots = layout, shaped, layout.slots
        self.bins = layout.high - layout.low
        self.blocks = -(-layout.frames // FRAMES_PER_BLOCK)
        angles = np.pi * (np.arange(2 * layout.hop) + 0.5) / (2 * layout.hop)
        self._window = np.sin(angles).astype(np.float32)
        whole, extra = divmod(layout.frames * self.bins, layout.slots)
        repeats = np.maximum(whole + (np.arange(layout.slots) < extra), 1)
        self.slot_scale = (repeats**-0.5).astype(np.float32)  # gives each basis signal norm 1
        self._host = host
        self.mask = lru_cache(8)(self._mask)

    def frame_range(self, block: int) -> tuple[int, int]:
        first = block * FRAMES_PER_BLOCK
        return first, min(first + FRAMES_PER_BLOCK, self.layout.frames)

    def cells(self, block: int, key: Key) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's slot and sign, as frames x bins."""
        first, last = self.frame_range(block)
        slots = np.arange(first * self.bins, last * self.bins, dtype=np.int32) % self.slots
        signs = key.signs(f"cells/{block}", len(slots))
        return slots.reshape(-1, self.bins), signs.reshape(-1, self.bins)

    def analyse(self, samples: np.ndarray) -> np.ndarray:
        """The cells of every whole frame along the last axis."""
        hop, half = self.layout.hop, self.layout.hop // 2
        halves = samples.reshape(*samples.shape[:-1], -1, hop)
        early, late = (
            halves[..., :-1, :] * self._window[:hop],
            halves[..., 1:, :] * self._window[hop:],
        )
        folded = np.concatenate(
            [
                -late[..., half - 1 :: -1] - late[..., half:],
                early[..., :half] - early[..., : half - 1 : -1],
            ],
            axis=-1,
        )
        return fft.dct(folded, 4, norm="ortho")[..., self.layout.low : self.layout.high]

    def synthesize(self, cells: np.ndarray) -> np.ndarray:
        """The transpose of `analyse`."""
        hop, half = self.layout.hop, self.layout.hop // 2
        spectrum = np.zeros((*cells.shape[:-1], hop), np.float32)
        spectrum[..., self.layout.low : self.layout.high] = cells
        folded = fft.dct(spectrum, 4, norm="ortho", overwrite_x=True)
        late, early = folded[..., :half], folded[..., half:]
        halves = np.zeros((*cells.shape[:-2], cells.shape[-2] + 1, hop), np.float32)
        halves[..., :-1, :] = np.concatenate([early, -early[..., ::-1]], -1) * self._window[:hop]
        halves[..., 1:, :] -= np.concatenate([late[..., ::-1], late], -1) * self._window[hop:]
        return halves.reshape(*cells.shape[:-2], -1)

    def _mask(self, block: int) -> np.ndarray:
        """The strength of each cell, as channels x frames x bins. Plain embedding has 1."""
        if not self.shaped:
            return np.ones((1, 1, 1), np.float32)
        (first, last), hop = self.frame_range(block), self.layout.hop
        power = self.analyse(self._host.read((first - 1) * hop, (last + 2) * hop).T) ** 2
        envelope = ndimage.convolve1d(power, np.hanning(13) / 6, axis=2)
        # A frame is marked no louder than the one before allows, or the mark precedes an onset.
        envelope = np.minimum(envelope[:, 1:-1] + envelope[:, 2:], 4 * envelope[:, :-2]) / 2
        loudness = envelope.mean(axis=2, keepdims=True)
        return envelope**0.375 * loudness**0.125 / np.float32(self.layout.level or 1)

    def signal(self, slots: np.ndarray, key: Key, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of the fingerprint, as channels x samples."""
        hop, scaled = self.layout.hop, slots * self.slot_scale
        span = FRAMES_PER_BLOCK * hop
        total = np.zeros((self._host.channels if self.shaped else 1, stop - start), np.float32)
        for block in range(max(start - hop, 0) // span, min(-(-stop // span), self.blocks)):
            places, signs = self.cells(block, key)
            piece = self.synthesize(scaled[places] * signs * self.mask(block))
            offset = block * span - start
            piece = piece[:, max(-offset, 0) : stop - start - offset]
            total[:, max(offset, 0) :][:, : piece.shape[1]] += piece
        return total

    def mark(self, host: Audio, slots: np.ndarray, key: Key) -> Audio:
        """Adds the signal, then rounds and clips."""

        def source(start: int, stop: int) -> np.ndarray:
            padded = host.read(start - SILENT_RUN, stop + SILENT_RUN)
            marked = padded[SILENT_RUN:-SILENT_RUN].copy()
            signals = self.signal(slots, key, start, stop)
            for channel in range(host.channels):
                signal = signals[channel % len(signals)]
                marked[:, channel] += (
                    _spare_silence(signal, padded[:, channel]) if self.shaped else signal
                )
            return host.quantize(marked)

        return host.with_source(source)


def _spare_silence(signal: np.ndarray, padded_host: np.ndarray) -> np.ndarray:
    sounding = padded_host != 0
    inner = sounding[SILENT_RUN:-SILENT_RUN]
    if inner.all():
        return signal
    closed = ndimage.minimum_filter1d(ndimage.maximum_filter1d(sounding, SILENT_RUN), SILENT_RUN)
    return signal * closed[SILENT_RUN:-SILENT_RUN]
