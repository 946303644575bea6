"""Edits the local spectrum of an array, in windowed DCT blocks that overlap by half."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product

import numpy as np


def edit_coefficients(
    edit: Callable[..., np.ndarray], arrays: Sequence[np.ndarray], block: tuple[int, ...]
) -> np.ndarray:
    """Transforms the arrays, and returns the inverse transform of what `edit` makes of them.

    The squares of the sine windows add up to 1, so an edit that changes nothing returns the array.

    Args:
        edit: Takes the coefficients of each array. Their axes are a block and a frequency for each
            axis of the array in turn, and then the channel.
        arrays: Float samples of one shape, whose last axis is the channel.
        block: The even length of a block along each other axis.

    >>> samples = np.random.default_rng(0).random((21, 30, 3), np.float32)
    >>> np.allclose(edit_coefficients(lambda same: same, [samples], (8, 8)), samples, atol=1e-5)
    True
    """
    from scipy import fft

    extent = arrays[0].shape[:-1]
    frequency_axes = tuple(range(1, 2 * len(block), 2))
    window = _sine_window(block)
    total = np.zeros(arrays[0].shape, np.float32)
    for offsets in product(*[(0, length // 2) for length in block]):
        windowed = [_split_into_blocks(array, block, offsets) * window for array in arrays]
        spectra = [fft.dctn(blocks, axes=frequency_axes, norm="ortho") for blocks in windowed]
        edited = fft.idctn(edit(*spectra), axes=frequency_axes, norm="ortho") * window
        inside = [slice(start, start + size) for start, size in zip(offsets, extent, strict=True)]
        total += _join_blocks(edited)[tuple(inside)]
    return total


def _sine_window(block: tuple[int, ...]) -> np.ndarray:
    """The product of a window along each axis, shaped to multiply what has been split."""
    windows = [np.sin(np.pi * (np.arange(length) + 0.5) / length)[None] for length in block]
    return reduce(np.multiply.outer, windows)[..., None].astype(np.float32)


def _split_into_blocks(
    array: np.ndarray, block: tuple[int, ...], offsets: tuple[int, ...]
) -> np.ndarray:
    """Mirrors the array by `offsets` at its start and to whole blocks at its end, and splits it."""
    padding = []
    split_shape = []
    for size, length, offset in zip(array.shape[:-1], block, offsets, strict=True):
        after = -(offset + size) % length
        padding.append((offset, after))
        split_shape += [(offset + size + after) // length, length]
    return np.pad(array, [*padding, (0, 0)], "symmetric").reshape(*split_shape, -1)


def _join_blocks(blocks: np.ndarray) -> np.ndarray:
    counts = blocks.shape[:-1:2]
    lengths = blocks.shape[1::2]
    return blocks.reshape(*np.multiply(counts, lengths), -1)
