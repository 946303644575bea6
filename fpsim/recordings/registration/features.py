"""A spectrogram on a logarithmic frequency axis, along which a change of pitch is a shift."""

from math import ceil, log2

import numpy as np
from scipy import fft, ndimage

from fpsim.recordings.audio import Audio
from fpsim.recordings.spectra import split_frames
from fpsim.support.mapped_arrays import join_batches

BINS_PER_OCTAVE = 36
WINDOW_HOPS = 4  # 46 ms, which resolves notes and is blind to a time-stretcher's jitter

# The band is what every codec keeps.
_LOWEST_HZ = 300
_HIGHEST_HZ = 4800
_HIGHEST_SHARE_OF_RATE = 0.42

_SPECTRAL_FLOOR = 1e-4  # of a frame's mean power: deeper valleys hold only a codec's noise
_SILENCE = 1e-10  # mean square, of full scale: about the rounding of 16 bits
_ENVELOPE_BINS = 15  # the slope over this many says more of an equaliser than of the music
# This share of the mean over 1.5 s is subtracted, so that held notes count less than changes do.
_RUNNING_MEAN_SHARE = 0.7
_RUNNING_MEAN_HOPS = 128
_HOPS_AT_A_TIME = 4096
_LEAST_NORM = 1e-4  # keeps a silent frame from dividing by 0


def spectral_features(audio: Audio, hop: int, hops_per_frame: int, margin: int = 0) -> np.ndarray:
    """Log powers without their trends in frequency and in time, as frames x bins of float16.

    Frame i is centred on sample i x `hops_per_frame` x `hop`. Silent frames are all zeros.
    `margin` adds that many bins below and above the band. A long recording's features are mapped
    from a file, so read them with `copy_rows`.
    """
    size = WINDOW_HOPS * hop
    step = hops_per_frame * hop
    bank = _filter_bank(audio.rate, size, margin)
    window = np.hanning(size).astype(np.float32)
    mean_frames = _RUNNING_MEAN_HOPS // hops_per_frame
    count = audio.length // step + 1
    chunk_frames = _HOPS_AT_A_TIME // hops_per_frame

    def chunk_from(first: int) -> np.ndarray:
        # The running mean needs frames on both sides of the chunk.
        low = max(first - mean_frames, 0)
        high = min(first + chunk_frames + mean_frames, count)
        samples = audio.read(low * step - size // 2, (high - 1) * step + size // 2)[:, 0]
        power = _band_powers(split_frames(samples, size, step) * window, bank)
        loudness = power.mean(axis=1, keepdims=True)
        levels = np.log(power + np.float32(_SPECTRAL_FLOOR) * loudness + np.float32(_SILENCE))
        levels -= ndimage.uniform_filter1d(levels, _ENVELOPE_BINS, axis=1)
        running_mean = ndimage.uniform_filter1d(levels, mean_frames, axis=0)
        levels -= np.float32(_RUNNING_MEAN_SHARE) * running_mean
        levels *= loudness > _SILENCE * size
        return levels[first - low :][:chunk_frames]

    chunks = map(chunk_from, range(0, count, chunk_frames))
    return join_batches(chunks, (count, bank.shape[1]), np.float16)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """As float32, scaled along the last axis so that products of rows are cosines."""
    rows = rows.astype(np.float32)
    norms = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.maximum(norms, np.float32(_LEAST_NORM))


def _band_powers(frames: np.ndarray, bank: np.ndarray) -> np.ndarray:
    """The power of windowed frames in each filter of the bank, as frames x bins."""
    spectra = fft.rfft(frames)[:, : len(bank)]
    return np.abs(spectra) ** 2 @ bank


def _filter_bank(rate: int, size: int, margin: int) -> np.ndarray:
    """Triangular filters, as FFT frequencies x bins. None is narrower than one frequency."""
    highest_hz = min(_HIGHEST_HZ, _HIGHEST_SHARE_OF_RATE * rate)
    lowest_hz = min(_LOWEST_HZ, highest_hz / 4)
    bins = np.arange(-margin, ceil(BINS_PER_OCTAVE * log2(highest_hz / lowest_hz)) + margin)
    centres = lowest_hz * 2 ** (bins / BINS_PER_OCTAVE) * size / rate
    widths = np.maximum(centres * (2 ** (1 / BINS_PER_OCTAVE) - 1), 1)
    frequencies = np.arange(min(ceil(centres[-1] + widths[-1]), size // 2) + 1)
    triangles = np.maximum(1 - np.abs(frequencies[:, None] - centres) / widths, 0)
    return (triangles / widths).astype(np.float32)
