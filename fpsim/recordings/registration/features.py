"""A recording's changing spectrum on a scale of octaves, where a change of pitch is a shift."""

from math import ceil, log2

import numpy as np
from scipy import fft, ndimage

from fpsim.recordings.audio import Audio
from fpsim.recordings.spectra import frames

BINS_PER_OCTAVE = 36
WINDOW = 4  # hops of the carrier: 46 ms, which parts notes and is blind to a stretcher's jitter
_LOWEST, _HIGHEST, _BELOW_NYQUIST = 300, 4800, 0.42  # Hz, and of the rate: what every codec keeps
_FLOOR = 1e-4  # of a frame's mean power: deeper valleys hold only a codec's noise
_SILENCE = 1e-10  # mean square, of full scale: about the rounding of 16 bits
_TREND_BINS = 15  # the spectrum's slope over this many says more of an equaliser than of the music
_HELD_HOPS, _HELD_SHARE = 128, 0.7  # notes held for 1.5 s count for less than changes do
_HOPS_AT_A_TIME = 4096


def features(audio: Audio, hop: int, every: int, margin: int = 0) -> np.ndarray:
    """Frames x bins of float16, where frame i is centred on sample i `every` `hop`.

    `margin` adds that many bins below and above the band. Silent frames are all zeros.
    """
    size, step = WINDOW * hop, every * hop
    bank = _filter_bank(audio.rate, size, margin)
    window, held = np.hanning(size).astype(np.float32), _HELD_HOPS // every
    count, chunk, chunks = audio.length // step + 1, _HOPS_AT_A_TIME // every, []
    for first in range(0, count, chunk):
        low, high = max(first - held, 0), min(first + chunk + held, count)
        samples = audio.read(low * step - size // 2, (high - 1) * step + size // 2)[:, 0]
        power = np.abs(fft.rfft(frames(samples, size, step) * window)[:, : len(bank)]) ** 2 @ bank
        loudness = power.mean(axis=1, keepdims=True)
        levels = np.log(power + np.float32(_FLOOR) * loudness + np.float32(_SILENCE))
        levels -= ndimage.uniform_filter1d(levels, _TREND_BINS, axis=1)
        levels -= np.float32(_HELD_SHARE) * ndimage.uniform_filter1d(levels, held, axis=0)
        levels *= loudness > _SILENCE * size
        chunks.append(levels[first - low :][:chunk].astype(np.float16))
    return np.concatenate(chunks)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """As float32, scaled along the last axis so that products of rows are cosines."""
    rows = rows.astype(np.float32)
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), np.float32(_FLOOR))


def _filter_bank(rate: int, size: int, margin: int) -> np.ndarray:
    """Triangles, as the frequencies of a transform x bins. None is narrower than one frequency."""
    top = min(_HIGHEST, _BELOW_NYQUIST * rate)
    lowest = min(_LOWEST, top / 4)
    bins = np.arange(-margin, ceil(BINS_PER_OCTAVE * log2(top / lowest)) + margin)
    centres = lowest * 2 ** (bins / BINS_PER_OCTAVE) * size / rate
    widths = np.maximum(centres * (2 ** (1 / BINS_PER_OCTAVE) - 1), 1)
    used = np.arange(min(ceil(centres[-1] + widths[-1]), size // 2) + 1)
    return (np.maximum(1 - np.abs(used[:, None] - centres) / widths, 0) / widths).astype(np.float32)
