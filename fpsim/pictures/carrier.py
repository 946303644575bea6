"""The carrier of a picture: a frozen format's watermark, and the transforms that detection needs.

The slots are a band of coefficients in the 2-D DCT of the marked region. The mask is computed, and
a suspect is read, on the grid: that region, shrunk if it is large. `layout.py` chooses all three.
"""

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
    """A `Carrier` with no mask, or with that of format 1. It rounds a copy to the nearest level.

    An array on the grid is grid rows x grid columns of float32.
    """

    @property
    def style(self) -> Style:
        return "shaped" if self.shaped else "plain"

    def mark(self, host: Image, slots: np.ndarray, key: Key) -> Image:
        """The host plus the masked signal that `slots` stands for. A picture needs no key here."""
        return host.with_samples(self.added_to(host.samples, slots))

    def synthesize(self, slots: np.ndarray) -> np.ndarray:
        """The signal on the grid before any mask: the inverse DCT of the band."""
        grid_rows, grid_columns = self.grid
        along_columns = self._columns(slots, grid_rows)
        return fft.idct(along_columns, n=grid_columns, norm="ortho", workers=thread_count())

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """The slots of an array on the grid: the inverse of `synthesize`."""
        band_rows, band_columns = self.band.shape
        workers = thread_count()
        # The second pass of the DCT skips the columns that the band does not touch.
        along_rows = fft.dct(values, norm="ortho", workers=workers)[:, :band_columns]
        spectrum = fft.dct(along_rows, axis=0, norm="ortho", workers=workers)[:band_rows]
        return spectrum[self.band]

    def off_grid(self, values: np.ndarray) -> np.ndarray:
        """An array on the grid enlarged to the host's size, with zeros around the marked region."""
        rows = self.layout.rows
        columns = self.layout.columns
        full = np.zeros(self._host.shape[:2], np.float32)
        region = cv2.resize(values, (columns, rows), interpolation=cv2.INTER_CUBIC)
        full[self.top : self.top + rows, self.left : self.left + columns] = region
        return full


class PerceptualPictureCarrier(v2.PictureMark, PictureCarrier):
    """The carrier of format 2. It has the perceptual mask, and dithers a copy as it rounds it."""

    @property
    def style(self) -> Style:
        return "perceptual"


def masking_strength(grey: np.ndarray) -> np.ndarray:
    """The perceptual mask of any luma from 0 to 255, on a scale where a flat middle grey has 1.

    It is high where texture or darkness hides a watermark.
    """
    return v2.hiding(grey)
