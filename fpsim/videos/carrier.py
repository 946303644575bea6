"""The carrier of a video: the frozen format's watermark, and the transforms that detection needs.

Each frame shows one pattern, or two while one fades into the next. A `Layer` says how strong a
pattern is in a frame, and how far the pan has shifted it. The mask is computed, and a suspect is
read, on the grid: the frame at half its size or less.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft

from fpsim.embedding import Style
from fpsim.formats.v2.videos import Layer, VideoMark, frame_hiding
from fpsim.formats.v3.segments import SegmentedVideoMark
from fpsim.keys import Key
from fpsim.videos.frame_format import Frame
from fpsim.videos.video import Video


class VideoCarrier(VideoMark):
    """A `Carrier` in a video's luma. An array on the grid is grid rows x grid columns."""

    @property
    def style(self) -> Style:
        return "perceptual" if self.shaped else "plain"

    @cached_property
    def pan_positions(self) -> np.ndarray:
        """Frames x (x, y): how far the picture has panned since the first, on the grid."""
        scale = np.divide(self.grid, (self.layout.rows, self.layout.columns))
        return (self._places * scale)[:, ::-1]

    def mark(self, host: Video, slots: np.ndarray, key: Key) -> Video:
        """The marked video, whose frames are computed when they are read. Chroma is unchanged."""

        def read(start: int) -> Iterator[Frame]:
            mark_luma = self.marker(slots, key)
            for number, (luma, *chroma) in enumerate(host.frames(start), start):
                yield mark_luma(number, luma, host.peak), *chroma

        return host.with_frames(read)

    def lagging(self, frame: int, lag: int) -> list[Layer]:
        """The layers of the frame `lag` frames later, shifted to lie on the picture of `frame`.

        In a pan, a crop of one frame can look like that of another, but it holds its own patterns.
        """
        later_frame = min(max(frame + lag, 0), self.layout.frames - 1)
        return [
            replace(layer, shift=self._shift(frame, layer.pattern))
            for layer in self.layers(later_frame)
        ]

    def in_band(self, values: np.ndarray) -> np.ndarray:
        """Filters an array on the grid to the watermark's band.

        The result is scaled so that its DCT coefficients there have a standard deviation of 1.
        """
        band_rows, band_columns = self.band.shape
        low_frequencies = fft.dctn(values, norm="ortho")[:band_rows, :band_columns]
        spectrum = np.where(self.band, low_frequencies, 0)
        deviation = spectrum[self.band].std() or 1
        return fft.idctn(spectrum / deviation, s=self.grid, norm="ortho")


class SegmentedVideoCarrier(SegmentedVideoMark, VideoCarrier):
    """The carrier of a video that is marked in variants. No pattern crosses a segment's end."""


def frame_masking_strength(grey: np.ndarray) -> np.ndarray:
    """The perceptual mask of a luma from 0 to 255, on a scale where a flat middle grey has 1.

    It is a picture's mask, faded out towards black and white so that bars and fades stay clean.
    """
    return frame_hiding(grey)
