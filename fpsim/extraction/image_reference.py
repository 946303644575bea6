"""What the distributor can predict of any marked copy of a picture, without the key."""

from dataclasses import dataclass
from math import pi, sqrt
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from fpsim.embedding.design import Embedding
from fpsim.embedding.image_carrier import ImageCarrier
from fpsim.hosts import Image
from fpsim.hosts.image import light, luma


@dataclass(frozen=True, eq=False)
class Reference:
    """Arrays on the carrier's grid, in levels from 0 to 255.

    Clipping at black and white shifts a copy's mean and passes only part of the fingerprint.
    `channels` and `luma` are that mean, and `reach` is the part that passes, times the mask.
    """

    channels: np.ndarray
    luma: np.ndarray
    reach: np.ndarray
    unclipped: np.ndarray
    opacity: np.ndarray
    scale: float  # from slots to the grid's levels
    power: float  # of one copy's fingerprint


_references: WeakKeyDictionary[Embedding, Reference] = WeakKeyDictionary()


def reference_for(host: Image, embedding: Embedding) -> Reference:
    if embedding not in _references:
        _references[embedding] = _predict(host, embedding)
    return _references[embedding]


def _predict(host: Image, embedding: Embedding) -> Reference:
    carrier = embedding.carrier
    assert isinstance(carrier, ImageCarrier)
    pixels = carrier.layout.rows * carrier.layout.columns
    deviation = embedding.strength / sqrt(pixels) * 255 / host.peak
    mean, passed = carrier.small_host.copy(), np.ones_like(carrier.small_host)
    margin = np.minimum(mean, 255 - mean)
    near = margin < 4 * deviation * carrier.mask[:, :, None]
    near[:, :, 3:] = False  # black ink carries nothing
    places = np.flatnonzero(near)
    spread = deviation * carrier.mask.ravel()[places // host.channels]
    z = margin.ravel()[places] / spread
    shift = spread * (np.exp(-z * z / 2) / sqrt(2 * pi) - z * ndtr(-z))
    mean.ravel()[places] += np.where(mean.ravel()[places] < 128, shift, -shift)
    passed.ravel()[places] = ndtr(z)
    passes = luma(passed[:, :, :3], 1)
    paper = 1 - mean[:, :, 3] / 255 if host.channels == 4 else np.float32(1)
    opacity = np.ones(carrier.grid, np.float32)
    if host.alpha is not None and host.alpha.any():
        opacity = carrier.on_grid(host.alpha) / np.float32(host.alpha.max())
    return Reference(
        channels=light(mean, 255),
        luma=luma(mean, 255),
        reach=carrier.mask * passes * paper,
        unclipped=passes > 0.99,
        opacity=opacity,
        scale=sqrt(carrier.mask.size / pixels) * 255 / host.peak,
        power=deviation**2,
    )
