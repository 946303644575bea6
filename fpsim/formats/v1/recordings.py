"""The mark in a recording: a band of its modified cosine transform (MDCT).

Samples are float32, with full scale at 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from fpsim.formats.v1 import constants
from fpsim.keys import Key

# Samples `start` to `stop` as samples x channels, with zeros outside the recording.
Read = Callable[[int, int], np.ndarray]
_KEPT_MASKS = 8  # blocks


@dataclass(frozen=True)
class RecordingLayout:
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


class RecordingMark:
    """Turns slots into a signal, the same in every channel unless shaped to hide under the host."""

    def __init__(self, read: Read, channels: int, layout: RecordingLayout, shaped: bool) -> None:
        self.layout = layout
        self.shaped = shaped
        self.slots = layout.slots
        self.bins = layout.high - layout.low
        self.blocks = -(-layout.frames // constants.FRAMES_PER_BLOCK)
        angles = np.pi * (np.arange(2 * layout.hop) + 0.5) / (2 * layout.hop)
        self._window = np.sin(angles).astype(np.float32)
        whole, extra = divmod(layout.frames * self.bins, layout.slots)
        repeats = np.maximum(whole + (np.arange(layout.slots) < extra), 1)
        self.slot_scale = (repeats**-0.5).astype(np.float32)  # gives each basis signal norm 1
        self._read = read
        self._channels = channels
        self.mask = lru_cache(_KEPT_MASKS)(self._mask)

    def frame_range(self, block: int) -> tuple[int, int]:
        """A block's first frame, and the frame after its last."""
        first = block * constants.FRAMES_PER_BLOCK
        return first, min(first + constants.FRAMES_PER_BLOCK, self.layout.frames)

    def cells(self, block: int, key: Key) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's slot and sign, as frames x bins."""
        first, last = self.frame_range(block)
        slots = np.arange(first * self.bins, last * self.bins, dtype=np.int32) % self.slots
        signs = key.signs(constants.Stream.CELLS.format(block=block), len(slots))
        return slots.reshape(-1, self.bins), signs.reshape(-1, self.bins)

    def analyse(self, samples: np.ndarray) -> np.ndarray:
        """The cells of every whole frame along the last axis."""
        hop = self.layout.hop
        half = self.layout.hop // 2
        halves = samples.reshape(*samples.shape[:-1], -1, hop)
        early = halves[..., :-1, :] * self._window[:hop]
        late = halves[..., 1:, :] * self._window[hop:]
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
        hop = self.layout.hop
        half = self.layout.hop // 2
        spectrum = np.zeros((*cells.shape[:-1], hop), np.float32)
        spectrum[..., self.layout.low : self.layout.high] = cells
        folded = fft.dct(spectrum, 4, norm="ortho", overwrite_x=True)
        late = folded[..., :half]
        early = folded[..., half:]
        halves = np.zeros((*cells.shape[:-2], cells.shape[-2] + 1, hop), np.float32)
        halves[..., :-1, :] = np.concatenate([early, -early[..., ::-1]], -1) * self._window[:hop]
        halves[..., 1:, :] -= np.concatenate([late[..., ::-1], late], -1) * self._window[hop:]
        return halves.reshape(*cells.shape[:-2], -1)

    def _mask(self, block: int) -> np.ndarray:
        """The strength of each cell, as channels x frames x bins. Plain embedding has 1."""
        if not self.shaped:
            return np.ones((1, 1, 1), np.float32)
        first, last = self.frame_range(block)
        hop = self.layout.hop
        power = self.analyse(self._read((first - 1) * hop, (last + 2) * hop).T) ** 2
        window = np.hanning(constants.ENVELOPE_BINS) / (constants.ENVELOPE_BINS // 2)  # sums to 1
        envelope = ndimage.convolve1d(power, window, axis=2)
        # A frame is marked no louder than the one before allows, or the mark precedes an onset.
        before = envelope[:, :-2]
        here = envelope[:, 1:-1]
        after = envelope[:, 2:]
        envelope = np.minimum(here + after, constants.ONSET_RISE * before) / 2
        loudness = envelope.mean(axis=2, keepdims=True)
        mask = envelope**constants.ENVELOPE_EXPONENT * loudness**constants.LOUDNESS_EXPONENT
        return mask / np.float32(self.layout.level or 1)

    def signal(self, slots: np.ndarray, key: Key, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of the fingerprint, as channels x samples."""
        hop = self.layout.hop
        scaled = slots * self.slot_scale
        span = constants.FRAMES_PER_BLOCK * hop
        total = np.zeros((self._channels if self.shaped else 1, stop - start), np.float32)
        for block in range(max(start - hop, 0) // span, min(-(-stop // span), self.blocks)):
            places, signs = self.cells(block, key)
            piece = self.synthesize(scaled[places] * signs * self.mask(block))
            offset = block * span - start
            piece = piece[:, max(-offset, 0) : stop - start - offset]
            total[:, max(offset, 0) :][:, : piece.shape[1]] += piece
        return total

    def added_to(
        self, read: Read, slots: np.ndarray, key: Key, start: int, stop: int
    ) -> np.ndarray:
        """Samples `start` to `stop` with the signal added, before `quantize`."""
        run = constants.SILENT_RUN
        padded = read(start - run, stop + run)
        marked = padded[run:-run].copy()
        signals = self.signal(slots, key, start, stop)
        for channel in range(self._channels):
            signal = signals[channel % len(signals)]
            marked[:, channel] += (
                _spare_silence(signal, padded[:, channel]) if self.shaped else signal
            )
        return marked


def quantize(values: np.ndarray, step: float) -> np.ndarray:
    """Rounds to multiples of `step` and clips. A step of 0 stands for floats, which stay."""
    values = values.astype(np.float32, copy=False)
    if not step:
        return values
    rounded = np.rint(values * (1 / step))
    rounded *= step
    finest = 2.0**-24  # the last step of a float32 below 1
    return np.clip(rounded, -1, 1 - max(step, finest), out=rounded)


def _spare_silence(signal: np.ndarray, padded_host: np.ndarray) -> np.ndarray:
    """The signal, with zeros wherever the host is digitally silent."""
    sounding = padded_host != 0
    run = constants.SILENT_RUN
    inner = sounding[run:-run]
    if inner.all():
        return signal
    closed = ndimage.minimum_filter1d(ndimage.maximum_filter1d(sounding, run), run)
    return signal * closed[run:-run]
