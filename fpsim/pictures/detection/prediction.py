"""What the distributor can predict of any marked copy of a picture, without the key."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

import numpy as np
from scipy import fft

from fpsim.pictures.carrier import PictureCarrier
from fpsim.pictures.colour import luma, to_rgb
from fpsim.pictures.detection.clipping import WHITE, clipped_mean
from fpsim.pictures.image import Image
from fpsim.registration import geometry
from fpsim.registration.reference import ReferenceGrid, ReferenceImage

_UNCLIPPED_SHARE = 0.99  # of the mark must pass, for a pixel to count as unclipped
_OPAQUE_SHARE = 0.5  # of the host's highest alpha must be exceeded, for a pixel to count as opaque
_MILD_ZOOM = 0.85  # a suspect this large is blurred no more than the photometric model can follow
# Where a usual resizing filter starts and ends its cut, as shares of the new highest frequency.
_TRANSITION_BAND = (0.6, 1.3)


@dataclass(frozen=True, eq=False)
class PredictedCopy:
    """The mean of all marked copies, and how a mark shows in them.

    It differs from the host where clipping at black and white shifts a copy's mean, and passes
    only part of the mark. Arrays are on the carrier's grid, in grey levels from 0 to 255.

    Attributes:
        carrier: The transforms between the grid and the slots.
        grid: How the grid lies on the host's pixels.
        channels: The mean, as rows x columns x grey or RGB.
        luma: The mean's luma.
        mark_gain: The factor on the mark at each pixel: the mask, times what clipping passes.
        unclipped: The region in which clipping passes practically all of the mark.
        opaque: The region in which the host is not transparent.
        slot_scale: The factor from embedded slots to those of the grid, in grey levels.
        mark_power: The mean square of one copy's mark, in grey levels squared.
    """

    carrier: PictureCarrier
    grid: ReferenceGrid
    channels: np.ndarray
    luma: np.ndarray
    mark_gain: np.ndarray
    unclipped: np.ndarray
    opaque: np.ndarray
    slot_scale: float
    mark_power: float

    @cached_property
    def reference(self) -> ReferenceImage:
        """The image that suspects are registered against."""
        return ReferenceImage(self.luma, self.grid)

    def blurred_for(self, zoom: float) -> "PredictedCopy":
        """The prediction, as blurred as a suspect is that has `zoom` times the grid's sides."""
        if zoom > _MILD_ZOOM:
            return self
        rows, columns = self.luma.shape
        response_y = resize_response(np.arange(rows) / rows, zoom)
        response_x = resize_response(np.arange(columns) / columns, zoom)
        response = np.outer(response_y, response_x)
        spectra = fft.dctn(self.channels, axes=(0, 1)) * response[:, :, None]
        channels = fft.idctn(spectra, axes=(0, 1), overwrite_x=True)
        return replace(self, channels=channels, luma=luma(channels, WHITE))


def resize_response(frequencies: np.ndarray, zoom: float) -> np.ndarray:
    """The approximate frequency response along one axis of a resize by the factor `zoom`.

    Frequencies are shares of the grid's highest.
    """
    return np.interp(frequencies / min(zoom, 1), _TRANSITION_BAND, (1, 0)).astype(np.float32)


def predict_copy(host: Image, carrier: PictureCarrier, strength: float) -> PredictedCopy:
    """Predicts the copies whose mark has the norm `strength`, in the host's own sample values."""
    marked_pixels = carrier.layout.rows * carrier.layout.columns
    deviation = strength / sqrt(marked_pixels) * WHITE / host.peak
    mean, unclipped_chance = clipped_mean(carrier.small_host, deviation * carrier.mask)
    passed_share = luma(unclipped_chance[:, :, :3], 1)
    mark_gain = carrier.mask * passed_share
    if host.channels == 4:  # CMYK's black ink hides the mark in the other three
        mark_gain = mark_gain * (1 - mean[:, :, 3] / WHITE)
    return PredictedCopy(
        carrier=carrier,
        grid=_reference_grid(host, carrier),
        channels=to_rgb(mean, WHITE),
        luma=luma(mean, WHITE),
        mark_gain=mark_gain,
        unclipped=passed_share > _UNCLIPPED_SHARE,
        opaque=_opaque_region(host, carrier),
        slot_scale=sqrt(carrier.mask.size / marked_pixels) * WHITE / host.peak,
        mark_power=deviation**2,
    )


def _reference_grid(host: Image, carrier: PictureCarrier) -> ReferenceGrid:
    marked_shape = (carrier.layout.rows, carrier.layout.columns)
    to_marked_region = geometry.scaling(carrier.grid, marked_shape)
    to_host = geometry.translation(carrier.left, carrier.top) @ to_marked_region
    return ReferenceGrid(carrier.grid, host.shape[:2], to_host, carrier.on_grid)


def _opaque_region(host: Image, carrier: PictureCarrier) -> np.ndarray:
    if host.alpha is None or not host.alpha.any():
        return np.ones(carrier.grid, bool)
    return carrier.on_grid(host.alpha) > _OPAQUE_SHARE * host.alpha.max()
