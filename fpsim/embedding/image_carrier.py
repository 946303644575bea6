"""Where a fingerprint lives in a picture: a band of its luma's cosine transform."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt, pi, sqrt

import cv2
import numpy as np
from scipy import fft

from fpsim.embedding.mixing import smooth_size
from fpsim.hosts.image import Image, luma
from fpsim.keys import Key
from fpsim.threads import thread_count, thread_map

GRID_PIXELS = 1280 * 960
_STRIP = 32  # rows marked at a time, so that they stay in cache


@dataclass(frozen=True)
class ImageLayout:
    """The marked region, centred in the picture, and the grid on which it is analysed.

    The band is the `slots` lowest frequencies after the `skipped` very lowest.
    """

    rows: int
    columns: int
    grid_rows: int
    grid_columns: int
    skipped: int
    slots: int

    @classmethod
    def choose(cls, host: Image) -> "ImageLayout":
        """Up to a quarter cycle per pixel of a grid that is at most about 1,280 x 960."""
        rows, columns = map(smooth_size, host.shape[:2])
        shrink = sqrt(GRID_PIXELS / (rows * columns))
        grid = (
            [rows, columns]
            if shrink > 0.8
            else [smooth_size(int(side * shrink)) for side in (rows, columns)]
        )
        pixels = grid[0] * grid[1]
        slots = smooth_size(max(int(pixels * pi / 16), min(pixels // 2, 4096)))
        return cls(rows, columns, grid[0], grid[1], min(slots // 256 + 8, pixels - slots), slots)


class ImageCarrier:
    """Turns slots into a change of luma, optionally shaped to hide in texture."""

    def __init__(self, host: Image, layout: ImageLayout, shaped: bool) -> None:
        self.layout, self.shaped, self.slots = layout, shaped, layout.slots
        self.top = (host.shape[0] - layout.rows) // 2
        self.left = (host.shape[1] - layout.columns) // 2
        self.grid = layout.grid_rows, layout.grid_columns
        self.band = _band(layout)
        self._host = host

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """The marked region of a host-sized array, averaged down to the grid."""
        rows, columns = self.layout.rows, self.layout.columns
        region = values[self.top : self.top + rows, self.left : self.left + columns]
        if self.grid == (rows, columns):
            return region.astype(np.float32)
        across = np.empty((rows, self.grid[1], *region.shape[2:]), np.float32)
        for top in range(0, rows, 4 * _STRIP):  # no float copy of the whole picture
            strip = region[top : top + 4 * _STRIP].astype(np.float32, copy=False)
            across[top : top + len(strip)] = _averaged(strip, (len(strip), self.grid[1]))
        return _averaged(across, self.grid)

    def off_grid(self, values: np.ndarray) -> np.ndarray:
        """An array on the grid at the host's size, with zeros around the marked region."""
        rows, columns = self.layout.rows, self.layout.columns
        full = np.zeros(self._host.shape[:2], np.float32)
        region = cv2.resize(values, (columns, rows), interpolation=cv2.INTER_CUBIC)
        full[self.top : self.top + rows, self.left : self.left + columns] = region
        return full

    @cached_property
    def small_host(self) -> np.ndarray:
        """The host's channels on the grid, from 0 to 255."""
        return self.on_grid(self._host.samples) * np.float32(255 / self._host.peak)

    @cached_property
    def mask(self) -> np.ndarray:
        """The fingerprint's local strength on the grid, with a mean square of 1."""
        if not self.shaped:
            return np.ones(self.grid, np.float32)
        grey = luma(self.small_host, 255)
        detail = np.abs(grey - cv2.GaussianBlur(grey, (0, 0), 2))
        # The local minimum keeps the flat side of an edge from counting as texture.
        texture = cv2.erode(cv2.GaussianBlur(detail, (0, 0), 1.5), np.ones((5, 5), np.uint8))
        mask = cv2.GaussianBlur(np.sqrt(1 + 2 * np.minimum(texture, 8)), (0, 0), 1.5)
        return mask / np.float32(sqrt(np.mean(mask * mask, dtype=float)))

    @cached_property
    def _full_mask(self) -> np.ndarray:
        return cv2.resize(self.mask, (self.layout.columns, self.layout.rows))

    def _columns(self, slots: np.ndarray, rows: int) -> np.ndarray:
        """The inverse transform down the few columns that the band touches."""
        spectrum = np.zeros(self.band.shape, np.float32)
        spectrum[self.band] = slots
        return fft.idct(spectrum, n=rows, axis=0, norm="ortho", workers=thread_count())

    def synthesize(self, slots: np.ndarray) -> np.ndarray:
        """The unshaped signal on the grid."""
        columns = self._columns(slots, self.grid[0])
        return fft.idct(columns, n=self.grid[1], norm="ortho", workers=thread_count())

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """The slots of an array on the grid: the inverse of `synthesize`."""
        (rows, columns), workers = self.band.shape, thread_count()
        across = fft.dct(values, norm="ortho", workers=workers)[:, :columns]
        return fft.dct(across, axis=0, norm="ortho", workers=workers)[:rows][self.band]

    def mark(self, host: Image, slots: np.ndarray, key: Key) -> Image:
        """Adds the signal to every colour channel, then rounds and clips."""
        from fpsim.embedding.kernels import add_rounded

        # More ink is less light, and black ink is left alone.
        columns = self._columns(-slots if host.channels == 4 else slots, self.layout.rows)
        mask = self._full_mask if self.shaped else None
        marked = host.samples.copy()

        def mark_strips(tops: np.ndarray) -> None:
            for top in tops.tolist():
                signal = fft.idct(columns[top : top + _STRIP], n=self.layout.columns, norm="ortho")
                if mask is not None:
                    signal *= mask[top : top + _STRIP]
                add_rounded(marked, self.top + top, self.left, signal, host.peak)

        shares = thread_count() if marked.size > 2**21 else 1
        thread_map(mark_strips, np.array_split(np.arange(0, self.layout.rows, _STRIP), shares))
        return host.with_samples(marked)


def _averaged(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    shrunk = cv2.resize(values, size[::-1], interpolation=cv2.INTER_AREA)
    return shrunk.reshape(*size, *values.shape[2:])


def _band(layout: ImageLayout) -> np.ndarray:
    """Which coefficients carry the slots, in reading order. Integers keep it portable."""
    rows, columns, end = layout.grid_rows, layout.grid_columns, layout.skipped + layout.slots
    reach = 2 * isqrt(end * rows * columns) + rows + columns  # past the band's edge
    down, across = (
        np.arange(min(rows, reach // columns + 1)),
        np.arange(min(columns, reach // rows + 1)),
    )
    frequency = np.add.outer((down * columns) ** 2, (across * rows) ** 2)

    def lowest(count: int) -> np.ndarray:
        limit = np.partition(frequency.ravel(), count - 1)[count - 1]
        chosen = frequency < limit
        chosen.flat[np.flatnonzero(frequency == limit)[: count - chosen.sum()]] = True
        return chosen

    band = lowest(end) & ~lowest(layout.skipped)
    used_rows, used_columns = np.flatnonzero(band.any(axis=1)), np.flatnonzero(band.any(axis=0))
    return band[: used_rows.max(initial=0) + 1, : used_columns.max(initial=0) + 1]
