"""Adapts the frozen MDCT watermarks of `fpsim.formats` to `Audio` and to `Carrier`."""

import threading
from typing import Any

import numpy as np

from fpsim.embedding import Style
from fpsim.formats.v1 import recordings as v1
from fpsim.formats.v1.constants import FRAMES_PER_BLOCK
from fpsim.formats.v1.recordings import RecordingLayout
from fpsim.formats.v2 import recordings as v2
from fpsim.formats.v3.joins import mark_envelope, segments_at
from fpsim.keys import Key
from fpsim.recordings.audio import Audio

__all__ = [
    "FRAMES_PER_BLOCK",
    "PerceptualRecordingCarrier",
    "RecordingCarrier",
    "RecordingLayout",
    "mark_envelope",
    "segments_at",
]


class RecordingCarrier(v1.RecordingMark):
    """Format 1's watermark in one recording: plain, or shaped by the host's spectral envelope."""

    @property
    def style(self) -> Style:
        return "shaped" if self.shaped else "plain"

    def mixing_for(self, audio: Audio) -> np.ndarray:
        """The weight of each of its channels in the downmix."""
        return np.full(audio.channels, 1 / audio.channels, np.float32)

    def downmix(self, audio: Audio) -> Audio:
        """The one channel in which the watermark is detected."""
        return audio.downmix(self.mixing_for(audio))

    def mark(self, host: Audio, slots: np.ndarray, key: Key) -> Audio:
        """A copy of the host that carries these slots, rounded as its file would hold it."""

        def source(start: int, stop: int) -> np.ndarray:
            return host.quantize(self.added_to(host.read, slots, key, start, stop))

        return host.with_source(source)


class PerceptualRecordingCarrier(v2.RecordingMark, RecordingCarrier):
    """Format 2's watermark in one recording, which lies under the host's masking threshold."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        kept_gains = self.gains
        lock = threading.Lock()

        def gains(block: int) -> np.ndarray:
            """Without the lock, copies that are made side by side each compute the mask."""
            with lock:
                return kept_gains(block)

        self.gains = gains  # type: ignore[assignment]

    @property
    def style(self) -> Style:
        return "perceptual"

    def mixing_for(self, audio: Audio) -> np.ndarray:
        return self.mixing if len(self.mixing) == audio.channels else super().mixing_for(audio)

    def mark(self, host: Audio, slots: np.ndarray, key: Key) -> Audio:
        def source(start: int, stop: int) -> np.ndarray:
            return self.marked(slots, key, start, stop, host.step)

        return host.with_source(source)

    def power(self) -> float:
        """The mask's mean square, over all channels."""
        block_energies = []
        for block in range(self.blocks):
            band_powers = self.gains(block) ** 2 * self.shares
            block_energies.append(float(band_powers.sum(dtype=float)))
        return sum(block_energies) / max(self.layout.frames * self._channels, 1)
