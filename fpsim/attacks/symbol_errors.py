"""The symmetric channel and the erasure channel, as steps for an experiment's `signal` host.

They edit a codeword's values, and no file. The samples that they get have a row for each position:
one value that is centred on zero, or the q values of a one-hot symbol.
"""

import numpy as np

from fpsim.media import Media
from fpsim.medium import Context, StepTable

SIGNAL_MEDIUM = "signal"
STEPS = StepTable(SIGNAL_MEDIUM)


@STEPS.add("flip-symbols", default=0.05, limits=(0, 1))
def flip_symbols(positions: Media, probability: float, context: Context) -> Media:
    """With that probability, a position's symbol becomes any other one, each equally likely."""
    values = positions.samples
    count, width = values.shape
    is_flipped = context.rng.random((count, 1)) < probability
    if width == 1:
        return positions.with_samples(np.where(is_flipped, -values, values))
    shifts = context.rng.integers(1, width, (count, 1)) * is_flipped
    sources = (np.arange(width) + shifts) % width
    return positions.with_samples(np.take_along_axis(values, sources, axis=1))


@STEPS.add("erase-symbols", default=0.1, limits=(0, 1))
def erase_symbols(positions: Media, probability: float, context: Context) -> Media:
    """With that probability a position is lost, and the tracer knows that it is."""
    values = positions.samples
    is_erased = context.rng.random((len(values), 1)) < probability
    return positions.with_samples(np.where(is_erased, np.nan, values))
