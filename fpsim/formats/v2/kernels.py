"""Compiled loops for embedding."""

import numpy as np

from fpsim.support.compiling import compiled


@compiled
def add_dithered(
    samples: np.ndarray, top: int, left: int, signal: np.ndarray, peak: int, steps: tuple[int, int]
) -> None:
    """Adds `signal` to the first three channels of a window of `samples`, dithered and clipped."""
    channels, width = samples.shape[2], signal.shape[1]
    whole, changes = np.empty(width, np.int32), np.zeros(width * channels, np.int32)
    for y in range(len(signal)):
        line, start = signal[y], np.uint32((top + y) * steps[0] + left * steps[1])
        for x in range(width):
            phase = np.uint32(start + np.uint32(x) * np.uint32(steps[1]))
            threshold = np.float32(np.int32(phase >> np.uint32(16))) * np.float32(2.0**-16)
            whole[x] = np.int32(np.floor(line[x] + threshold))
        # Constant strides let the compiler vectorise each of these loops.
        if channels == 1:
            for x in range(width):
                changes[x] = whole[x]
        elif channels == 3:
            for x in range(width):
                changes[3 * x] = changes[3 * x + 1] = changes[3 * x + 2] = whole[x]
        else:
            for x in range(width):
                changes[4 * x] = changes[4 * x + 1] = changes[4 * x + 2] = whole[x]
        row = samples[top + y].ravel()[left * channels :]
        for i in range(len(changes)):
            row[i] = min(max(np.int32(row[i] + changes[i]), np.int32(0)), np.int32(peak))


@compiled
def fold(samples: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Frames x hop: each whole frame of a vector, windowed and folded for a DCT-IV."""
    hop, half = len(window) // 2, len(window) // 4
    folded = np.empty((max(len(samples) // hop - 1, 0), hop), np.float32)
    windowed = np.empty(2 * hop, np.float32)
    quarters = windowed.reshape(4, half)
    for frame in range(len(folded)):
        piece, late, early = samples[frame * hop :], folded[frame, :half], folded[frame, half:]
        for i in range(2 * hop):
            windowed[i] = piece[i] * window[i]
        for i in range(half):
            back = np.uint64(half - 1 - i)
            late[i] = -quarters[2, back] - quarters[3, i]
            early[i] = quarters[0, i] - quarters[1, back]
    return folded


@compiled
def unfold(folded: np.ndarray, window: np.ndarray, samples: np.ndarray) -> None:
    """The transpose of `fold`, without the first hop and the last, which one frame alone covers."""
    half = len(window) // 4
    halves, quarters = samples.reshape(-1, half), window.reshape(4, half)
    late, early = np.empty(half, np.float32), np.empty(half, np.float32)
    for frame in range(len(folded) - 1):
        before, after = folded[frame, :half], folded[frame + 1, half:]
        for i in range(half):
            back = np.uint64(half - 1 - i)
            late[i], early[i] = before[back], after[back]
        first, second = halves[2 * frame], halves[2 * frame + 1]
        for i in range(half):
            first[i] = after[i] * quarters[0, i] - late[i] * quarters[2, i]
        for i in range(half):
            second[i] = -early[i] * quarters[1, i] - before[i] * quarters[3, i]


@compiled
def sign_cells(
    slots: np.ndarray, scales: np.ndarray, place: int, bits: np.ndarray, cells: np.ndarray
) -> None:
    """Fills `cells` with the scaled slots in rotation from `place`, negated where a bit is 1."""
    done = 0
    while done < len(cells):
        count = min(len(slots) - place, len(cells) - done)
        run, own, scale, negative = cells[done:], slots[place:], scales[place:], bits[done:]
        for i in range(count):
            run[i] = own[i] * scale[i] * np.float32(1 - 2 * np.int32(negative[i]))
        done, place = done + count, 0


@compiled
def lay_cells(
    cells: np.ndarray, gains: np.ndarray, bands: np.ndarray, low: int, spectra: np.ndarray
) -> None:
    """Fills frames x hop: the cells from bin `low`, each times the gain of its frame and band."""
    for frame in range(len(cells)):
        spectra[frame] = 0
        row, own, gain = spectra[frame, low:], cells[frame], gains[frame]
        for i in range(len(bands)):
            row[i] = own[i] * gain[np.uint64(bands[i])]


@compiled
def add_quantized(
    host: np.ndarray,
    signals: np.ndarray,
    skip: int,
    step: float,
    highest: float,
    marked: np.ndarray,
) -> None:
    """Adds channels x samples, from sample `skip`, and rounds and clips. A host's 0 stays 0."""
    before, after = host.ravel(), marked.ravel()
    if len(signals) == 2:  # a constant stride lets the compiler vectorise it
        left, right = signals[0, skip:], signals[1, skip:]
        for i in range(len(host)):
            after[2 * i], after[2 * i + 1] = left[i], right[i]
    else:
        for channel in range(len(signals)):
            for i in range(len(host)):
                marked[i, channel] = signals[channel, skip + i]
    for i in range(len(after)):
        after[i] = before[i] + after[i] if before[i] != 0 else np.float32(0)
    if step:
        size, count, top = np.float32(step), np.float32(1 / step), np.float32(highest)
        for i in range(len(after)):
            after[i] = min(max(np.rint(after[i] * count) * size, np.float32(-1)), top)
