"""Compiled loops for registering and writing recordings."""

import numpy as np

from fpsim.support.compiling import compiled


@compiled
def interpolate(samples: np.ndarray, positions: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """A vector's values at fractional positions, by a polyphase filter.

    `filters` is (phases + 1) x an even number of taps. Row p is for p / phases past a sample.
    """
    phases = len(filters) - 1
    width = filters.shape[1]
    values = np.empty(len(positions), np.float32)
    for i in range(len(positions)):
        whole = int(positions[i])
        taps = filters[int((positions[i] - whole) * phases + 0.5)]
        nearby = samples[whole - width // 2 + 1 :]
        # There are two sums, so that neither waits for the other.
        even_sum = np.float32(0)
        odd_sum = np.float32(0)
        for k in range(0, width, 2):
            even_sum += taps[k] * nearby[k]
            odd_sum += taps[k + 1] * nearby[k + 1]
        values[i] = even_sum + odd_sum
    return values


@compiled
def line_sums(similarity: np.ndarray, offsets: np.ndarray, count: int) -> np.ndarray:
    """Sums a similarity matrix along lines of several slopes, as a Radon transform does.

    `offsets` is slopes x the matrix's rows, and the result is slopes x `count`. Its entry [s, j]
    is the sum over rows i of similarity[i, j + offsets[s, i]].
    """
    sums = np.zeros((len(offsets), count), np.float32)
    for slope in range(len(offsets)):
        total = sums[slope]
        for i in range(len(similarity)):
            row = similarity[i, offsets[slope, i] :]
            for j in range(count):
                total[j] += row[j]
    return sums


@compiled
def to_16_bits(samples: np.ndarray) -> np.ndarray:
    """Rounds and clips a vector with full scale at 1 to int16."""
    integers = np.empty(len(samples), np.int16)
    full_scale = np.float32(2**15)
    highest = full_scale - np.float32(1)
    for i in range(len(samples)):
        rounded = np.rint(samples[i] * full_scale)
        integers[i] = np.int32(min(max(rounded, -full_scale), highest))
    return integers
