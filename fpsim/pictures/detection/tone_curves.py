"""Piecewise-linear tone curves, which model changes of brightness, contrast, gamma and colour.

Each channel of the host has a curve. It gives the change of luma for each of that channel's grey
levels, so a curve of zeros changes nothing.
"""

import numpy as np

from fpsim.pictures.detection.clipping import WHITE

# In grey levels. They lie closer at the ends, where clipping and gamma bend a curve most.
_KNOTS = np.array([0, 4, 12, 28, 52, 84, 120, 156, 190, 220, 240, 251, 255], np.float32)
_ENTRIES_PER_LEVEL = 16  # in a curve's look-up table
_SLOPE_SPAN_LEVELS = (
    8  # a slope is poorly determined where a curve bends, so it is taken over these
)
_MAX_SLOPE = 3


class ToneCurveBasis:
    """The tone curves of one picture, as a linear model in the curves' values at their knots.

    `channels` is that picture, as rows x columns x channels in grey levels.
    """

    def __init__(self, channels: np.ndarray) -> None:
        self._channels = channels
        self._table_indices = [_table_index(plane) for plane in np.moveaxis(channels, 2, 0)]

    def design_matrix(self, pixels: np.ndarray) -> np.ndarray:
        """The regressors at the pixels with those flat indices, as all curves' knots x pixels."""
        colours = self._channels.reshape(-1, self._channels.shape[2])[pixels]
        return np.vstack([_hat_functions(levels) for levels in colours.T])

    def curves(self, knot_values: np.ndarray) -> np.ndarray:
        """The look-up tables, as channels x entries, for a value for each row of the design."""
        return knot_values.reshape(-1, len(_KNOTS)) @ _TABULATED_HAT_FUNCTIONS

    def luma_change(self, curves: np.ndarray) -> np.ndarray:
        """What the curves add to the luma of each pixel."""
        return self._look_up(curves)

    def slope(self, curves: np.ndarray) -> np.ndarray:
        """The factor by which the curves scale a small signal that is added to every channel."""
        span = _SLOPE_SPAN_LEVELS * _ENTRIES_PER_LEVEL
        derivatives = (curves[:, span:] - curves[:, :-span]) / _SLOPE_SPAN_LEVELS
        derivatives = np.pad(derivatives, [(0, 0), (span // 2, span // 2)], mode="edge")
        return np.clip(1 + self._look_up(derivatives), -_MAX_SLOPE, _MAX_SLOPE)

    def _look_up(self, tables: np.ndarray) -> np.ndarray:
        """Looks each channel up in its own table, and sums the results."""
        pairs = zip(tables, self._table_indices, strict=True)
        return np.asarray(sum(table[indices] for table, indices in pairs))


def _table_index(levels: np.ndarray) -> np.ndarray:
    """The entry of a look-up table that is nearest to each grey level."""
    last_entry = WHITE * _ENTRIES_PER_LEVEL
    return np.clip(levels * _ENTRIES_PER_LEVEL + 0.5, 0, last_entry).astype(np.intp)


def _hat_functions(levels: np.ndarray) -> np.ndarray:
    """The basis of linear interpolation between the knots, as knots x levels."""
    knot_numbers = np.arange(len(_KNOTS), dtype=np.float32)
    positions = np.interp(levels, _KNOTS, knot_numbers).astype(np.float32)
    return np.maximum(1 - np.abs(positions - knot_numbers[:, None]), 0)


_TABLE_LEVELS = np.arange(WHITE * _ENTRIES_PER_LEVEL + 1) / _ENTRIES_PER_LEVEL
_TABULATED_HAT_FUNCTIONS = _hat_functions(_TABLE_LEVELS)
