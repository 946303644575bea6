"""The interface through which an experiment runs someone else's watermark."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fpsim.errors import require
from fpsim.keys import Key
from fpsim.media import Media
from fpsim.support.registry import Registry

# The kinds of fpsim's own watermark.
BUILT_IN_KINDS = ("plain", "shaped", "perceptual", "calibrated", "variants")
_RESERVED_KEYS = ("kind", "modulation", "basis")  # of [embedding], which no plugin can take


class Watermark(Protocol):
    """Any scheme that carries bits. The arguments of its constructor are a config's keys.

    `read` is given no codeword, so a keyed code keeps its bound on false accusation however well or
    badly the scheme works.
    """

    def capacity(self, host: Any) -> int:
        """The most bits that this host can carry."""

    def embed(self, host: Any, bits: np.ndarray, key: Key) -> Media:
        """A copy of the host that carries these zeros and ones. The host must stay as it is."""

    def read(self, suspect: Any, host: Any, key: Key, count: int) -> Any:
        """A value for each of the `count` bits: 0, 1, between, or NaN if it is erased.

        It may instead return a pair: those values, and their noise's standard deviation. A blind
        scheme ignores the host.
        """


WATERMARKS: Registry[Callable[..., Watermark]] = Registry("watermark")


def register_watermark(name: str) -> Callable[[Any], Any]:
    """Registers a class with the methods of `Watermark`, as a config's `embedding.kind`."""
    require(name not in BUILT_IN_KINDS, f"{name} is fpsim's own watermark; choose another name")

    def add(watermark_class: Any) -> Any:
        for method in ("capacity", "embed", "read"):
            require(
                hasattr(watermark_class, method), f"the watermark {name} has no {method}; add it"
            )
        for argument in inspect.signature(watermark_class).parameters:
            require(
                argument not in _RESERVED_KEYS,
                f"embedding.{argument} is fpsim's own key; rename that argument of {name}",
            )
        WATERMARKS[name] = watermark_class
        return watermark_class

    return add
