"""Compiled loops for embedding."""

import numpy as np

from fpsim.support.compiling import compiled


@compiled
def add_rounded(samples: np.ndarray, top: int, left: int, signal: np.ndarray, peak: int) -> None:
    """Adds `signal` to the first three channels of a window of `samples`, rounded and clipped."""
    channels, width = samples.shape[2], signal.shape[1]
    steps = np.zeros(width * channels, np.int32)
    for y in range(len(signal)):
        line = signal[y]
        # Constant strides let the compiler vectorise each of these loops.
        if channels == 1:
            for x in range(width):
                steps[x] = np.int32(np.rint(line[x]))
        elif channels == 3:
            for x in range(width):
                steps[3 * x] = steps[3 * x + 1] = steps[3 * x + 2] = np.int32(np.rint(line[x]))
        else:
            for x in range(width):
                steps[4 * x] = steps[4 * x + 1] = steps[4 * x + 2] = np.int32(np.rint(line[x]))
        row = samples[top + y].ravel()[left * channels :]
        for i in range(len(steps)):
            row[i] = min(max(np.int32(row[i] + steps[i]), np.int32(0)), np.int32(peak))
