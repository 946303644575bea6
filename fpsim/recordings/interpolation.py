"""Band-limited interpolation, which reads a recording between its samples."""

from functools import cache

import numpy as np

from fpsim.recordings.audio import Audio

# A Kaiser-windowed sinc, whose error stays under -65 dB up to 0.35 of the sampling rate.
_TAPS = 16
_PHASES = 2048  # fractions of a sample for which the filter is tabulated
_KAISER_BETA = 7.0


def sample_at(audio: Audio, positions: np.ndarray) -> np.ndarray:
    """A mono recording's values at increasing positions, which count fractional samples."""
    from fpsim.recordings.kernels import interpolate  # numba is slow to import

    start = int(positions[0]) - _TAPS
    stop = int(positions[-1]) + _TAPS
    samples = np.ascontiguousarray(audio.read(start, stop)[:, 0])
    return interpolate(samples, positions - start, _polyphase_filters())


@cache
def _polyphase_filters() -> np.ndarray:
    """(`_PHASES` + 1) x `_TAPS`. Row p interpolates at p / `_PHASES` past a sample."""
    fractions = np.linspace(0, 1, _PHASES + 1)[:, None]
    times = np.arange(1 - _TAPS // 2, _TAPS // 2 + 1) - fractions
    semicircle = np.sqrt(np.maximum(1 - (2 * times / _TAPS) ** 2, 0))
    window = np.i0(_KAISER_BETA * semicircle) / np.i0(_KAISER_BETA)
    return (np.sinc(times) * window).astype(np.float32)
