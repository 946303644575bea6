"""The mark in a picture: a band of a cosine transform, added to every colour channel.

Samples are rows x columns x channels (grey, RGB or CMYK), as uint8 or uint16.
"""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt, sqrt

import cv2
import numpy as np
from scipy import fft

from fpsim.formats.v1 import constants
from fpsim.support.threads import thread_count, thread_map

# These three set the speed, and no sample depends on them.
_STRIP = 32  # rows marked at a time, so that they stay in cache
_FLOAT_STRIP = 128  # rows held as floats at a time
_WORTH_THREADS = 2**21  # samples


@dataclass(frozen=True)
class PictureLayout:
    """The marked region, centred in the picture, and the grid on which its mask is found.

    The band is the `slots` lowest frequencies after the `skipped` very lowest.
    """

    rows: int
    columns: int
    grid_rows: int
    grid_columns: int
    skipped: int
    slots: int


class PictureMark:
    """Turns slots into a change of luma, optionally shaped to hide in the host's texture."""

    def __init__(self, host: np.ndarray, layout: PictureLayout, shaped: bool) -> None:
        self.layout = layout
        self.shaped = shaped
        self.slots = layout.slots
        self.top = (host.shape[0] - layout.rows) // 2
        self.left = (host.shape[1] - layout.columns) // 2
        self.grid = layout.grid_rows, layout.grid_columns
        self.band = band_of(layout)
        self._host = host

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """The marked region of a host-sized array, averaged down to the grid, as float32."""
        rows = self.layout.rows
        columns = self.layout.columns
        region = values[self.top : self.top + rows, self.left : self.left + columns]
        if self.grid == (rows, columns):
            return region.astype(np.float32)
        across = np.empty((rows, self.grid[1], *region.shape[2:]), np.float32)
        for top in range(0, rows, _FLOAT_STRIP):
            strip = region[top : top + _FLOAT_STRIP].astype(np.float32, copy=False)
            across[top : top + len(strip)] = _averaged(strip, (len(strip), self.grid[1]))
        return _averaged(across, self.grid)

    @cached_property
    def small_host(self) -> np.ndarray:
        """The host's channels on the grid, from 0 to 255."""
        peak = np.iinfo(self._host.dtype).max
        return self.on_grid(self._host) * np.float32(constants.MASK_LEVELS / peak)

    @cached_property
    def mask(self) -> np.ndarray:
        """The mark's local strength on the grid, with a mean square of 1."""
        if not self.shaped:
            return np.ones(self.grid, np.float32)
        grey = luma(self.small_host, constants.MASK_LEVELS)
        detail = np.abs(grey - blurred(grey, constants.DETAIL_BLUR))
        # The local minimum keeps the flat side of an edge from counting as texture.
        window = np.ones((constants.TEXTURE_WINDOW,) * 2, np.uint8)
        texture = cv2.erode(blurred(detail, constants.TEXTURE_BLUR), window)
        power = 1 + constants.TEXTURE_GAIN * np.minimum(texture, constants.TEXTURE_CAP)
        mask = blurred(np.sqrt(power), constants.MASK_BLUR)
        return mask / np.float32(sqrt(np.mean(mask * mask, dtype=float)))

    @cached_property
    def _full_mask(self) -> np.ndarray:
        return cv2.resize(self.mask, (self.layout.columns, self.layout.rows))

    def _columns(self, slots: np.ndarray, rows: int) -> np.ndarray:
        """The inverse transform down the few columns that the band touches."""
        spectrum = np.zeros(self.band.shape, np.float32)
        spectrum[self.band] = slots
        return fft.idct(spectrum, n=rows, axis=0, norm="ortho", workers=thread_count())

    def added_to(self, samples: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """`samples` with the signal added to every colour channel, rounded and clipped."""
        # More ink is less light, and black ink is left alone.
        columns = self._columns(-slots if samples.shape[2] == 4 else slots, self.layout.rows)
        mask = self._full_mask if self.shaped else None
        marked = samples.copy()
        peak = int(np.iinfo(samples.dtype).max)

        def mark_strips(tops: np.ndarray) -> None:
            for top in tops.tolist():
                signal = fft.idct(columns[top : top + _STRIP], n=self.layout.columns, norm="ortho")
                if mask is not None:
                    signal *= mask[top : top + _STRIP]
                self._add(marked, self.top + top, signal, peak)

        shares = thread_count() if marked.size > _WORTH_THREADS else 1
        thread_map(mark_strips, np.array_split(np.arange(0, self.layout.rows, _STRIP), shares))
        return marked

    def _add(self, samples: np.ndarray, top: int, signal: np.ndarray, peak: int) -> None:
        from fpsim.formats.v1.kernels import add_rounded

        add_rounded(samples, top, self.left, signal, peak)


def light(samples: np.ndarray, peak: float) -> np.ndarray:
    """Grey or RGB values, with CMYK converted by the plain product formula."""
    if samples.shape[2] < 4:
        return samples
    paper = peak - samples.astype(np.float32)
    return paper[:, :, :3] * (paper[:, :, 3:] / peak)


def luma(samples: np.ndarray, peak: float) -> np.ndarray:
    """Brightness as rows x columns of float32, on the samples' own scale."""
    values = light(samples, peak)
    if values.shape[2] == 1:
        return values[:, :, 0].astype(np.float32)
    weights = np.array(constants.LUMA_WEIGHTS, np.float32)
    result = np.empty(values.shape[:2], np.float32)
    for top in range(0, len(values), _STRIP):
        result[top : top + _STRIP] = values[top : top + _STRIP].astype(np.float32) @ weights
    return result


def blurred(values: np.ndarray, deviation: float) -> np.ndarray:
    """A Gaussian blur with that standard deviation in pixels."""
    side = round(8 * deviation) + 1  # four deviations each way
    return cv2.GaussianBlur(values, (side, side), deviation)


def _averaged(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Shrinks a picture to rows x columns, by averaging over areas."""
    shrunk = cv2.resize(values, size[::-1], interpolation=cv2.INTER_AREA)
    return shrunk.reshape(*size, *values.shape[2:])


def band_of(layout: PictureLayout) -> np.ndarray:
    """Which coefficients carry the slots, in reading order. Integers keep it portable."""
    rows = layout.grid_rows
    columns = layout.grid_columns
    end = layout.skipped + layout.slots
    reach = 2 * isqrt(end * rows * columns) + rows + columns  # past the band's edge
    down = np.arange(min(rows, reach // columns + 1))
    across = np.arange(min(columns, reach // rows + 1))
    frequency = np.add.outer((down * columns) ** 2, (across * rows) ** 2)

    def lowest(count: int) -> np.ndarray:
        limit = np.partition(frequency.ravel(), count - 1)[count - 1]
        chosen = frequency < limit
        chosen.flat[np.flatnonzero(frequency == limit)[: count - chosen.sum()]] = True
        return chosen

    band = lowest(end) & ~lowest(layout.skipped)
    used_rows = np.flatnonzero(band.any(axis=1))
    used_columns = np.flatnonzero(band.any(axis=0))
    return band[: used_rows.max(initial=0) + 1, : used_columns.max(initial=0) + 1]
