"""Each format's mark in one recording."""

import numpy as np

from fpsim.embedding import Style
from fpsim.formats.v1 import recordings as v1
from fpsim.formats.v2 import recordings as v2
from fpsim.keys import Key
from fpsim.recordings.audio import Audio


class RecordingCarrier(v1.RecordingMark):
    def downmix(self, audio: Audio) -> Audio:
        """The one channel in which the mark is read."""
        return audio.downmix()

    @property
    def style(self) -> Style:
        return "shaped" if self.shaped else "plain"

    def mark(self, host: Audio, slots: np.ndarray, key: Key) -> Audio:
        def source(start: int, stop: int) -> np.ndarray:
            return host.quantize(self.added_to(host.read, slots, key, start, stop))

        return host.with_source(source)


class PerceptualRecordingCarrier(v2.RecordingMark, RecordingCarrier):
    @property
    def style(self) -> Style:
        return "perceptual"

    def downmix(self, audio: Audio) -> Audio:
        return audio.downmix(self.mixing)

    def mark(self, host: Audio, slots: np.ndarray, key: Key) -> Audio:
        return host.with_source(lambda start, stop: self.marked(slots, key, start, stop, host.step))

    def power(self) -> float:
        """The mask's mean square, over all channels."""
        total = sum(
            float((self.gains(block) ** 2 * self.shares).sum(dtype=float))
            for block in range(self.blocks)
        )
        return total / max(self.layout.frames * self._channels, 1)
