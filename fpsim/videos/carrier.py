"""The format's mark in one video, with the transforms that detecting it needs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import fft

from fpsim.embedding import Style
from fpsim.formats.v2.videos import Layer, VideoMark
from fpsim.keys import Key
from fpsim.videos.video import Frame, Video


class VideoCarrier(VideoMark):
    @property
    def style(self) -> Style:
        return "perceptual" if self.shaped else "plain"

    def lagging(self, frame: int, lag: int) -> list[Layer]:
        """The layers of a later frame, where they lie on the picture as this frame shows it."""
        layers = self.layers(min(max(frame + lag, 0), self.layout.frames - 1))
        return [replace(layer, shift=self._shift(frame, layer.pattern)) for layer in layers]

    def in_band(self, values: np.ndarray) -> np.ndarray:
        """An array on the grid without other frequencies, and with a deviation of 1 in its own."""
        spectrum = np.where(
            self.band, fft.dctn(values, norm="ortho")[: len(self.band), : self.band.shape[1]], 0
        )
        return fft.idctn(spectrum / (spectrum[self.band].std() or 1), s=self.grid, norm="ortho")

    def mark(self, host: Video, slots: np.ndarray, key: Key) -> Video:
        def read(start: int) -> Iterator[Frame]:
            marked = self.marker(slots, key)
            for number, (luma, *chroma) in zip(count(start), host.frames(start), strict=False):
                yield marked(number, luma, host.frame_format.peak), *chroma

        return host.with_frames(read)
