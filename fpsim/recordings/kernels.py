"""Compiled loops for registering and writing recordings."""

import numpy as np

from fpsim.support.compiling import compiled


@compiled
def interpolate(samples: np.ndarray, places: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """`samples` at fractional places. Row p of `taps` is the filter for the p-th fraction."""
    phases, width = len(taps) - 1, taps.shape[1]
    values = np.empty(len(places), np.float32)
    for i in range(len(places)):
        whole = int(places[i])
        row = taps[int((places[i] - whole) * phases + 0.5)]
        near = samples[whole - width // 2 + 1 :]
        a = b = np.float32(0)  # two sums, so that neither waits for the other
        for k in range(0, width, 2):
            a += row[k] * near[k]
            b += row[k + 1] * near[k + 1]
        values[i] = a + b
    return values


@compiled
def line_sums(likeness: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    """Entry [s, j] is the sum over rows i of likeness[i, j + steps[s, i]], for j below `count`."""
    sums = np.zeros((len(steps), count), np.float32)
    for s in range(len(steps)):
        total = sums[s]
        for i in range(len(likeness)):
            row = likeness[i, steps[s, i] :]
            for j in range(count):
                total[j] += row[j]
    return sums


@compiled
def to_16_bits(samples: np.ndarray) -> np.ndarray:
    """A vector with full scale at 1, rounded and clipped."""
    whole, full = np.empty(len(samples), np.int16), np.float32(2**15)
    for i in range(len(samples)):
        whole[i] = np.int32(min(max(np.rint(samples[i] * full), -full), full - np.float32(1)))
    return whole
