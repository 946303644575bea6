"""The ways to read a picture under one key. Pictures are in levels from 0 to 255."""

import cv2
import numpy as np

from fpsim.embedding import Basis
from fpsim.embedding.basis import embed_coefficients
from fpsim.extraction.correlator import CorrelatorOutput, WeightedResidual, correlate
from fpsim.pictures.colour import luma
from fpsim.pictures.detection.band_weights import Bins
from fpsim.pictures.detection.jpeg import Dequantized
from fpsim.pictures.detection.photometric import SPARSE, Levelled, local_power
from fpsim.pictures.detection.reference import WHITE, Reference
from fpsim.pictures.image import Image
from fpsim.registration.warps import Projection

_MOSTLY = 0.5  # unless this share is unclipped, clipped pixels are read too
_NEAR_A_LEVEL = 0.2  # the farthest that one copy's inner products lie from its coefficients
_NEARLY_THE_SAME = 0.1  # of the samples differ from that copy's
_WHOLE_BAND = 0.5  # the zoom that just keeps a quarter cycle per pixel
_NOISE_WINDOW = 21  # 441 pixels measure a noise to within about 7%
# No place counts as quieter than this share of the median noise, plus about that of rounding.
_QUIETEST_SHARE, _ROUNDING_NOISE = 0.1, 0.05
_DETAIL_WINDOW = (25, 25)  # wider than the mark's longest waves that the host could mask


class Views:
    def __init__(self, host: Image, reference: Reference, basis: Basis) -> None:
        self._host, self._reference, self._basis = host, reference, basis
        self._carrier = reference.carrier
        self._pilot = self._carrier.synthesize(basis.pilot * reference.scale)

    def expected(self) -> np.ndarray:
        """Any copy's luma on the grid, but for its codeword."""
        return self._reference.luma + self._reference.reach * self._pilot

    def _view(
        self, difference: np.ndarray, weight: np.ndarray, reach: np.ndarray
    ) -> WeightedResidual:
        carrier, passed = self._carrier, weight * reach
        pilot_response = carrier.analyse(passed * self._pilot)

        def respond(slots: np.ndarray) -> np.ndarray:
            if slots is self._basis.pilot:
                return pilot_response
            return carrier.analyse(passed * carrier.synthesize(slots * self._reference.scale))

        return WeightedResidual(carrier.analyse(weight * difference), respond)

    def textbook(self, grey: np.ndarray) -> CorrelatorOutput:
        """The paper's inner products: subtract the host, and leave out only clipped pixels."""
        reference = self._reference
        usable = reference.unclipped if reference.unclipped.mean() > _MOSTLY else np.float32(1)
        weight = usable * reference.opaque / self._carrier.mask
        view = self._view(self._carrier.on_grid(grey) - reference.luma, weight, reference.reach)
        return correlate(view, self._basis).without_crosstalk()

    def beyond_one_copy(
        self, suspect: Image, textbook: CorrelatorOutput
    ) -> CorrelatorOutput | None:
        """Rounding erases a partner of 5% from all but a few pixels. This reads those alone."""
        basis, host, carrier = self._basis, self._host, self._carrier
        alike = suspect.sampling == host.sampling and not suspect.jpeg_steps
        if not alike or (coefficients := self._one_copy(textbook)) is None:
            return None
        copy = embed_coefficients(host, basis, coefficients).samples
        if not 0 < np.count_nonzero(suspect.samples != copy) < _NEARLY_THE_SAME * copy.size:
            return None
        rest = carrier.on_grid(luma(suspect.samples, host.peak) - luma(copy, host.peak))
        slots = carrier.analyse(rest / carrier.mask) * (WHITE / host.peak / self._reference.scale)
        return correlate(
            WeightedResidual(basis.slots(coefficients) + slots, lambda same: same), basis
        )

    def _one_copy(self, reading: CorrelatorOutput) -> np.ndarray | None:
        """The inner products, rounded to coefficients if all are near one. No codeword enters."""
        modulation = self._basis.modulation
        if not reading.marked or modulation.name == "gaussian":
            return None
        values = reading.observe(1.0, []).values
        coefficients = modulation.levels[(values > modulation.levels.mean()).astype(int)]
        return coefficients if np.abs(values - coefficients).max() <= _NEAR_A_LEVEL else None

    def matched(
        self, pulled: np.ndarray, levelled: Levelled, valid: np.ndarray, zoom: float, bins: Bins
    ) -> list[CorrelatorOutput]:
        """Matched filters: for even noise, and for noise that varies over the picture."""
        analyse, difference = self._carrier.analyse, levelled.difference
        reach, trust = self._reference.reach * levelled.slope, levelled.trust
        sharp = _high_pass(self._reference.luma) * levelled.slope
        survival = bins.survival(analyse(trust * _high_pass(pulled)), analyse(trust * sharp), zoom)

        # The pilot stays in: weights that favour places where it fits would find it in any file.
        error = local_power(difference, valid, _NOISE_WINDOW * coarseness(zoom))
        error += _QUIETEST_SHARE * float(np.median(error[SPARSE])) + _ROUNDING_NOISE
        detail, readings = _high_pass(levelled.toned), []
        for weight in (trust * reach, trust * reach / error):
            view = self._view(difference, weight, reach)
            readings.append(
                bins.read(view, analyse(weight * detail), survival, self._basis).without_crosstalk()
            )
        return readings

    def dequantized(
        self, grey: np.ndarray, steps: tuple[int, ...], warp: Projection, marked: bool
    ) -> CorrelatorOutput:
        """A JPEG of the whole frame, through its own quantization.

        It is sharper if it may assume the pilot, but would then find that in any file.
        """
        carrier, reference, host = self._carrier, self._reference, self._host
        small = self.expected() if marked else reference.luma
        beyond_host = carrier.off_grid(small - luma(carrier.small_host, WHITE))
        expected = luma(host.samples, host.peak) * np.float32(WHITE / host.peak) + beyond_host
        jpeg, pilot = Dequantized(grey, steps, expected), self._basis.pilot

        def back(picture: np.ndarray) -> np.ndarray:
            return carrier.analyse(reference.reach * warp.pull(picture))

        # The pilot decides which coefficients are sensitive, so another signal measures the gain.
        probe = pilot[::-1]
        signal = reference.reach * carrier.synthesize(probe * reference.scale)
        gain = back(jpeg.respond(carrier.off_grid(signal))) @ probe / (probe @ probe)
        slots = back(jpeg.score) + gain * pilot * marked
        return correlate(WeightedResidual(slots, lambda same: gain * same), self._basis)


def coarseness(zoom: float) -> float:
    """How many times coarser than the mark's band a suspect's pixels are, or 1."""
    return max(1.0, _WHOLE_BAND / zoom)


def _high_pass(picture: np.ndarray) -> np.ndarray:
    return picture - cv2.blur(picture, _DETAIL_WINDOW)
