"""The noise-to-mask ratio, as ITU-R BS.1387 (PEAQ) defines `Total NMR` in its basic version.

Below 0 dB, the difference between two recordings lies under the masking threshold on average. The
standard is written for 48 kHz. Other rates take the nearest frame, and the bands that they have.
"""

from math import log2, log10

import numpy as np
from scipy import fft

from fpsim.recordings.audio import Audio
from fpsim.recordings.spectra import frames

# All of these numbers are the standard's.
_FRAME_SECONDS = 2048 / 48_000
_FULL_SCALE = 92  # dB of sound pressure, for a sine
_LOWEST, _HIGHEST, _BAND = 80, 18_000, 0.25  # Hz, Hz and Bark
_DOWNWARDS, _MIXING = 27, 0.4  # dB for each Bark; the power under which spread bands add up
_SLOWEST, _FASTEST = 0.030, 0.008  # seconds in which masking fades, at 100 Hz and high up
_LEAST_ENERGY = 1e-12
_FRAMES_AT_A_TIME = 256
_SHORTEST_FRAME = 16


def noise_to_mask(host: Audio, copy: Audio) -> float:
    """In dB, and the mean over channels, frames and bands."""
    ear, total, count = _Ear(host.rate), 0.0, 0
    span, fading = _FRAMES_AT_A_TIME * ear.hop, np.zeros((host.channels, len(ear.centres)))
    for start in range(0, host.length, span):
        stop = start + min(span, -(-(host.length - start) // ear.hop) * ear.hop) + ear.hop
        x, y = (ear.magnitudes(audio.read(start, stop)) for audio in (host, copy))
        noise, masks = ear.grouped((x - y) ** 2), ear.spread(ear.grouped(x * x) + ear.own_noise)
        for now in masks.swapaxes(0, 1):
            fading = ear.kept * fading + (1 - ear.kept) * now
            np.maximum(now, fading, out=now)
        total, count = total + float((noise / (masks * ear.under)).sum()), count + noise.size
    return 10 * log10(total / count)


def _bark(hertz: float) -> float:
    return 7 * np.arcsinh(hertz / 650)


class _Ear:
    """Arrays are channels x frames x (frequencies or bands)."""

    def __init__(self, rate: int) -> None:
        size = max(2 ** round(log2(rate * _FRAME_SECONDS)), _SHORTEST_FRAME)
        self.hop, hertz = size // 2, fft.rfftfreq(size, 1 / rate)
        window = np.hanning(size)
        self._window = (window * 2 / window.sum() * 10 ** (_FULL_SCALE / 20)).astype(np.float32)
        k = np.maximum(hertz, 1) / 1000
        outer_ear = -2.184 * k**-0.8 + 6.5 * np.exp(-0.6 * (k - 3.3) ** 2) - 0.001 * k**3.6
        top = max(min(_HIGHEST, rate / 2), 2 * _LOWEST)
        barks = np.r_[np.arange(_bark(_LOWEST), _bark(top), _BAND), _bark(top)]
        edges, half = 650 * np.sinh(barks / 7), rate / size / 2
        self.centres = 650 * np.sinh((barks[:-1] + barks[1:]) / 14)
        highs = np.minimum(edges[1:], hertz[:, None] + half)
        shares = np.maximum(highs - np.maximum(edges[:-1], hertz[:, None] - half), 0) / (2 * half)
        self._grouping = shares * 10 ** (outer_ear[:, None] / 10)
        self.own_noise = 10 ** (0.1456 * (self.centres / 1000) ** -0.8)
        fades = _FASTEST + 100 / self.centres * (_SLOWEST - _FASTEST)
        self.kept = np.exp(-self.hop / rate / fades)
        heights = _BAND * np.arange(len(self.centres))
        self.under = 10 ** (-np.maximum(3, heights / 4) / 10)  # the mask, against the excitation
        self._flat = self._spread(np.ones(len(self.centres)))

    def magnitudes(self, samples: np.ndarray) -> np.ndarray:
        pieces = np.array([frames(channel, 2 * self.hop, self.hop) for channel in samples.T])
        return np.abs(fft.rfft(pieces * self._window))

    def grouped(self, powers: np.ndarray) -> np.ndarray:
        return np.maximum(powers @ self._grouping, _LEAST_ENERGY)

    def spread(self, energies: np.ndarray) -> np.ndarray:
        return self._spread(energies) / self._flat

    def _spread(self, energies: np.ndarray) -> np.ndarray:
        """Louder bands reach further upwards."""
        count, bands = len(self.centres), np.arange(len(self.centres))
        down = 10 ** (-_DOWNWARDS * _BAND / 10)
        up = 10 ** (-(24 + 230 / self.centres) * _BAND / 10) * energies ** (0.2 * _BAND)
        up = np.minimum(up, 1 - 1e-6)  # only floats far past full scale reach this
        sums = (1 - down ** (bands + 1)) / (1 - down) + (1 - up ** (count - bands)) / (1 - up) - 1
        reaching, up = (energies / sums) ** _MIXING, up**_MIXING
        total = reaching @ np.tril(down ** (_MIXING * np.abs(bands[:, None] - bands)))
        for distance in range(1, count):
            reaching = reaching[..., :-1] * up[..., :-distance]
            total[..., distance:] += reaching
        return total ** (1 / _MIXING)
