"""Windows, framing and whitening for short-time Fourier transforms of mono sound."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

USABLE_BANDWIDTH = 0.35  # of the sampling rate: above this, resamplers start to cut
_WHITENING_FLOOR = 1e-6  # of full scale: below the rounding of 16 bits


@cache
def sine_window(hop: int) -> np.ndarray:
    """A window of two hops. The squares of its shifts add up to 1 (Princen and Bradley)."""
    return np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))


@cache
def vorbis_window(hop: int) -> np.ndarray:
    """Like `sine_window`, but a loud note leaks far less into distant bins."""
    return np.sin(np.pi / 2 * sine_window(hop) ** 2)


def split_frames(samples: np.ndarray, length: int, hop: int) -> np.ndarray:
    """A view of a vector as overlapping frames x `length`."""
    return sliding_window_view(samples, length)[::hop]


def whiten(samples: np.ndarray, hop: int) -> np.ndarray:
    """Gives each frame of a vector a flat magnitude spectrum, and keeps its phases.

    In a correlation, loud notes and their echoes would otherwise outscore the true match.
    """
    window = sine_window(hop)
    length = len(samples)
    padded = np.pad(samples, (hop, hop + -length % hop))
    spectra = fft.rfft(split_frames(padded, 2 * hop, hop) * window**2)
    frames = fft.irfft(spectra / (np.abs(spectra) + np.float32(_WHITENING_FLOOR))) * window
    overlap_added = frames[:-1, hop:] + frames[1:, :hop]
    return overlap_added.ravel()[:length]


def derivative_operator(hop: int, band: slice) -> np.ndarray:
    """j omega in radians per sample, for that band of the spectrum of a frame of two hops.

    Multiplying a spectrum by it differentiates the signal in time.
    """
    return (1j * np.pi / hop * np.arange(hop + 1)[band]).astype(np.complex64)


def fractional_advance(j_omega: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Frames x bins: the phase ramps that move frames from whole samples to fractional `starts`."""
    fractions = (starts % 1).astype(np.float32)
    return np.exp(j_omega * fractions[:, None])


def parabolic_peak_offset(before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where a parabola through three neighbouring values peaks: -0.5 to 0.5 from the middle."""
    curvature = np.minimum(before - 2 * at + after, -np.finfo(np.float32).tiny)
    return np.clip((before - after) / (2 * curvature), -0.5, 0.5)
