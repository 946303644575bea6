"""The arithmetic of collusions that copy each region of the forgery from a single colluder.

A forgery can be made a block at a time. So `blocks` holds the same block of each colluder's copy,
with the channel as its last axis, and `start` is the index of that block's first sample along the
first axis of the whole file.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Tiling:
    """A division of a file into equal tiles, each of which comes from one colluder.

    Attributes:
        side: A tile's length in samples, along each axis but the channel axis.
        owners: The index of each tile's colluder, with one axis for each of those axes.
    """

    side: int
    owners: np.ndarray


def random_tiling(
    extent: tuple[int, ...], side: int, colluders: int, rng: np.random.Generator
) -> Tiling:
    """Shares out the tiles of a file of that size at random, as evenly as their number allows."""
    tiles_per_axis = [-(-length // side) for length in extent]  # rounded up
    tile_count = int(np.prod(tiles_per_axis))
    owners = rng.permutation(tile_count) % colluders
    return Tiling(side, owners.reshape(tiles_per_axis))


def paste_tiles(blocks: Sequence[np.ndarray], tiling: Tiling, start: int) -> np.ndarray:
    """One block of a mosaic, in which every sample comes from the owner of its tile."""
    indices = [np.arange(length) for length in blocks[0].shape[:-1]]
    indices[0] += start
    tile_indices = [along_axis // tiling.side for along_axis in indices]
    owners = tiling.owners[np.ix_(*tile_indices)]
    forgery = blocks[0].copy()
    for colluder, block in enumerate(blocks):
        np.copyto(forgery, block, where=owners[..., None] == colluder)
    return forgery


def paste_segments(blocks: Sequence[np.ndarray], segment_length: float, start: int) -> np.ndarray:
    """One block of a forgery that moves on to the next copy every `segment_length` samples."""
    indices = np.arange(len(blocks[0]))
    segment_numbers = (start + indices) // segment_length
    owners = (segment_numbers % len(blocks)).astype(int)
    return np.stack(blocks)[owners, indices]
