"""Measures the gain and equalisation between the host and a suspect recording."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from fpsim.embedding.audio_carrier import AudioLayout

Reader = Callable[[int, int], np.ndarray]
_FINER = 8  # samples in a segment, over the carrier's hop
_MOST_SEGMENTS = 1000
_SIGNIFICANT = 16  # squared standard errors


class Equaliser:
    """A frequency response, split into a phase to take off the suspect and a size for the host.

    It stays one plain gain unless the data contradict that.
    """

    def __init__(
        self, suspect: Reader, reference: Reader, span: tuple[int, int], layout: AudioLayout
    ) -> None:
        (first, last), size = span, _FINER * layout.hop
        count = int(np.clip(2 * (last - first) // size, 1, _MOST_SEGMENTS))
        starts = np.linspace(first, max(first, last - size), count).astype(int).tolist()
        window = np.hanning(size).astype(np.float32)
        x, y = (
            fft.rfft([read(s, s + size) * window for s in starts]) for read in (reference, suspect)
        )
        x = x * _levels(x, y)[:, None]
        powers = np.abs(x) ** 2
        power = powers.sum(axis=0, dtype=float) + 1e-30
        response = (y * x.conj()).sum(axis=0) / power
        variance = (powers * np.abs(y - response * x) ** 2).sum(axis=0) / power**2
        band = slice(layout.low * _FINER // 2, layout.high * _FINER // 2)
        self.gain = float(response[band].real @ power[band] / power[band].sum())
        doubt = variance[band] @ (power[band] / power[band].sum()) ** 2
        if (self.gain - 1) ** 2 < _SIGNIFICANT * doubt:
            self.gain = 1.0
        differs = np.abs(response - self.gain) ** 2 > _SIGNIFICANT * variance + 1e-6 * self.gain**2
        self.flat = bool(count < 16 or differs[band].mean() < 0.05)
        # Phases fitted to mere noise would line up with the pilot in any file.
        present = np.abs(response) ** 2 > _SIGNIFICANT * variance
        response = np.where(present, response, np.where(differs, 0, self.gain))
        change = np.abs(response[band] - self.gain)
        self.audible = not self.flat and float(np.mean(change > 0.2 * abs(self.gain))) > 0.1
        self._phase = _taps(np.exp(-1j * np.angle(response)))
        self._size = _taps(np.abs(response))
        sizes = np.abs(response[band]).reshape(-1, _FINER // 2).mean(axis=1)
        self.gains = np.float32(abs(self.gain)) if self.flat else sizes.astype(np.float32)

    def suspect(self, read: Reader, start: int, stop: int) -> np.ndarray:
        if self.flat:
            return read(start, stop) * (-1 if self.gain < 0 else 1)
        return _filtered(read, start, stop, self._phase)

    def host(self, read: Reader, start: int, stop: int) -> np.ndarray:
        if self.flat:
            return read(start, stop) * abs(self.gain)
        return _filtered(read, start, stop, self._size)


def _levels(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each segment's own gain if there is a fade, which would else pass for equalisation."""
    cross, powers = y * x.conj(), np.abs(x) ** 2
    levels = even = np.ones(len(x), np.float32)
    total, misses = float(np.sum(np.abs(y) ** 2, dtype=float)), []
    for _ in range(20):  # alternating least squares
        response = levels @ cross / (levels**2 @ powers + 1e-20)
        energies = powers @ np.abs(response) ** 2
        misses.append(total - float(levels**2 @ energies))
        levels = (cross @ response.conj()).real / (energies + 1e-20)
    if misses[0] - 2 * misses[-1] <= 1e-4 * total:
        return even
    return levels / (np.quantile(np.abs(levels), 0.75) + 1e-20)


def _taps(response: np.ndarray) -> np.ndarray:
    taps = fft.fftshift(fft.irfft(response))
    return (taps * np.hanning(len(taps) + 1)[:-1]).astype(np.float32)


def _filtered(read: Reader, start: int, stop: int, taps: np.ndarray) -> np.ndarray:
    padded = read(start - len(taps) // 2, stop + len(taps) // 2)
    size = fft.next_fast_len(len(padded), real=True)
    return fft.irfft(fft.rfft(padded, size) * fft.rfft(taps, size), size)[len(taps) : len(padded)]
