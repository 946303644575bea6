"""The format's mark in one picture, with the transforms that reading it needs."""

import cv2
import numpy as np
from scipy import fft

from fpsim.embedding import Style
from fpsim.formats.v1 import pictures as v1
from fpsim.formats.v2 import pictures as v2
from fpsim.keys import Key
from fpsim.pictures.image import Image
from fpsim.support.threads import thread_count


class PictureCarrier(v1.PictureMark):
    """Arrays on the grid are grid rows x grid columns of float32."""

    @property
    def style(self) -> Style:
        return "shaped" if self.shaped else "plain"

    def mark(self, host: Image, slots: np.ndarray, key: Key) -> Image:
        return host.with_samples(self.added_to(host.samples, slots))

    def synthesize(self, slots: np.ndarray) -> np.ndarray:
        """The unshaped signal on the grid."""
        columns = self._columns(slots, self.grid[0])
        return fft.idct(columns, n=self.grid[1], norm="ortho", workers=thread_count())

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """The slots of an array on the grid: the inverse of `synthesize`."""
        (rows, columns), workers = self.band.shape, thread_count()
        across = fft.dct(values, norm="ortho", workers=workers)[:, :columns]
        return fft.dct(across, axis=0, norm="ortho", workers=workers)[:rows][self.band]

    def off_grid(self, values: np.ndarray) -> np.ndarray:
        """An array on the grid at the host's size, with zeros around the marked region."""
        rows, columns = self.layout.rows, self.layout.columns
        full = np.zeros(self._host.shape[:2], np.float32)
        region = cv2.resize(values, (columns, rows), interpolation=cv2.INTER_CUBIC)
        full[self.top : self.top + rows, self.left : self.left + columns] = region
        return full


class PerceptualPictureCarrier(v2.PictureMark, PictureCarrier):
    @property
    def style(self) -> Style:
        return "perceptual"
