"""The embedding domain: where in a host the watermark goes."""

from typing import Any, Literal, Protocol

import numpy as np

from fpsim.keys import Key
from fpsim.media import Media

# The mask that sets the watermark's local strength. `plain` has none, `shaped` is the mask of
# campaign format 1, and `perceptual` is that of format 2, which `init` uses.
Style = Literal["plain", "shaped", "perceptual"]


class Carrier(Protocol):
    """A linear map from a vector of numbers, the slots, to a change of one host's samples.

    A slot is a coefficient in the host's transform domain: a mid-band DCT coefficient of a
    picture, or a group of MDCT coefficients of a recording.
    """

    @property
    def slots(self) -> int:
        """The number of slots, which is the dimension of the watermark's signal space."""

    @property
    def style(self) -> Style:
        """The mask that the signal is multiplied by."""

    @property
    def layout(self) -> Any:
        """A dataclass of everything that a campaign must store to make this carrier again."""

    def mark(self, host: Any, slots: np.ndarray, key: Key) -> Media:
        """The host plus the signal that `slots` stands for, rounded and clipped."""
