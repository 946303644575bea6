"""What the distributor can predict of any marked copy of a picture, without the key."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi, sqrt

import numpy as np
from scipy import fft
from scipy.special import ndtr

from fpsim.pictures.carrier import PictureCarrier
from fpsim.pictures.colour import luma, to_rgb
from fpsim.pictures.image import Image
from fpsim.registration import geometry
from fpsim.registration.features import Features, find_features, find_mirrored_features

WHITE = 255  # pictures of any depth are read in levels from 0 to this
_NEVER_CLIPS = 4  # deviations of the mark between a pixel and black or white
_UNCLIPPED = 0.99  # of the mark passes
_OPAQUE = 0.5
_SHARP = 0.85  # a zoom that blurs no more than the tone model can follow
_FADES = (
    0.6,
    1.3,
)  # of the suspect's highest frequency: where a usual resize starts and ends its cut


@dataclass(frozen=True, eq=False)
class Reference:
    """Arrays on the carrier's grid, in levels.

    Clipping at black and white shifts a copy's mean and passes only part of the fingerprint.
    `channels` (rows x columns x grey or RGB) and `luma` are that mean, and `reach` is the part
    that passes, times the mask.
    """

    carrier: PictureCarrier
    channels: np.ndarray
    luma: np.ndarray
    reach: np.ndarray
    unclipped: np.ndarray  # booleans
    opaque: np.ndarray  # booleans
    scale: float  # from slots to the grid's levels
    power: float  # of one copy's fingerprint
    host_shape: tuple[int, ...]  # rows, columns
    to_host: np.ndarray  # the map from the grid to the host's pixels

    @cached_property
    def features(self) -> Features:
        return find_features(self.luma)

    @cached_property
    def mirrored_features(self) -> Features:
        return find_mirrored_features(self.luma)

    def shrunk(self, zoom: float) -> "Reference":
        """As blurred as a suspect of that size is on the grid."""
        if zoom > _SHARP:
            return self
        passed = np.outer(*(surviving(np.arange(side) / side, zoom) for side in self.luma.shape))
        spectra = fft.dctn(self.channels, axes=(0, 1)) * passed[:, :, None]
        channels = fft.idctn(spectra, axes=(0, 1), overwrite_x=True)
        return replace(self, channels=channels, luma=luma(channels, WHITE))


def surviving(frequencies: np.ndarray, zoom: float) -> np.ndarray:
    """About what a resize keeps of each frequency along an axis, where the grid's highest is 1."""
    return np.interp(frequencies / min(zoom, 1), _FADES, (1, 0)).astype(np.float32)


def predict(host: Image, carrier: PictureCarrier, strength: float) -> Reference:
    region = carrier.layout.rows, carrier.layout.columns
    pixels = region[0] * region[1]
    deviation = strength / sqrt(pixels) * WHITE / host.peak
    mean, passed = _clipped(carrier.small_host, deviation * carrier.mask)
    passes = luma(passed[:, :, :3], 1)
    paper = 1 - mean[:, :, 3] / WHITE if host.channels == 4 else np.float32(1)
    opaque = np.ones(carrier.grid, bool)
    if host.alpha is not None and host.alpha.any():
        opaque = carrier.on_grid(host.alpha) > _OPAQUE * host.alpha.max()
    corner = geometry.translation(carrier.left, carrier.top)
    return Reference(
        carrier=carrier,
        channels=to_rgb(mean, WHITE),
        luma=luma(mean, WHITE),
        reach=carrier.mask * passes * paper,
        unclipped=passes > _UNCLIPPED,
        opaque=opaque,
        scale=sqrt(carrier.mask.size / pixels) * WHITE / host.peak,
        power=deviation**2,
        host_shape=host.shape[:2],
        to_host=corner @ geometry.scaling(carrier.grid, region),
    )


def _clipped(host: np.ndarray, deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's mean under a clipped Gaussian mark, and its chance not to clip."""
    mean, passed = host.copy(), np.ones_like(host)
    margin = np.minimum(mean, WHITE - mean)
    near = margin < _NEVER_CLIPS * deviations[:, :, None]
    near[:, :, 3:] = False  # black ink carries nothing
    places = np.flatnonzero(near)
    spread = deviations.ravel()[places // host.shape[2]]
    z = margin.ravel()[places] / spread
    shift = spread * (np.exp(-z * z / 2) / sqrt(2 * pi) - z * ndtr(-z))
    mean.ravel()[places] += np.where(mean.ravel()[places] < WHITE / 2, shift, -shift)
    passed.ravel()[places] = ndtr(z)
    return mean, passed
